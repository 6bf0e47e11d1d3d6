"""Each procedure holds its error rate under its own assumption, also with all false nulls at p = 0."""

import numpy as np
import pytest
from scipy import special

import resampk as rk
from resampk.stepwise import METHODS
from tests.stepwise.formulas import count_rejections

N, ALPHA, GAMMA, RHO = 30, 0.1, 0.1, 0.3


def pvalues(dependence, n0, shift, runs):
    """One-sided p-values with the true nulls first."""
    rng = np.random.default_rng(n0)
    rho = 0 if dependence == "independence" else RHO
    signs = np.resize([1, 1, -1], N) if dependence == "any" else 1
    z = np.sqrt(rho) * signs * rng.normal(size=(runs, 1)) + np.sqrt(1 - rho) * rng.normal(size=(runs, N))
    return special.ndtr(-z - np.where(np.arange(N) < n0, 0, shift))


def errors(method, p, n0, k, options):
    if METHODS[method].adaptive:
        rejected = np.array([rk.multitest(row, method, k=k, alpha=ALPHA).rejected for row in p])
    else:
        critical = rk.critical_values(method, N, k=k, alpha=ALPHA, **options)
        count = count_rejections(np.sort(p), critical, method, options.get("direction"))
        rejected = p <= np.append(-1, critical)[count, None]
    false, total = rejected[:, :n0].sum(axis=1), np.maximum(rejected.sum(axis=1), 1)
    return (false >= k) * {"k-FWER": 1, "k-FDR": false / total, "FDP exceedance": 10 * false > total}[
        METHODS[method].controls
    ]


@pytest.mark.parametrize(
    ("method", "k", "direction"),
    [
        (name, k, direction)
        for name, method in METHODS.items()
        for k in (1, 3)
        if k >= method.least_k
        for direction in (["up", "down"] if "direction" in method.options else [None])
    ],
)
@pytest.mark.filterwarnings("ignore:.*below those of 'bh'")
def test_the_error_rate_holds(method, k, direction):
    known = {"gamma": GAMMA, "rho": RHO, "sides": 1, "direction": direction}
    options, rates = {name: known[name] for name in METHODS[method].options if name in known}, []
    for n0, shift in [(N, 0), (20, np.inf), (10, np.inf), (3, np.inf), (20, 2.5)]:
        p = pvalues(METHODS[method].needs[0], n0, shift, runs=1200 if METHODS[method].adaptive else 20_000)
        found = errors(method, p, n0, k, options)
        rates.append(found.mean())
        assert found.mean() <= ALPHA + 3 * found.std() / np.sqrt(len(found)), (n0, shift)
    assert max(rates) > ALPHA / 50


def test_assuming_independence_wrongly_loses_control():
    assert errors("kbin", pvalues("positive", N, 0, 20_000), N, 3, {}).mean() > 1.4 * ALPHA
