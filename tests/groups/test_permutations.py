import numpy as np
import pytest
from scipy import stats

import resampk as rk


def test_neighbouring_draws_are_uniform_and_independent():
    labels = np.arange(4, dtype=np.int32)
    drawn = np.unique(rk.LabelPermutations().draws(labels, 0, 0, 60_000), axis=0, return_inverse=True)[1].ravel()
    assert stats.chisquare(np.bincount(24 * drawn[::2] + drawn[1::2], minlength=576)).pvalue > 0.001


@pytest.mark.parametrize(("n_resamples", "exact", "count"), [(69, False, 69), (70, True, 70), (1000, True, 70)])
def test_a_run_is_exact_when_the_arrangements_fit(n_resamples, exact, count):
    null = rk.resample(np.arange(8.0)[:, None], np.repeat([0, 1], 4), n_resamples=n_resamples)
    assert (null.exact, null.n_resamples) == (exact, count)
