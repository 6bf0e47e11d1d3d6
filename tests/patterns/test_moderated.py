import numpy as np
import pytest
from scipy import interpolate, optimize, special, stats

import resampk as rk
from resampk.engine import layout
from tests import naive

Y = np.arange(8) % 2


def data(genes=400, seed=0):
    rng = np.random.default_rng(seed)
    means = rng.uniform(2, 12, genes)
    return means + rng.normal(size=(8, genes)) * np.sqrt(4 / rng.chisquare(4, genes)) * 3 / means


def smyths_prior(variances, df, means=None):
    logs = np.log(np.maximum(variances, 1e-5 * np.median(variances))) - special.digamma(df / 2) + np.log(df / 2)
    basis = np.ones((len(logs), 1))
    if means is not None:
        knots = np.linspace(1, len(logs), 4)
        basis = interpolate.CubicSpline(knots, np.eye(4), bc_type="natural")(stats.rankdata(means))
    trend = basis @ np.linalg.lstsq(basis, logs)[0]
    excess = ((logs - trend) ** 2).sum() / (len(logs) - basis.shape[1]) - special.polygamma(1, df / 2)
    d0 = 2 * optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-3, 1e6, xtol=1e-14) if excess > 0 else 200
    return d0, np.exp(trend + special.digamma(d0 / 2) - np.log(d0 / 2))


def assert_has_prior(X, y, prior, statistic="moderated", **options):
    found, expected = (
        rk.resample(X, y, statistic=own, n_resamples=80, rng=0, **options)
        for own in (statistic, rk.Moderated(prior=prior))
    )
    assert found.analysis.tail.df == pytest.approx(expected.analysis.tail.df, rel=1e-9)
    np.testing.assert_allclose(found.observed, expected.observed, rtol=1e-8)
    np.testing.assert_allclose(found.top, expected.top, rtol=1e-8)
    return found


def test_the_prior_is_smyths_fit_to_variances_that_ignore_the_labels():
    X = data()
    X[:, 0] = 5 + 1e-9 * X[:, 0]  # under the floor
    variances, means = X.var(axis=0, ddof=1), X.mean(axis=0)
    assert assert_has_prior(X, Y, smyths_prior(variances, 7, means)).guarantee == "approximate"
    assert_has_prior(X, Y[::-1] * (np.arange(8) < 6), smyths_prior(variances, 7, means))
    assert_has_prior(X, Y, smyths_prior(variances, 7), rk.Moderated(trend=False))
    assert_has_prior(X[:, :49], Y, smyths_prior(variances[:49], 7))


def test_the_prior_with_covariates_pairs_and_one_sample():
    X, columns = data(), np.c_[np.ones(8), np.cos(np.arange(8))]
    left = ((X - columns @ np.linalg.lstsq(columns, X)[0]) ** 2).sum(axis=0)
    assert_has_prior(X, Y, smyths_prior(left / 6, 6, X.mean(axis=0)), covariates=columns[:, 1])
    of_pairs = smyths_prior(((X[::2] - X[1::2]) ** 2).sum(axis=0) / 8, 4, X.mean(axis=0))
    assert_has_prior(X, Y, of_pairs, group=rk.SignFlips(np.arange(8) // 2))
    assert_has_prior(X, None, smyths_prior((X**2).mean(axis=0), 8), group=rk.SignFlips())


def test_no_excess_gives_200_degrees_of_freedom_and_few_genes_no_moderation():
    alike = stats.zscore(data(), axis=0)
    assert rk.resample(alike, Y, statistic="moderated").analysis.tail.df == 206
    few, plain = (rk.resample(data(9), Y, statistic=name) for name in ("moderated", "t"))
    naive.assert_same_bits(few, plain)
    assert few.guarantee == "proved"


def test_a_fixed_prior_keeps_the_proof_and_may_be_infinite():
    X = data()
    X[:, 0] += 40 * Y
    null = rk.resample(X, Y, statistic=rk.Moderated(prior=(np.inf, 0.25)))
    z = (X[Y == 1].mean(axis=0) - X[Y == 0].mean(axis=0)) / np.sqrt(0.25 / 2)
    np.testing.assert_allclose(null.observed, z, rtol=1e-8)
    np.testing.assert_allclose(null.pvalues, 2 * stats.norm.sf(np.abs(z)), rtol=1e-6)
    assert (null.guarantee, np.isfinite(null.uniform().thresholds).all()) == ("proved", True)


def test_genes_with_gaps_do_not_shape_the_prior_and_no_bit_depends_on_blocks(monkeypatch):
    X, options = data(), {"statistic": "moderated", "k_max": 5, "n_jobs": 1}
    X[3, :40] = np.nan
    null = rk.resample(X, Y, **options)
    np.testing.assert_array_equal(null.observed[40:], rk.resample(X[:, 40:], Y, **options).observed)
    monkeypatch.setattr(layout, "BLOCK_GENES", 37)
    naive.assert_same_bits(rk.resample(np.asfortranarray(X), Y, **options | {"n_jobs": 3}), null)


def test_copies_of_a_gene_with_other_priors_are_not_taken_for_each_other():
    X, variances = np.tile(data(1), 60), np.linspace(2, 0.1, 60)
    null = rk.resample(X, Y, statistic=rk.Moderated(prior=(4, variances)), k_max=3)
    assert len(set(null.scores)) == 60
    assert (null.top_genes == [59, 58, 57]).all()


@pytest.mark.parametrize("prior", [(4,), (-1, 1), (4, 0), (4, [[1.0]]), "no", (4, [1.0, 2.0])])
def test_a_faulty_prior(prior):
    with pytest.raises(rk.InputError, match="prior"):
        rk.resample(data(), Y, statistic=rk.Moderated(prior=prior))
