import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import resampk as rk
from tests import naive


def tied_data(n_samples, n_genes, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_samples, n_genes))
    X[:, ::2] = np.round(3 * X[:, ::2])
    return X


@pytest.mark.parametrize("alternative", naive.ALTERNATIVES)
@pytest.mark.parametrize("name", naive.STATISTICS)
def test_observed_statistics_and_pvalues_are_scipys(name, alternative):
    X, y = tied_data(23, 40), np.arange(23) % 3 // 2
    null = rk.resample(X, y, statistic=name, alternative=alternative, n_resamples=5, rng=0)
    other, reference = X[y == 1], X[y == 0]
    pvalues = {
        "wilcoxon": lambda: stats.mannwhitneyu(other, reference, False, alternative, method="asymptotic").pvalue,
        "t": lambda: stats.ttest_ind(other, reference, alternative=alternative).pvalue,
        "welch": lambda: stats.ttest_ind(other, reference, equal_var=False, alternative=alternative).pvalue,
        "pearson": lambda: [stats.pearsonr(x, y, alternative=alternative).pvalue for x in X.T],
        "spearman": lambda: [stats.spearmanr(x, y, alternative=alternative).pvalue for x in X.T],
    }[name]()
    np.testing.assert_allclose(null.observed, naive.statistic(name, X, y), atol=1e-12)
    np.testing.assert_array_equal(null.scores, naive.score(null.observed, alternative))
    np.testing.assert_allclose(null.pvalues, pvalues, rtol=1e-10)
    np.testing.assert_allclose(null.effects, other.mean(axis=0) - reference.mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("alternative", naive.ALTERNATIVES)
@pytest.mark.parametrize("name", naive.STATISTICS)
@pytest.mark.filterwarnings("ignore:There are too few samples")
def test_enumeration_equals_a_naive_one(name, alternative):
    X, y = tied_data(9, 150), np.array([0, 1, 0, 0, 1, 1, 0, 1, 0])
    X[:, ::2] += np.arange(9)[:, None] // 3 / 2
    null = rk.resample(X, y, statistic=name, alternative=alternative, k_max=20)
    scores = np.array([naive.score(naive.statistic(name, X, labels), alternative) for labels in naive.splits(5, 4)])
    assert null.exact
    naive.assert_same_rows(null.top, naive.descending(scores)[:, :20])
    for k in (1, 7, 20):
        expected = np.sort(naive.descending(scores)[:, k - 1])[-1 - 25]
        found = null.kfwer(k, alpha=0.2)
        assert found.threshold == pytest.approx(expected, rel=1e-9)
        assert found.rejected.tolist() == [naive.exceeds(value, expected) for value in null.scores]


@pytest.mark.parametrize("name", ["pearson", "spearman"])
def test_enumeration_of_a_numeric_outcome_with_ties(name):
    X, y = tied_data(6, 90), np.array([0.5, 2.0, 2.0, -1.0, 7.0, 0.5])
    null = rk.resample(X, y, statistic=name, k_max=10)
    scores = np.abs([naive.statistic(name, X, labels) for labels in naive.arrangements(y)])
    naive.assert_same_rows(null.top, naive.descending(scores)[:, :10])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The bulk of the genes is shifted")  # as by a factor that they share
@given(
    name=st.sampled_from(naive.STATISTICS),
    alternative=st.sampled_from(naive.ALTERNATIVES),
    sizes=st.tuples(st.integers(3, 170), st.integers(3, 40)),
    n_genes=st.integers(1, 400),
    k_max=st.integers(1, 40),
    shape=st.sampled_from(["normal", "heavy", "counts", "factor"]),
    seed=st.integers(0, 99),
)
def test_screened_top_lists_equal_naive_ones(name, alternative, sizes, n_genes, k_max, shape, seed):
    rng, n = np.random.default_rng(seed), sum(sizes)
    X = {
        "normal": rng.normal(size=(n, n_genes)),
        "heavy": rng.standard_cauchy(size=(n, n_genes)),
        "counts": rng.poisson(0.3, size=(n, n_genes)) + np.eye(n)[:, :1] / 2 + np.eye(n)[:, 1:2] / 4,
        "factor": rng.normal(size=(n, 1)) + 1e-3 * rng.normal(size=(n, n_genes)),
    }[shape]
    numeric = name in ("pearson", "spearman") and seed % 2
    y = rng.permutation(n) ** 2 if numeric else rng.permutation(np.repeat([0, 1], sizes))
    null = rk.resample(X, y, statistic=name, alternative=alternative, n_resamples=9, k_max=k_max, rng=seed)
    levels, codes = np.unique(y, return_inverse=True)
    for row, labels in enumerate(rk.LabelPermutations().draws(codes.astype(np.int32), seed, 0, 9)):
        scores = naive.score(naive.statistic(name, X, levels[labels]), alternative)
        np.testing.assert_allclose(null.top[row], naive.descending(scores)[:k_max], rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(null.top[row], scores[null.top_genes[row]], rtol=1e-9, atol=1e-9)


def test_reference_sets_the_sign():
    X, y = tied_data(12, 5), np.array(["b", "a"] * 6)
    default = rk.resample(X, y, statistic="t", n_resamples=5, rng=0).observed
    np.testing.assert_allclose(default, stats.ttest_ind(X[y == "b"], X[y == "a"]).statistic)
    np.testing.assert_allclose(rk.resample(X, y, statistic="t", reference="b", n_resamples=5).observed, -default)
