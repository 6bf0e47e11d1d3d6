import numpy as np
import pandas as pd
import pytest

import resampk as rk
from resampk.engine import layout
from tests import naive


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("n_resamples", [30, 1000])
def test_permutation_pvalues_equal_the_definition(monkeypatch, pooled, n_resamples):
    monkeypatch.setattr(layout, "BLOCK_GENES", 4)
    y = np.repeat([0, 1], [5, 4]).astype(np.int32)
    X = np.random.default_rng(0).normal(size=(9, 11)).round(1)[:, [0, 0, *range(11)]] + 4 * np.eye(13)[3] * y[:, None]
    drawn = [y, *rk.LabelPermutations().draws(y, 0, 0, 30)] if n_resamples == 30 else naive.splits(5, 4)
    observed, resampled = np.abs(naive.statistic("t", X, y)), np.abs([naive.statistic("t", X, row) for row in drawn])
    expected = [np.mean((resampled if pooled else resampled[:, g]) > observed[g] - 1e-9) for g in range(13)]

    frame = pd.DataFrame(X).assign(constant=1.0)
    found = rk.permutation_pvalues(frame, y, statistic="t", pooled=pooled, n_resamples=n_resamples, rng=0)
    pd.testing.assert_series_equal(found, pd.Series([*expected, 1], frame.columns, name="pvalue"))
    assert found.min() > 0


def test_genes_that_cannot_be_tested_stay_out_of_the_pool():
    X, y = np.random.default_rng(0).normal(size=(12, 100)), np.arange(12) % 2
    beside = np.column_stack([X, np.where(np.arange(12)[:, None] < 2, X, np.nan)])
    found = rk.permutation_pvalues(beside, y, statistic="t", pooled=True, n_resamples=50, rng=0)
    np.testing.assert_array_equal(
        found[:100], rk.permutation_pvalues(X, y, statistic="t", pooled=True, n_resamples=50, rng=0)
    )
    assert (found[100:] == 1).all()
