"""xlsx, Parquet and h5ad."""

import gzip
import io
import subprocess
import sys
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import resampk as rk
from resampk import InputError
from resampk.io import limits
from tests.io.examples import (
    CLASSES,
    FRAME,
    MATRIX,
    SHEET,
    VALUES,
    assert_is_the_example,
    assert_notes,
    h5ad,
    read,
    rows_of,
    xlsx,
)

TABLE = pd.DataFrame({"sample": FRAME.columns, "class": CLASSES})


@pytest.fixture(params=["xlsx", "parquet", "h5ad"])
def container(request, tmp_path):
    makers = {"xlsx": lambda: xlsx(data=MATRIX), "parquet": FRAME.to_parquet}
    return makers.get(request.param, lambda: h5ad(tmp_path / "made.h5ad").read_bytes())()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_containers_are_known_by_content(save, container, pack):
    study = read(save(pack(container), "données.txt"), save(SHEET, "sheet.tsv"))
    assert_is_the_example(study)
    assert set(study.X.dtypes) == {np.dtype(float)}
    assert study.notes == ()


def test_containers_that_are_cut_off(save, container):
    with pytest.raises(InputError, match="cut off or damaged"):
        read(save(container[:-100]))


def test_options_without_a_use_are_refused(save):
    for option in ("sheet", "layer"):
        with pytest.raises(InputError, match=f"Leave out {option}="):
            read(save(MATRIX), **{option: "counts"})


def test_transforms_apply(save):
    study = read(save("gene,S1,S2\na,1,30\nb,3,10\n"), cpm=True, log2=True)
    np.testing.assert_allclose(study.X, np.log2([[250_001, 750_001], [750_001, 250_001]]))


def test_their_libraries_are_loaded_late():
    code = "import sys, resampk.io; print({'openpyxl', 'anndata', 'h5py', 'pyarrow.parquet'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_missing_library_names_its_extra(save, monkeypatch):
    path = save(xlsx(data=MATRIX))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="extra 'excel'"):
        read(path)


def test_worksheets_are_chosen(save):
    path = save(xlsx(readme=[["About"]], Counts=MATRIX, design=SHEET, empty=[]), "study.xlsx")
    study = read(path, path, sheet="counts")
    assert_is_the_example(study)
    assert_notes(study, "worksheet 'design'")
    assert_is_the_example(read(save(MATRIX), path, sheet="design"))
    assert_notes(read(path), "worksheet 'Counts', the only one")
    with pytest.raises(InputError, match=r"--sheet\): 'counts', 'tpm'\."):
        read(save(xlsx(counts=MATRIX, tpm=MATRIX)))
    with pytest.raises(InputError, match="no worksheet 'tpm'"):
        read(path, sheet="tpm")
    with pytest.raises(InputError, match="could be the sample sheet: 'old', 'new'"):
        read(save(MATRIX), save(xlsx(old=SHEET, new=SHEET), "sheet.xlsx"))


def test_a_table_anywhere_on_a_worksheet(save):
    rows = [[None, "Colon study"], [], *([None, *row] for row in rows_of(MATRIX))]
    assert_is_the_example(read(save(xlsx(data=rows)), save(xlsx(data=SHEET), "sheet.xlsx")))
    rows[4][3] = datetime(2024, 5, 7)
    with pytest.raises(InputError, match="line 5: in column 'S2', '2024-05-07' is not a number"):
        read(save(xlsx(data=rows)))


def test_names_that_excel_made_dates_or_numbers_of(save):
    def formats(book):
        book["data"]["A2"].number_format, book["data"]["A4"].number_format = "d-mmm", "0000"

    ids = [datetime(2024, 3, 1), datetime(2024, 9, 2), 12, 7157.0, 2.310009e19, 'a "b"\tc']
    matrix = save(xlsx(formats, data=[["gene", 101, 102.0], *([name, 0.1, 2] for name in ids)]))
    study = read(matrix, save("sample,class\n102,b\n101,a\n", "sheet.csv"))
    assert list(study.X.columns) == ["1-Mar", "2024-09-02", "0012", "7157", "2.310009e+19", 'a "b"\tc']
    assert study.y.to_dict() == {"101": "a", "102": "b"}
    assert_notes(study, "2 gene names into dates", "1 gene name into numbers")


