"""GCT, RES, GEO series matrices and featureCounts."""

import os
import re

import numpy as np
import pytest

from resampk import InputError
from tests.io.examples import (
    CLASSES,
    FEATURE_COUNTS,
    GCT,
    GCT3,
    GEO,
    RES,
    SHEET,
    VALUES,
    assert_is_the_example,
    assert_notes,
    each_line,
    read,
    xlsx,
)
from tests.io.text.test_saved_forms import HABITS

FORMATS = {"gct": GCT, "gct 1.3": GCT3, "res": RES, "geo": GEO, "featureCounts": FEATURE_COUNTS}
# Those that change the header, or lose empty cells, make a file that is no longer of its format.
SAVED = {name: habit for name, habit in HABITS.items() if not re.search("header|corner|aligned|write|hint", name)}
SAVED["capitals"] = lambda text: re.sub(r"Name|Description|Accession|Geneid|![Ss]\w+", lambda m: m[0].upper(), text)
SAVED["title"] = lambda text: "Colon study, 2020\n# checked\n" + text
SAVED["workbook"] = lambda text: xlsx(data=text)
SAVED["cp1252"] = lambda text: text.replace("p53", "protéine").encode("cp1252")
each_format = pytest.mark.parametrize("text", FORMATS.values(), ids=FORMATS)


@each_format
@pytest.mark.parametrize("habit", SAVED.values(), ids=SAVED)
def test_habits_change_nothing(save, text, habit):
    labels = None if text in (GCT3, GEO) else save(SHEET, "sheet.tsv")
    study = read(save(habit(text), "données.txt"), labels)
    assert_is_the_example(study)
    np.testing.assert_array_equal(read(save(habit(text))).X, VALUES)


@pytest.mark.parametrize("text", [GCT, GCT3, RES, GEO], ids=list(FORMATS)[:4])
def test_a_file_that_is_cut_off_is_refused(save, text):
    # Up to its last cell: only a missing line end could betray a cut there, and editors leave that out too.
    for end in range(text.rstrip().rindex("\n" if text == GEO else "\t") + 1):
        with pytest.raises(InputError):
            read(save(text[:end]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GCT.replace("3\t4\nName", "5\t4\nName"), "line 2: it declares 5 genes, but holds 3. If the file was cut off"),
        (GCT.replace("3\t4\nName", "2\t4\nName"), "declares 2 genes, but holds 3"),
        (GCT.replace("3\t4\nName", "3\t5\nName"), "line 3: the header, .*, has 6 columns.*5 samples"),
        (GCT.replace("3\t4\nName", "Name"), "line 2: a GCT file gives its numbers"),
        (GCT.replace("Description\tS1", "S1\tDescription"), "'Description' stands where this format has samples"),
        (GCT.replace("S2", ""), "column 4 has no sample name"),
        (GCT.replace("7.5", "low"), "line 5: in column 'S2', 'low' is not a number"),
        (GCT.replace("7.5", "7.5\t9"), "line 5: this row has 7 cells"),
        (GCT.replace("3\t4\nName", "3\t5\nName").replace("S4", "S4\tS5"), "line 4: this row has 6 cells"),
        (GCT3.replace("2\t2\n", "2\t3\n"), "declares 3 genes, but holds 2"),
        (RES.replace("\n3\n", "\n4\n"), "line 3: it declares 4 genes, but holds 3"),
        (RES.replace("\n3\n", "\n"), "number of genes on its third line"),
        (RES.replace("S1\t\t", "S1\t"), "an empty cell after each"),
        (GEO.replace("!series_matrix_table_end\n", ""), "cut off: the line '!series_matrix_table_end'"),
        (re.sub(r"(TP53|MYC|EGFR).*\n", "", GEO), "4 samples, but has no rows.*supplementary files"),
        (GEO + GEO, "another series"),
        (GEO.replace("second\t", ""), "line 3: this line describes 3 samples"),
        (GEO.replace("ID_REF\tS1\tS2", "ID_REF\tS2\tS9"), "do not describe S9"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_faults_name_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))


def test_the_format_says_which_columns_are_samples(save):
    study = read(save(GCT.replace("p53", "1,5").replace("S1", "Start").replace("TP53", "0012")))
    assert study.X.loc["Start"].to_dict() == {"0012": 1.5, "MYC": 0.125, "EGFR": 6.5}
    assert study.annotation.loc["0012", "Description"] == "1,5"
    with pytest.raises(InputError, match="samples in columns"):
        read(save(GCT), samples_in="rows")


def test_res_with_a_blank_second_line(save):
    np.testing.assert_array_equal(read(save(re.sub("\tscan.*", "", RES))).X, VALUES)


