import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import zarr

import resampk as rk
from resampk.data import on_disk
from resampk.data.matrix import as_matrix
from resampk.engine import layout
from tests.naive import assert_same_bits

X, Y = np.random.default_rng(0).normal(size=(20, 300)).astype("f4"), np.arange(20) % 2
OPTIONS = {"statistic": "t", "n_resamples": 50, "k_max": 9, "rng": 0}


def mapped(folder, values):
    np.save(folder / "x.npy", values)
    return np.load(folder / "x.npy", mmap_mode="r")


def zarred(folder, values):
    zarr.save_array(folder / "x.zarr", values)
    return zarr.open_array(folder / "x.zarr", mode="r")


STORES = {
    "npy": lambda folder: mapped(folder, X),
    "npy, transposed": lambda folder: mapped(folder, X.T.copy()).T,
    "npy, a view": lambda folder: np.asarray(mapped(folder, np.pad(X[::-1], 3)))[-4:2:-1, 3:-3],
    "zarr": lambda folder: zarred(folder, X),
    "dask": lambda folder: da.from_array(X / 2, chunks=(7, 45)) * 2,
}


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_arrays_on_disk_give_the_same_bits(tmp_path, monkeypatch, store):
    expected, array = rk.resample(X, Y, **OPTIONS), store(tmp_path)
    monkeypatch.setattr(layout, "BLOCK_GENES", 64)
    monkeypatch.setattr(on_disk, "_MAPPED_BYTES", 2000)
    assert not as_matrix(array).in_memory
    assert_same_bits(rk.resample(array, Y, **OPTIONS), expected)


def test_only_blocks_are_ever_read(tmp_path, monkeypatch):
    array, widths, read = zarred(tmp_path, X), [], zarr.Array.__getitem__

    def recording(self, where):
        widths.append((block := read(self, where)).shape[1])
        return block

    monkeypatch.setattr(layout, "BLOCK_GENES", 64)
    monkeypatch.setattr(zarr.Array, "__getitem__", recording)
    rk.resample(array, Y, **OPTIONS)
    assert (max(widths), sum(widths)) == (60, 2 * 300)


def test_a_map_is_sent_as_its_place_unless_the_file_no_longer_has_its_values(tmp_path):
    array = mapped(tmp_path, X)
    assert len(pickle.dumps(as_matrix(array).data)) < 1000
    assert as_matrix(np.load(tmp_path / "x.npy", mmap_mode="c")).in_memory
    np.save(tmp_path / "new.npy", -X)
    (tmp_path / "new.npy").replace(tmp_path / "x.npy")
    assert_same_bits(rk.resample(array, Y, **OPTIONS), rk.resample(X, Y, **OPTIONS))


def test_a_matrix_gives_names_to_an_array(tmp_path):
    samples, genes = [f"s{i}" for i in range(20)], [f"g{i}" for i in range(300)]
    null = rk.resample(rk.Matrix(zarred(tmp_path, X), samples, genes), pd.Series(Y, samples)[::-1], **OPTIONS)
    assert null.genes.tolist() == genes
    assert_same_bits(null, rk.resample(X, Y, **OPTIONS))


@pytest.mark.parametrize("name", ["x.npy", "x.zarr"])
def test_read_study_leaves_an_array_on_disk(tmp_path, name):
    (mapped if name == "x.npy" else zarred)(tmp_path, X.T)
    sheet = pd.DataFrame({"sample": [f"s{i}" for i in range(20)], "class": Y})
    sheet.to_csv(labels := tmp_path / "s.csv", index=False)
    with pytest.warns(rk.ResampkWarning, match="taken to be in the order of"):
        study = rk.read_study(tmp_path / name, labels)
    assert not study.X.in_memory
    assert_same_bits(rk.resample(study.X, study.y, **OPTIONS), rk.resample(X, Y, **OPTIONS))

    sheet[:0:-1].to_csv(labels, index=False)
    with pytest.raises(rk.InputError, match=r"shape \(300, 20\) does not fit the 19 samples"):
        rk.read_study(tmp_path / name, labels)
    (tmp_path / "x.samples.txt").write_text("\n".join(sheet["sample"]))
    (tmp_path / "x.genes.txt").write_text("\n".join(f"g{i}" for i in range(300)))
    with pytest.warns(rk.ResampkWarning, match="no label: s0"):
        study = rk.read_study(tmp_path / name, labels)
    null = rk.resample(study.X, study.y, **OPTIONS)
    assert null.genes[-1] == "g299"
    assert_same_bits(null, rk.resample(X[1:], Y[1:], **OPTIONS))


def test_a_cut_off_array_is_an_error(tmp_path):
    mapped(tmp_path, X)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "x.npy").read_bytes()[:999])
    with pytest.raises(rk.InputError, match="not one whole array"):
        rk.read_study(tmp_path / "cut.npy")


def test_unnamed_samples_take_the_sheets_order_whatever_its_columns_hold(tmp_path):
    mapped(tmp_path, X[:6])
    (tmp_path / "s.csv").write_text("class,order\na,3\na,0\na,4\nb,1\nb,5\nb,2\n")
    with pytest.warns(rk.ResampkWarning, match="in the order of"):
        assert "".join(rk.read_study(tmp_path / "x.npy", tmp_path / "s.csv", "class").y) == "aaabbb"


def test_a_masked_dask_array_keeps_its_gaps():
    masked = da.ma.masked_greater(da.from_array(X), 2.5)
    assert_same_bits(rk.resample(masked, Y, **OPTIONS), rk.resample(np.where(X > 2.5, np.nan, X), Y, **OPTIONS))
