import numpy as np
import pandas as pd
import pytest

from resampk import InputError, ResampkWarning
from resampk.io import sheet_column
from tests.io.examples import MATRIX, SHEET, VALUES, assert_is_the_example, assert_notes, read

IN_ROWS = "id,TP53,MYC,EGFR\nS1,1.5,0.125,6.5\nS2,2.25,7.5,1234.5\nS3,-3,8,2.5\nS4,4,12,31\n"


@pytest.fixture
def study_of(save):
    return lambda sheet, column=None, matrix=MATRIX, **options: read(
        save(matrix), save(sheet, "sheet.csv"), column, **options
    )


def sheet_with(**columns):
    return pd.DataFrame({"sample": ["S1", "S2", "S3", "S4"], **columns}).to_csv(index=False)


def test_samples_are_matched_by_name(study_of):
    study = study_of("Class,age,ID\nnormal,38,S4\nother,?,S9\ntumor,60,S3\ntumor,51,S1\nnormal,43,S2\n", "CLASS")
    assert_is_the_example(study)
    assert study.y.name == "Class"
    assert study.samples.to_dict("list") == {"Class": list(study.y), "age": [51, 43, 60, 38]}
    assert_notes(study, "1 row that the matrix does not have: S9")


def test_numbered_samples_are_not_matched_to_row_numbers_or_gene_ids(study_of):
    matrix = "gene,1,2,3,4\n" + "".join(f"{n},{n},0,0,0\n" for n in range(1, 11))
    study = study_of(",sample,class\n1,4,d\n2,3,c\n3,2,b\n4,1,a\n", "class", matrix)
    assert study.y.to_dict() == {"1": "a", "2": "b", "3": "c", "4": "d"}
    assert study.X.shape == (4, 10)


def test_names_changed_by_r_or_in_case_are_matched_with_a_note(study_of):
    study = study_of(SHEET.replace("S1", "1-a").replace("S2", "s2"), matrix=MATRIX.replace("S1", "X1.a"))
    assert study.y.to_dict() == {"X1.a": "tumor", "S2": "normal", "S3": "tumor", "S4": "normal"}
    assert_notes(study, "'1-a' to 'X1.a', 's2' to 'S2'")


def test_samples_in_rows(study_of, save):
    study = study_of(SHEET, matrix=IN_ROWS)
    assert_is_the_example(study)
    assert_notes(study, "samples are in rows")
    np.testing.assert_array_equal(read(save(IN_ROWS), samples_in="rows").X, VALUES)
    with pytest.raises(InputError, match="line 3: in column 'MYC', 'low'"):
        study_of(SHEET, matrix=IN_ROWS.replace("7.5", "low"))


def test_a_table_can_be_its_own_sheet_and_its_labels_are_no_gene(save):
    path = save("sample,class,site,a,b\nS1,0,x,1,2\nS2,1,y,3,4\nS3,1,y,5,6\n")
    study = read(path, path, "class")
    assert study.X.to_dict("list") == {"a": [1, 3, 5], "b": [2, 4, 6]}
    assert list(study.y) == [0, 1, 1]


def test_samples_on_both_sides_need_the_option(study_of):
    matrix, sheet = "id,S1,S2\nS1,1,2\nS2,3,4\n", "sample,class\nS1,a\nS2,b\n"
    with pytest.raises(InputError, match="--samples-in"):
        study_of(sheet, matrix=matrix)
    assert list(study_of(sheet, matrix=matrix, samples_in="rows").X.loc["S1"]) == [1, 2]


def test_a_sheet_without_a_header_loses_no_sample(study_of):
    study = study_of(SHEET.split("\n", 1)[1])
    assert_is_the_example(study)
    assert_notes(study, "no header")


def test_a_repeated_row_is_merged(study_of):
    study = study_of(SHEET + "S1\ttumor\n")
    assert_is_the_example(study)
    assert_notes(study, "merged the rows of S1")


@pytest.mark.parametrize("gap", ["", "NA", "#N/A"])
def test_samples_without_a_label_are_left_out(study_of, gap):
    study = study_of(sheet_with(dose=["1", gap, "2", "3"]))
    np.testing.assert_array_equal(study.X, VALUES[[0, 2, 3]])
    assert study.y.to_dict() == {"S1": 1, "S3": 2, "S4": 3}
    assert study.y.dtype == np.int64
    assert_notes(study, "1 sample with no 'dose': S2")


