"""Files with one sample each, Matrix Market files and long tables give what the wide table would."""

import gzip
import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from click.testing import CliRunner

import resampk as rk
from resampk.cli.run import run
from resampk.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::resampk.errors.ResampkWarning")

COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(200, (6, 30)), [f"s{n}" for n in range(6)], [f"g{n}" for n in range(30)]
)
LONG = COUNTS.rename_axis(index="sample", columns="gene").stack().rename("count").reset_index()
BANNER = "%%MatrixMarket matrix coordinate integer general\n"
PROGRAMS = {
    "{}.htseq.counts.txt": ("", "{g}\t{n}\n", "__no_feature\t9\n__ambiguous\t1\n"),
    "{}_ReadsPerGene.out.tab": ("N_unmapped\t5\t5\t5\nN_noFeature\t9\t99999\t9\n", "{g}\t999\t3\t{n}\n", ""),
    "{}/quant.sf": ("Name\tLength\tEffectiveLength\tTPM\tNumReads\n", "{g}\t900\t750.5\t1.5\t{n}.000\n", ""),
    "{}/abundance.tsv": ("target_id\tlength\teff_length\test_counts\ttpm\n", "{g}\t900\t750.5\t{n}\t1.5\n", ""),
    "{}.txt": (
        "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\ta.bam\n",
        "{g}\t1\t1\t9\t+\t9\t{n}\n",
        "",
    ),
    "GSM1{0}_{0}.csv": ("gene,count\n", "{g},{n}\n", ""),
}
HTSEQ, STAR, SALMON, *_ = PROGRAMS


@pytest.fixture
def sheet(save):
    return save("sample\tclass\n" + "".join(f"s{n}\t{'ab'[n % 2]}\n" for n in range(6)), "samples.tsv")


def write_samples(folder, pattern):
    head, row, foot = PROGRAMS[pattern]
    paths = [folder / pattern.format(name) for name in COUNTS.index]
    for at, path in enumerate(paths):
        path.parent.mkdir(exist_ok=True)
        counts = COUNTS.iloc[at, :: -1 if at == 2 else 1]
        path.write_text(head + "".join(row.format(g=g, n=n) for g, n in counts.items()) + foot)
    return paths


def assert_counts(study):
    assert study.X.shape == COUNTS.shape
    np.testing.assert_array_equal(study.X.loc[COUNTS.index, COUNTS.columns], COUNTS)


@pytest.mark.parametrize("pattern", PROGRAMS)
def test_a_folder_or_a_list_of_samples_among_stray_files(tmp_path, save, sheet, pattern):
    paths = write_samples(tmp_path, pattern)
    save("Counted in May 2024\n", "notes.txt")
    save("s0\t100\ns1\t200\n", "depths.txt")
    save(b"\0\0\0\1Bud1", ".DS_Store")
    study = rk.read_study(tmp_path, sheet)
    assert_counts(study)
    assert any(".DS_Store, depths.txt, notes.txt" in note for note in study.notes)
    assert_counts(rk.read_study(paths, sheet))


def test_star_says_which_strand_or_asks(tmp_path, sheet):
    paths = write_samples(tmp_path, STAR)
    assert any("column 4, 'reverse'" in note for note in rk.read_study(paths, sheet).notes)
    paths[0].write_text(paths[0].read_text().replace("\t3\t", "\t200\t"))
    with pytest.raises(InputError, match=r"not clear.*\(s0\).*--layer"):
        rk.read_study(paths, sheet)
    assert_counts(rk.read_study(paths, sheet, layer="reverse"))


def test_salmon_gives_lengths_and_genes_where_it_has_them(tmp_path, sheet):
    paths = write_samples(tmp_path, SALMON)
    study = rk.read_study(tmp_path, sheet)
    assert any("transcripts" in note for note in study.notes)
    assert (study.normalisation.lengths == 750.5).all(axis=None)
    for path in paths:
        path.with_name("quant.genes.sf").write_text(path.read_text().replace("\ng", "\nG"))
    assert rk.read_study(tmp_path, sheet).X.columns[0] == "G0"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("g7\t", "other\t"), r"s0\.htseq.* lacks g7 and adds other"),
        (lambda text: text.replace("g7\t", "g7\tx"), r"s0\.htseq.*line 8.*not a number"),
        (lambda text: text.replace("g0\t", "g0\tx"), r"s0\.htseq"),
        (lambda text: "", r"s0\.htseq.*ends before"),
    ],
)
def test_a_faulty_sample_is_named(tmp_path, sheet, change, message):
    path = write_samples(tmp_path, HTSEQ)[0]
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=message):
        rk.read_study(tmp_path, sheet)


def test_samples_that_a_spreadsheet_saved(save):
    paths = [save("g0;NA;;\r\ng1;1.273;;\r\ng2;5;;\r\n", f"{name}.csv") for name in "ab"]
    assert any("separate thousands" in note for note in rk.read_study(paths).notes)
    np.testing.assert_array_equal(rk.read_study(paths, decimal=",").X, [[np.nan, 1273, 5]] * 2)


