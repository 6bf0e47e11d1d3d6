import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resampk as rk


def make_null(genes=None):
    study, _ = rk.simulate.microarray(4, 8, n_changed=2, effect=4, rng=0)
    X = study.X if genes is None else study.X.set_axis(genes, axis=1)
    return rk.resample(X, study.y, statistic="t", n_resamples=60, rng=2**70)


@pytest.mark.parametrize("genes", [None, range(4), ["0012", "NA", "β-actin", "NA"], [1, "1", 2.5, ("a", 1)]])
def test_a_saved_null_loads_whole(tmp_path, genes):
    null = make_null(genes)
    null.save(tmp_path / "no suffix")
    loaded = rk.load(tmp_path / "no suffix")
    assert loaded.genes.tolist() == null.genes.tolist()
    assert (loaded.seed, loaded.exact, loaded.analysis) == (null.seed, null.exact, null.analysis)
    np.testing.assert_array_equal(loaded.top, null.top)
    pd.testing.assert_frame_equal(loaded.uniform().to_frame(), null.uniform().to_frame())


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "null.npz"
    path.write_bytes(b"old")

    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match=r"No space.*null\.npz"):
        make_null().save(path)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("null.npz", b"old")]


def rewrite(path, header=None, **arrays):
    with np.load(path) as file:
        content = dict(file)
    content["header"] = np.frombuffer(json.dumps(json.loads(bytes(content["header"])) | (header or {})).encode(), "u1")
    np.savez(path, **content | arrays)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: rewrite(path, {"version": 99}), "format version 99.*Upgrade"),
        (lambda path: rewrite(path, top=np.array([Trap(path.with_name("ran"))])), "damaged"),
        (lambda path: rewrite(path, top_genes=np.full((60, 4), 9, np.int32)), "genes that it does not have"),
        (lambda path: rewrite(path, scores=np.zeros(3)), "do not match"),
        (lambda path: np.savez(path, a=np.zeros(3)), "not saved by resampk"),
        (lambda path: path.write_bytes(path.read_bytes()[:999]), "damaged"),
        (Path.unlink, "Cannot read"),
    ],
)
def test_a_damaged_or_foreign_file_is_an_error_and_runs_no_code(tmp_path, spoil, message):
    make_null().save(path := tmp_path / "null.npz")
    spoil(path)
    with pytest.raises(rk.InputError, match=message):
        rk.load(path)
    assert not path.with_name("ran").exists()


def test_no_changed_byte_goes_unnoticed(tmp_path):
    null, path, rng = make_null(), tmp_path / "null.npz", np.random.default_rng(0)
    null.save(path)
    whole, refused = path.read_bytes(), 0
    for place in rng.choice(len(whole), 400, replace=False):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ int(rng.integers(1, 256))]) + whole[place + 1 :])
        try:
            loaded = rk.load(path)
        except rk.InputError:
            refused += 1
        else:
            np.testing.assert_array_equal(loaded.top, null.top)
            pd.testing.assert_frame_equal(loaded.to_frame(), null.to_frame())
    assert refused > 300