def test_spellings_of_a_class_are_merged_once(study_of):
    study = study_of(sheet_with(kind=["TUMOR", "tumor ", "tumor", "Tumor."]))
    assert list(sheet_column(study.samples, "kind")) == list(study.y) == ["tumor"] * 4
    assert_notes(study, "'TUMOR', 'tumor', 'Tumor.' as one class")


@pytest.mark.parametrize(
    "labels",
    [
        ["None", "null", "Na", "K"],
        ["AA", "Aa", "aa", "AA"],
        ["CD4+", "CD4-", "CD4", "CD4"],
    ],
)
def test_classes_that_only_look_missing_or_alike_are_kept(study_of, labels):
    study = study_of(sheet_with(kind=labels))
    assert list(study.y) == labels
    assert study.notes == ()


@pytest.mark.parametrize("codes", [["1.1", "1.10"], ["20000000000000001", "20000000000000002"]])
def test_codes_that_numbers_would_merge_stay_text(study_of, codes):
    study = study_of(sheet_with(mouse=codes * 2))
    assert list(study.y) == codes * 2
    assert_notes(study, "read as classes")


def test_numbers_become_numeric_under_either_mark(study_of):
    assert list(study_of(sheet_with(dose=["0,5", "1", "2,25", "1e2"])).y) == [0.5, 1, 2.25, 100]
    unclear = sheet_with(dose=["1,500", "2,250", "3", "4"])
    with pytest.raises(InputError, match=r"column 'dose', sample S1: .*--decimal"):
        study_of(unclear)
    assert list(study_of(unclear, decimal=",").y) == [1.5, 2.25, 3, 4]


def test_a_word_among_numbers_is_refused(study_of):
    with pytest.raises(InputError, match="S2 has 'about 40'"):
        study_of(sheet_with(age=["51", "about 40", "60", "38"]))


def test_the_only_plausible_column_is_used(study_of):
    study = study_of(sheet_with(file=list("abcd"), site=["x"] * 4, age=[5, 6, 7, 8], kind=list("abab")))
    assert study.y.name == "kind"
    assert_notes(study, "'kind' (a: 2, b: 2)")


@pytest.mark.parametrize(
    ("sheet", "column", "message"),
    [
        (
            sheet_with(kind=list("aaab"), sex=list("fmfm")),
            None,
            r"\(--column\):\n.*a: 3, b: 1.*\n.*f: 2, m: 2",
        ),
        (sheet_with(), None, "no column of labels"),
        (sheet_with(kind=[""] * 4), "kind", "'kind' is empty"),
        (SHEET, "group", "no column 'group'. Choose from 'class'"),
        (SHEET.replace("S", "P"), None, "none of its samples.*'P1'.*'S1'"),
        (SHEET + "S1\tnormal\n", None, "names S1 more than once"),
        (SHEET.replace("tumor", "tumor\tx").replace("normal", "normal\ty"), "class", "3 cells.*2 columns"),
        ("sample,class\n", None, "no samples"),
    ],
    ids=range(8),
)
def test_sheets_that_cannot_be_used(study_of, sheet, column, message):
    with pytest.raises(InputError, match=f"sheet.csv.*{message}"):
        study_of(sheet, column)


def test_a_sample_twice_in_the_matrix_is_an_error(study_of):
    with pytest.raises(InputError, match="more than one column is called S1"):
        study_of(SHEET, matrix=MATRIX.replace("S2", "S1"))


def test_a_column_without_a_sheet_is_an_error(save):
    with pytest.raises(InputError, match="--labels"):
        read(save(MATRIX), column="class")


def test_sheet_column():
    samples = pd.DataFrame({"Site": ["Oslo", "oslo ", "Oslo", None], "age": ["1", "2.5", "NA", "4"]})
    np.testing.assert_array_equal(sheet_column(samples, "AGE"), [1, 2.5, np.nan, 4])
    with pytest.warns(ResampkWarning, match="as one class, 'Oslo'"):
        assert list(sheet_column(samples, "site").fillna("gap")) == ["Oslo", "Oslo", "Oslo", "gap"]
    with pytest.raises(InputError, match="Choose from 'Site', 'age'"):
        sheet_column(samples, "batch")
    with pytest.raises(InputError, match="could be 'Site' or 'SITE'"):
        sheet_column(samples.assign(SITE=1), "site")
