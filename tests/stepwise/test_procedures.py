import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import resampk as rk
from resampk.stepwise import METHODS
from resampk.stepwise.pairwise import NormalJointCdf
from tests.stepwise import formulas

pytestmark = pytest.mark.filterwarnings("ignore:.*below those of 'bh'", "ignore::resampk.errors.CaveatWarning")
GAMMAS = st.sampled_from([0, 0.05, 0.1, 0.25, 0.29, 0.5, 0.8, 0.123456789012345678])


@st.composite
def problems(draw, method, most=25):
    least_k = 2 if method == "fdx-pairwise" else METHODS[method].least_k
    n = draw(st.integers(least_k, most))
    k, rng = draw(st.integers(least_k, min(n, 6))), np.random.default_rng(draw(st.integers(0, 999)))
    choices = {
        "direction": st.sampled_from(["up", "down"]),
        "gamma": GAMMAS,
        "base": st.sampled_from(["lehmann-romano", "bh", "gbs", np.sort(rng.random(n)) ** 3]),
        "rho": st.sampled_from([0, 0.1, 0.9]).map(formulas.mixture),
        "blocks": st.sampled_from([None, [n // 3 or n] + [1] * (n - (n // 3 or n)), [2] * (n // 2) + [1] * (n % 2)]),
        "simple": st.booleans(),
        "n0": st.none() | st.integers(k, n),
        "lam": st.sampled_from([0.1, 0.5, 0.9]),
    }
    options = {name: draw(choices[name]) for name in METHODS[method].options if name in choices}
    p = np.round(rng.random(n) ** draw(st.integers(1, 6)), draw(st.sampled_from([2, 15])))
    return p, k, draw(st.sampled_from([0.01, 0.05, 0.3])), options


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=40)
@given(data=st.data())
def test_fast_forms_equal_the_formulas(method, data):
    p, k, alpha, options = data.draw(problems(method))
    result = rk.multitest(p, method, k=k, alpha=alpha, **options)
    expected = formulas.critical_values(method, p, k, alpha, options.get("rho"), **options)
    np.testing.assert_allclose(result.critical_values, expected, rtol=1e-9)
    count = formulas.count_rejections(np.sort(p), expected * (1 + 1e-12), method, options.get("direction"))
    assert result.rejected.tolist() == np.isin(np.arange(len(p)), np.argsort(p)[:count]).tolist()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=15)
@given(data=st.data())
def test_adjusted_pvalues_agree_with_the_decision_at_every_alpha(method, data):
    p, k, alpha, options = data.draw(problems(method, most=12))
    if "base" in options:
        options["base"] = np.linspace(0.01, 0.5, len(p))
    adjusted = rk.multitest(p, method, k=k, alpha=alpha, **options).adjusted
    edges = adjusted[(adjusted > 0) & (adjusted < 1)]
    for level in [0.05, *edges, *np.nextafter(edges, 0)]:
        assert rk.multitest(p, method, k=k, alpha=level, **options).rejected.tolist() == (adjusted <= level).tolist()


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].adaptive])
@settings(max_examples=15)
@given(data=st.data())
def test_pvalues_on_the_critical_values_pass_and_those_just_above_do_not(method, data):
    p, k, alpha, options = data.draw(problems(method))
    critical = rk.critical_values(method, len(p), k=k, alpha=alpha, **options)
    assert rk.multitest(critical, method, k=k, alpha=alpha, **options).rejected.all()
    if critical[-1] < 0.99:
        assert not rk.multitest(critical * (1 + 1e-8), method, k=k, alpha=alpha, **options).rejected.any()


@pytest.mark.parametrize("direction", ["up", "down"])
@settings(max_examples=40)
@given(
    n=st.integers(1, 14),
    gamma=GAMMAS,
    base=st.sampled_from(["lehmann-romano", "bh", "gbs"]),
    rho=st.sampled_from([0, 0.3, 0.95, -0.05, "function"]),
    sides=st.integers(1, 2),
)
def test_fdx_pairwise_at_k_1_solves_its_equation(direction, n, gamma, base, rho, sides):
    F = formulas.mixture(0.1) if rho == "function" else formulas.normal_cdf(rho, sides)
    options, ranks = {"gamma": gamma, "direction": direction, "base": base}, formulas.Ranks(n, 1, gamma, direction)
    critical = rk.critical_values("fdx-pairwise", n, rho=F if rho == "function" else rho, sides=sides, **options)
    assert formulas.mixed_bound(ranks, critical, F) == pytest.approx(0.05, rel=1e-8)
    shape = np.array(formulas.base_of(base, ranks, 0.05))
    np.testing.assert_allclose(critical, np.minimum(shape * critical[0] / shape[0], 1))
    assert (critical >= rk.critical_values("romano-shaikh", n, **options) * (1 - 1e-9)).all()


@pytest.mark.parametrize(("direction", "n", "gamma"), [("down", 260, 0.5), ("up", 45, 0.1)])
def test_fdx_pairwise_finds_the_worst_n0_among_many(direction, n, gamma):
    critical = rk.critical_values("fdx-pairwise", n, gamma=gamma, direction=direction, rho=0)
    bound = formulas.mixed_bound(formulas.Ranks(n, 1, gamma, direction), critical.tolist(), lambda u, v: u * v)
    assert bound == pytest.approx(0.05, rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_long_lists_are_decided_as_their_critical_values_say(method):
    p = np.random.default_rng(0).random(3000) ** np.repeat([1, 12], 1500)
    options = {name: 0.1 for name in ("gamma", "rho") if name in METHODS[method].options}
    result = rk.multitest(p, method, k=5, **options)
    count = formulas.count_rejections(np.sort(p), result.critical_values, method)
    assert 500 < count == result.rejected.sum() == (result.adjusted <= 0.05).sum()


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("rho", [-0.6, -0.01, 0.1, 0.7, 0.99])
def test_the_normal_joint_cdf(rho, sides):
    values, F = np.array([1e-9, 1e-4, 1.1e-4, 0.05, 0.5, 0.97, 1]), NormalJointCdf(rho, sides)
    expected = np.array([[formulas.normal_cdf(rho, sides)(min(u, v), max(u, v)) for v in values] for u in values])
    np.testing.assert_allclose(F(values[:, None], values), expected, rtol=1e-6 if rho < 0 else 1e-9)
    np.testing.assert_allclose(F.upper_table(values), np.triu(expected), rtol=1e-6 if rho < 0 else 1e-9)


@pytest.mark.parametrize(
    ("method", "theirs"),
    [
        ("bonferroni", "bonferroni"),
        ("holm", "holm"),
        ("hochberg", "simes-hochberg"),
        ("bh", "fdr_bh"),
        ("by", "fdr_by"),
    ],
)
def test_k_1_equals_statsmodels(method, theirs):
    p = np.r_[np.random.default_rng(0).random(900) ** np.repeat([1, 9], 450), 0, 1, 0.0004, 0.0004]
    rejected, adjusted = multipletests(p, method=theirs)[:2]
    result = rk.multitest(p, method)
    np.testing.assert_array_equal(result.rejected, rejected)
    np.testing.assert_allclose(result.adjusted, adjusted, rtol=1e-12)