def test_a_plain_table_with_the_titles_of_res(save):
    study = read(save("Description\tAccession\tS1\tS2\nkinase\tA1\t1\t2\n"))
    assert study.X.to_numpy().tolist() == [[1], [2]]


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs named descriptors")  # noqa: PTH112
def test_a_pipe_is_read_once():
    out, into = os.pipe()
    os.write(into, GCT3.encode())
    os.close(into)
    assert_is_the_example(read(f"/dev/fd/{out}"))
    os.close(out)


@pytest.mark.parametrize("text", [GCT3, GEO], ids=["gct", "geo"])
def test_own_annotations(save, text):
    np.testing.assert_array_equal(read(save(text)).samples["age"], [51, 43, np.nan, 38])
    assert read(save(text), column="AGE").y.to_dict() == {"S1": 51, "S2": 43, "S4": 38}
    with pytest.raises(InputError, match=r"the file has no column 'sex'.*'age'"):
        read(save(text), column="sex")


def test_own_annotations_stay_beside_a_sheet(save):
    sheet = save("sample,Class\nS4,b\nS1,a\nS2,b\n", "sheet.csv")
    study = read(save(GCT3), sheet)
    assert study.samples.to_dict("list") == {"Class": ["a", "b", "b"], "age": [51, 43, 38]}
    assert list(read(save(GCT3), sheet, "age").y) == [51, 43, 38]


def test_annotations_without_classes_give_no_labels(save):
    study = read(save(GCT3.replace("normal", "tumor")))
    assert study.y is None
    np.testing.assert_array_equal(study.X, VALUES)
    assert list(study.samples) == ["class", "age"]
    assert_notes(study, "none of its annotations ('class', 'age')")


def test_several_annotations_with_classes_are_listed(save):
    with pytest.raises(InputError, match=r"--column\):\n  'class' \(tumor: 2, normal: 2\)\n  'age' \(1: 3, 2: 1\)"):
        read(save(GCT3.replace("51\t43\t-666\t38", "1\t1\t2\t1")))


def test_geo_titles_sources_and_channels(save):
    text = GEO.replace("first\tsecond\tthird\tfourth", "WT rep1\tWT_rep2\tKO-1\tKO (replicate 2)")
    text = text.replace("colon\t", '"the "gut""\t', 1).replace(
        "!series_matrix_table_begin",
        "!Sample_characteristics_ch2" + "\tclass: pool: A" * 4 + "\n!series_matrix_table_begin",
    )
    study = read(save(text), column="title group")
    assert list(study.y) == ["WT", "WT", "KO", "KO"]
    assert study.samples.loc["S1", ["title", "class", "class ch2"]].tolist() == ["WT rep1", "tumor", "pool: A"]
    assert list(read(save(text), column="source_name").y) == ['the "gut"', "colon", "colon", "colon"]


def test_geo_titles_that_repeat_a_characteristic_are_no_second_candidate(save):
    assert read(save(GEO.replace("first\tsecond\tthird\tfourth", "T1\tN1\tT2\tN2"))).y.name == "class"


def test_geo_annotations_follow_their_accessions(save):
    study = read(save(GEO.replace("ID_REF\tS1\tS2", "ID_REF\tS2\tS1")))
    assert study.y.to_dict() == dict(zip(["S1", "S2", "S3", "S4"], CLASSES, strict=True))


def counts_of(*files):
    return FEATURE_COUNTS.replace("S1\tS2\tS3\tS4", "\t".join(files))


def test_alignment_files_match_by_their_stem(save):
    files = ["/data/S1.bam", r"C:\data\S2.BAM", "out/S3Aligned.sortedByCoord.out.bam", "S4.sorted.bam"]
    study = read(save(counts_of(*files)), save(SHEET.replace("S2", "S2.bam"), "sheet.tsv"))
    assert study.y.to_dict() == dict(zip(files, CLASSES, strict=True))
    assert_notes(study, "Chr, Start, End, Strand, Length", "'S1' to '/data/S1.bam'")


def test_a_stem_that_two_files_share_matches_neither(save):
    study = read(save(counts_of("a/S1.bam", "b/S1.bam", "a/S3.bam", "a/S4.bam")), save(SHEET, "sheet.tsv"))
    assert list(study.X.index) == ["a/S3.bam", "a/S4.bam"]
    assert "a/S1.bam, b/S1.bam" in study.notes[-1]


def test_extra_attributes_and_several_exons(save):
    text = counts_of("entrez", "a.bam", "b.bam", "c.bam").replace("8\t5\t50\t+", "8;8;8\t5;7;9\t6;8;50\t+;+;+")
    for saved in (text, each_line(text, lambda line: line.replace("\t", ","))):
        np.testing.assert_array_equal(read(save(saved)).X, VALUES[1:])