def test_gaps_errors_and_numbers_stored_as_text(save):
    def colour(book):
        book["data"]["C3"].number_format = "0.00"

    study = read(save(xlsx(colour, data=[["gene", "S1", "S2"], ["a", " 1.5", "#DIV/0!"], ["b", 3], ["c", 4]])))
    np.testing.assert_array_equal(study.X, [[1.5, 3, 4], [np.nan] * 3])


def test_a_formula_without_a_value_is_no_gap(save):
    with pytest.raises(InputError, match="cell C3 holds a formula"):
        read(save(xlsx(data=MATRIX.replace("7.5", "=B3*2"))))


@pytest.mark.parametrize("make", [lambda table: xlsx(data=table.to_csv(sep="\t")), pd.DataFrame.to_parquet])
def test_the_decimal_option_spares_stored_numbers(save, make):
    table = pd.DataFrame({"dose": [1.234, 2.125, 3, 4]}, FRAME.columns)
    study = read(save(make(FRAME * 0 + 1.234)), save(make(table), "sheet"), decimal=",")
    assert list(study.y) == [1.234, 2.125, 3, 4]
    assert (study.X == 1.234).all(axis=None)


def rezipped(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name)))
    return file.getvalue()


def test_a_worksheet_that_understates_its_size_is_read_whole(save):
    content = rezipped(xlsx(data=MATRIX), lambda name, part: (name, part.replace(b'"A1:E4"', b'"A1:B2"')))
    np.testing.assert_array_equal(read(save(content)).X, VALUES)


def test_an_archive_that_is_no_workbook(save):
    with pytest.raises(InputError, match="zip archive, but no xlsx"):
        read(save(rezipped(xlsx(data=MATRIX), lambda name, part: (f"folder/{name}", part))))


def test_workbooks_beyond_the_limits(save, monkeypatch):
    def far_corner(book):
        book["data"]["XFD1"] = "x"

    monkeypatch.setattr(limits, "FREE_BYTES", 2**20)
    padded = rezipped(xlsx(data=MATRIX), lambda name, part: (name, part + b" " * 2**24 * ("sheet1" in name)))
    for content in (padded, xlsx(far_corner, data=MATRIX * 20)):
        with pytest.raises(InputError, match="the limit"):
            read(save(content))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.rename_axis(None),
        FRAME.reset_index(),
        FRAME.reset_index().set_axis([5, 7, 9]),
        FRAME.reset_index(drop=True).assign(locus=FRAME.index),
        FRAME.assign(about=["x", "y", None]).set_index("about", append=True),
        FRAME.astype({"S1": "float32", "S2": str, "S3": "Float64", "S4": "int16"}),
        FRAME.assign(aliases=[["p53"], [], ["erbb", "her1"]]),
        FRAME.T,
    ],
    ids=["index", "column", "row numbers", "ids last", "two levels", "types", "lists", "samples in rows"],
)
def test_parquet_layouts(save, frame):
    assert_is_the_example(read(save(frame.to_parquet()), save(TABLE.to_parquet(), "sheet.parquet")))


def test_parquet_ids_that_are_numbers_or_absent(save):
    assert list(read(save(FRAME.set_axis([7157, 4609, 1956]).to_parquet())).X) == ["7157", "4609", "1956"]
    study = read(save(FRAME.to_parquet(index=False)))
    np.testing.assert_array_equal(study.X, VALUES)
    assert_notes(study, "no column holds ids")


def test_parquet_gaps_and_text(save):
    study = read(save(FRAME.assign(S4=pd.array([4, None, 31], "Int64")).to_parquet()))
    np.testing.assert_array_equal(study.X.loc["S4"], [4, np.nan, 31])
    with pytest.raises(InputError, match="in column 'S4', 'low' is not a number"):
        read(save(FRAME.assign(S4=["4", "low", "31"]).to_parquet()))


def test_a_parquet_sheet_with_an_index(save):
    table = TABLE.set_index("sample").astype("category").assign(age=[51, None, 60, 38])[::-1]
    study = read(save(MATRIX), save(table.to_parquet(), "sheet"))
    assert_is_the_example(study)
    np.testing.assert_array_equal(study.samples["age"], [51, np.nan, 60, 38])


