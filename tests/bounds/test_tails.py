import mpmath
import numpy as np
import pytest
from scipy import stats

from resampk.bounds.special import log_beta_cdf, log_gamma_sf
from resampk.bounds.tails import Tail

LAWS = [
    (Tail("normal"), stats.norm),
    (Tail("t", 7), stats.t(7)),
    (Tail("r", 7), stats.beta(3.5, 3.5, loc=-1, scale=2)),
    (Tail("f", 20, 3), stats.f(3, 20)),
    (Tail("chi2", 3), stats.chi2(3)),
]


@pytest.mark.parametrize(("tail", "law"), LAWS)
def test_tails_are_scipys(tail, law):
    p = np.array([1e-12, 1e-3, 0.3, 0.5, 0.9])
    np.testing.assert_allclose(np.exp(tail.log_sf(law.isf(p))), p, rtol=1e-4)
    np.testing.assert_allclose(tail.log_sf(tail.isf(np.log(p))), np.log(p), rtol=1e-9)


@pytest.mark.parametrize("tail", [Tail("normal"), Tail("t", 900, two_sided=True), Tail("f", 500, 3), Tail("chi2", 3)])
def test_tails_invert_where_probabilities_underflow(tail):
    log_p = np.array([-500.0, -800.0, -5000.0])
    np.testing.assert_allclose(tail.log_sf(tail.isf(log_p)), log_p, rtol=1e-10)
    assert tail.isf([-np.inf])[0] == np.inf


@pytest.mark.parametrize(("a", "b", "x"), [(1000, 49_001, 1e-4), (500, 0.5, 0.1), (3, 9, 1e-200), (40, 0.5, 0.99999)])
def test_log_beta_cdf_equals_arbitrary_precision(a, b, x):
    expected = mpmath.log(mpmath.betainc(a, b, 0, x, regularized=True))
    assert log_beta_cdf(a, b, np.log([x]))[0] == pytest.approx(float(expected), rel=1e-10)


def test_log_gamma_sf_equals_arbitrary_precision():
    expected = mpmath.log(mpmath.gammainc(4.5, 900, regularized=True))
    assert log_gamma_sf(4.5, np.array([900.0]))[0] == pytest.approx(float(expected), rel=1e-12)
