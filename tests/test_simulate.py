import numpy as np
import pytest
from scipy import special, stats

import resampk as rk


def test_normal_pvalues_have_their_shift_and_blocks():
    p, is_false = rk.simulate.normal_pvalues(6, 2, shift=3, rho=0.5, block_size=3, sides=1, runs=20_000, rng=0)
    z = -special.ndtri(p)
    np.testing.assert_allclose(z.mean(axis=0), 3 * is_false, atol=0.03)
    np.testing.assert_allclose(np.cov(z.T), (np.eye(6) + np.kron(np.eye(2), np.ones((3, 3)))) / 2, atol=0.03)
    assert is_false.sum() == 2


@pytest.mark.parametrize("model", [rk.simulate.normal_pvalues, rk.simulate.beta_uniform_pvalues])
def test_true_nulls_are_uniform_and_false_ones_small(model):
    p, is_false = model(50, 10, runs=200, rng=0)
    assert stats.kstest(p[:, ~is_false].ravel(), "uniform").pvalue > 0.001
    assert p[:, is_false].mean() < 0.25