def test_parquet_beyond_the_limits(save, monkeypatch):
    monkeypatch.setattr(limits, "FREE_BYTES", 2**20)
    with pytest.raises(InputError, match="the limit"):
        read(save(pd.DataFrame({"S1": np.zeros(10**6)}).to_parquet()))


@pytest.mark.parametrize("sparse", [scipy.sparse.csr_matrix, scipy.sparse.csc_array])
def test_a_sparse_matrix_stays_sparse(save, tmp_path, sparse):
    values = np.array([[0, 1, 0], [2, 0, 0], [0, np.nan, 0], [3, 0, 4]], np.float32)
    path = h5ad(tmp_path / "cells.h5ad", sparse(values))
    study = read(path)
    assert set(study.X.dtypes) == {pd.SparseDtype(float, 0)}
    np.testing.assert_array_equal(study.X, values)
    assert_notes(study, "labels from 'class'", "1 value missing, in 1 gene: MYC")
    some = read(path, save("sample,kind\nS4,a\nS2,b\n", "sheet.csv"))
    assert some.X.sparse.to_coo().toarray().tolist() == [[2, 0, 0], [3, 0, 4]]


def test_layers_and_raw(tmp_path):
    raw = {"X": VALUES[:, :2] + 1, "var": pd.DataFrame(index=["a", "b"])}
    path = h5ad(tmp_path / "cells.h5ad", layers={"counts": VALUES * 2}, raw=raw)
    assert_notes(read(path, column="class"), "read X. It also has 'raw', 'counts'")
    assert_is_the_example(read(path, layer="X", samples_in="rows"))
    np.testing.assert_array_equal(read(path, layer="Counts").X, VALUES * 2)
    assert read(path, layer="raw").X.loc["S1"].to_dict() == {"a": 2.5, "b": 1.125}
    with pytest.raises(InputError, match=r"no matrix 'tpm'.*'X', 'raw', 'counts'"):
        read(path, layer="tpm")
    with pytest.raises(InputError, match=r"no matrix 'X'.*--layer.*'counts'"):
        read(h5ad(path, None, layers={"counts": VALUES}))


def test_obs_keeps_its_kinds(tmp_path):
    obs = {"cluster": pd.Categorical([2, 10, None, 1]), "depth": [1.5, 2, 3, 4], "treated": [True, False] * 2}
    path = h5ad(tmp_path / "cells.h5ad", obs=obs)
    assert read(path, column="cluster").y.to_dict() == {"S1": "2", "S2": "10", "S4": "1"}
    assert list(read(path, column="depth").y) == [1.5, 2, 3, 4]
    assert list(read(path).y) == ["True", "False"] * 2
    assert read(h5ad(path, obs={"depth": obs["depth"]})).y is None
    assert read(h5ad(path, obs={})).y is None


@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_sparse_values_and_numbered_classes_can_be_resampled(tmp_path):
    path = h5ad(tmp_path / "cells.h5ad", scipy.sparse.csr_matrix(VALUES), {"cluster": pd.Categorical([1, 0, 1, 0])})
    study = read(path)
    ours, plain = (rk.resample(X, y, statistic="t", rng=0) for X, y in [(study.X, study.y), (VALUES, CLASSES)])
    np.testing.assert_array_equal(ours.observed, plain.observed)


def test_h5ad_that_cannot_be_used(tmp_path):
    h5py = pytest.importorskip("h5py")
    path = h5ad(tmp_path / "cells.h5ad", scipy.sparse.csr_matrix(VALUES))

    def refused(message):
        with pytest.raises(InputError, match=message):
            read(path)

    with h5py.File(path, "r+") as file:
        file["X/indices"][0] = 10**6
    refused("damaged")
    with h5py.File(path, "r+") as file:
        del file["X"]
        file.create_dataset("X", (10**6, 10**6), "f4", chunks=(100, 100))
    refused("the limit")
    with h5py.File(path, "r+") as file:
        del file["X"]
        file["X"] = VALUES[:3]
    refused(r"each of 4 samples and 3 genes, but has shape \(3, 3\)")
    with h5py.File(path, "r+") as file:
        del file["obs"]
    refused("not AnnData's")