@pytest.mark.usefixtures("blank_figures")
def test_run_takes_several_files(tmp_path, sheet):
    paths = write_samples(tmp_path, HTSEQ)
    arguments = [*paths, "--labels", sheet, "--counts", "--out", tmp_path / "out"]
    result = CliRunner().invoke(run, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    assert len(pd.read_csv(tmp_path / "out" / "genes.tsv", sep="\t")) == 30


@pytest.mark.parametrize(("prefix", "is_turned"), [("", False), ("GSM1_a_", False), ("", True)])
def test_a_10x_folder_stays_sparse(tmp_path, save, sheet, prefix, is_turned):
    values = scipy.sparse.coo_matrix(np.vstack([COUNTS.T, np.ones(6, int)]))
    with gzip.open(tmp_path / f"{prefix}matrix.mtx.gz", "wb") as file:
        scipy.io.mmwrite(file, values.T if is_turned else values)
    features = "".join(f"{g}\t{g.upper()}\tGene Expression\n" for g in COUNTS) + "CD3\tCD3\tAntibody Capture\n"
    save(gzip.compress(features.encode()), f"{prefix}features.tsv.gz")
    save("\n".join(COUNTS.index), f"{prefix}barcodes.tsv")
    study = rk.read_study(tmp_path, sheet)
    assert_counts(study)
    assert isinstance(study.X.dtypes.iloc[0], pd.SparseDtype)
    assert study.annotation["symbol"].iloc[1] == "G1"
    assert any("1 of type 'Antibody Capture'" in note for note in study.notes)


def test_a_dense_matrix_market_file_without_names(tmp_path):
    scipy.io.mmwrite(tmp_path / "a.mtx", COUNTS.T.to_numpy())
    np.testing.assert_array_equal(rk.read_study(tmp_path / "a.mtx").X, COUNTS)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("2000000000 2000000000 1\n1 1 1\n", "limit for each"),
        ("2000000 2000000 1\n1 1 1\n", "no names"),
        ("9 9 99999999999999\n1 1 1\n", "GB of memory"),
        ("2 2 2\n1 1 1\n", "declares 2 values, but holds 1"),
        ("2 2 2\n1 1 1\n3 1 1\n", "line 4: expected a row up to 2"),
        ("", "expected the numbers"),
    ],
)
def test_a_matrix_market_header_is_not_trusted(save, body, message):
    with pytest.raises(InputError, match=message):
        rk.read_study(save(BANNER + body, "matrix.mtx"))


@pytest.mark.parametrize("order", list(itertools.permutations(LONG)))
@pytest.mark.parametrize("titles", [{}, {"sample": "Var1", "gene": "Var2"}])
def test_a_long_table_in_any_order(save, sheet, order, titles):
    table = LONG[list(order)].sample(frac=1, random_state=0).rename(columns=titles)
    assert_counts(rk.read_study(save(table.to_csv(index=False)), sheet))


def test_a_long_table_has_its_own_labels_and_asks_which_values(save):
    table = LONG.assign(tpm=LONG["count"] / 2, group=np.repeat(list("ababab"), 30), symbol=LONG.gene.str.upper())
    path = save(table.to_csv())
    with pytest.raises(InputError, match="from 'count', 'tpm'"):
        rk.read_study(path)
    study = rk.read_study(path, layer="count")
    assert_counts(study)
    assert list(study.y) == list("ababab")
    assert study.annotation["symbol"].iloc[1] == "G1"
    assert rk.read_study(path, layer="count", id_column="symbol").X.columns[1] == "G1"


@pytest.mark.parametrize(("title", "value", "words"), [("count", 0, "taken as 0"), ("NPX", np.nan, "as missing")])
def test_absent_pairs(save, sheet, title, value, words):
    study = rk.read_study(save(LONG[1:].rename(columns={"count": title}).to_csv(index=False)), sheet)
    np.testing.assert_equal(study.X.loc["s0", "g0"], value)
    assert any(words in note for note in study.notes)


def test_repeated_pairs_and_nearly_empty_tables_are_refused(save):
    with pytest.raises(InputError, match="line 182: 'g0' has a value for 's0' already, on line 2"):
        rk.read_study(save(LONG.to_csv(index=False) + "s0,g0,1\n"))
    with pytest.raises(InputError, match="at least 1 in 20"):
        rk.read_study(save("sample,gene,value\n" + "".join(f"s{n // 2},g{(n + 1) // 2},1\n" for n in range(4000))))


def test_a_wide_table_with_such_titles_stays_wide(save, sheet):
    assert_counts(rk.read_study(save(COUNTS.rename_axis("sample").assign(gene=["KO", "WT"] * 3).to_csv()), sheet))
