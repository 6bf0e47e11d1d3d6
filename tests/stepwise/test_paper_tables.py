"""The tables of Sarkar and Guo (2009, 2010) and of Miecznikowski and others (2009)."""

import numpy as np
import pytest

import resampk as rk
from tests.stepwise import printed

pytestmark = pytest.mark.filterwarnings("ignore:.*below those of 'bh'")


def misses(table, compute, tolerance, relative=0.0):
    """Return our value for each cell that we do not give as it is printed."""
    ours = [(tuple(cell), compute(*cell), value) for *cell, value in table]
    assert len(ours) >= 40
    return {cell: own for cell, own, value in ours if abs(own - value) > tolerance + relative * value}


def pairwise_constant(n, k, rho, beta, groups=None):
    blocks = groups and [n // groups] * groups
    return rk.critical_values("kfdr-pairwise", n, k=k, rho=rho, sides=1, simple=beta == 2, blocks=blocks)[-1]


@pytest.mark.slow
def test_pairwise_constants():
    # Two are off in the last digit, and .0108 is a misprint for .108.
    off = {(50, 2, 0.1, 2): 0.04947153, (1000, 40, 0, 2): 0.10825125}
    assert misses(printed.PAIRWISE, pairwise_constant, 0.0005) == pytest.approx(off)
    assert misses(printed.IN_GROUPS, pairwise_constant, 0.0005) == pytest.approx({(200, 8, 0.2, 2, 20): 0.09250871})


def test_kbin_cuts():
    def cut(n, k, alpha):
        return rk.critical_values("kbin", n, k=k, alpha=alpha)[0]

    assert misses(printed.KBIN_CUTS, cut, 0.0005) == pytest.approx({(50, 10, 0.2): 0.14848371})
    assert cut(250, 5, 0.05) == pytest.approx(0.00791285)  # The text has 0.007914, whose error rate is 0.050025.


@pytest.mark.parametrize(("method", "rejections"), [("kbin", 4), ("bonferroni", 2), ("holm", 2)])
def test_kbin_example(method, rejections):
    assert rk.multitest(printed.EXAMPLE, method, k=2, alpha=0.01).rejected.sum() == rejections


def test_mean_false_positives():
    def mean(method, pi, k, alpha):
        return 250 * (1 - pi) * rk.critical_values(method, 250, k=k, alpha=alpha)[0]

    # The paper's means are simulated, and two of them came out at 0.46.
    off = {("bonferroni", 0.05, 10, 0.05): 0.475, ("bonferroni", 0.05, 5, 0.1): 0.475}
    assert misses(printed.FALSE_POSITIVES, mean, 0.01, relative=0.01) == pytest.approx(off)


# The methods and values of k of Sarkar and Guo (2009), Table 1. Its p-values are not published, so these are the
# counts that a plain program gives for the 3,170 of Bioconductor's qvalue, and not the printed ones.
KS = [1, 3, 5, 8, 10, 15, 20, 30]
HEDENFALK = {
    "sarkar-guo": [94, 94, 112, 136, 153, 172, 200, 250],
    "sarkar-guo-adaptive": [162, 162, 162, 162, 163, 182, 210, 252],
    "sarkar-kfdr": [94, 49, 71, 78, 88, 110, 129, 161],
    "sarkar-kfwer": [2, 23, 40, 73, 76, 98, 125, 158],
    "hochberg": [2, 7, 11, 18, 20, 24, 29, 42],
}


@pytest.mark.parametrize("method", HEDENFALK)
def test_hedenfalk_counts(method, public_data):
    p = np.loadtxt(public_data / "hedenfalk" / "qvalue_pvalues.txt")
    options = {"lam": 0.9} if method == "sarkar-guo-adaptive" else {}
    assert [rk.multitest(p, method, k=k, **options).rejected.sum() for k in KS] == HEDENFALK[method]
