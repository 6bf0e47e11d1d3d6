import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import resampk as rk
from resampk.data.matrix import as_matrix, read_genes
from resampk.data.transforms import sparse_frame, transformed

COUNTS = pd.DataFrame(np.random.default_rng(0).poisson([[1], [2], [9], [4]], (4, 30)), list("abcd")).astype(float)


def on_disk(folder):
    np.save(folder / "x.npy", COUNTS.to_numpy())
    return as_matrix(rk.Matrix(np.load(folder / "x.npy", mmap_mode="r"), COUNTS.index, COUNTS.columns))


@pytest.mark.parametrize(("cpm", "log2"), [(True, None), (True, True), (False, 0.5), (True, 0)])
@pytest.mark.parametrize(
    "store", [lambda _: COUNTS, lambda _: sparse_frame(sparse.csr_array(COUNTS), COUNTS.index, COUNTS.columns), on_disk]
)
def test_transforms_equal_their_definitions(tmp_path, store, cpm, log2):
    expected = COUNTS.div(COUNTS.sum(axis=1), axis=0) * 1e6 if cpm else COUNTS
    with np.errstate(divide="ignore"):
        expected = expected if log2 is None else np.log2(expected + log2)
    found = as_matrix(transformed(store(tmp_path), cpm, log2))
    np.testing.assert_allclose(read_genes(found[np.arange(4) > 0].columns(range(30))).T, expected[1:])


@pytest.mark.parametrize(
    ("values", "cpm", "log2", "message"),
    [
        (COUNTS - 2, False, 1, r"is -2 in sample \w, which has no logarithm with offset 1"),
        (COUNTS - 0.5, True, 1, "is no count"),
        (COUNTS.mul([1, 0, 1, 1], axis=0), True, None, "total above 0, and finite, in b"),
        (COUNTS, False, -1, "at least 0"),
    ],
)
def test_values_that_cannot_be_transformed(values, cpm, log2, message):
    with pytest.raises(rk.InputError, match=message):
        transformed(values, cpm, log2)
