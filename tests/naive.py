"""The definitions, written out slowly in float64, for the fast code to be checked against."""

import itertools
import warnings

import numpy as np
from scipy import stats

STATISTICS = ["wilcoxon", "t", "welch", "pearson", "spearman"]
ALTERNATIVES = ["two-sided", "greater", "less"]


def exceeds(a, b):
    return a > b if np.isinf(b) else a > b + 1e-9 * max(1, abs(b))


def statistic(name, X, y):
    """One signed statistic for each column, from scipy. Class 1 is the larger label."""
    X, y = np.asarray(X, dtype=float), np.asarray(y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if name == "pearson":
            return stats.pearsonr(X, y.astype(float)[:, None], axis=0).statistic
        if name == "spearman":
            return stats.pearsonr(stats.rankdata(X, axis=0), stats.rankdata(y)[:, None], axis=0).statistic
        other, reference = X[y == y.max()], X[y != y.max()]
        if name == "wilcoxon":
            test = stats.mannwhitneyu(other, reference, use_continuity=False, method="asymptotic")
            return np.sign(test.statistic - len(other) * len(reference) / 2) * stats.norm.isf(test.pvalue / 2)
        return stats.ttest_ind(other, reference, equal_var=name == "t").statistic


def score(values, alternative):
    return {"two-sided": np.abs(values), "greater": values, "less": -values}[alternative]


def arrangements(y):
    return np.array(sorted(set(itertools.permutations(y))))


def splits(n0, n1):
    return np.array([np.isin(np.arange(n0 + n1), ones) for ones in itertools.combinations(range(n0 + n1), n1)], int)


def descending(scores):
    return -np.sort(-scores, axis=-1)


def assert_same_bits(one, other):
    for name in ("observed", "scores", "pvalues", "effects", "flagged", "top", "top_genes"):
        assert getattr(one, name).tobytes() == getattr(other, name).tobytes(), name
    assert (one.tables is None) == (other.tables is None)
    assert one.tables is None or one.tables.counts.tobytes() == other.tables.counts.tobytes()


def assert_same_rows(top, expected, atol=1e-9):
    """Compare top lists whose resamples come in different orders."""

    def in_order(rows):
        return rows[np.lexsort(np.round(np.clip(rows, -1e9, 1e9) + 0.123456789, 6).T[::-1])]

    np.testing.assert_allclose(in_order(top), in_order(expected), rtol=1e-9, atol=atol)


def crossings(rows, curve):
    return np.any([exceeds(column, limit) for column, limit in zip(rows.T, curve, strict=True)], axis=0).sum()


def template_curve(template, rows, ks, genes, allowed, law, sides, shift=0):
    mu = genes * sides * law.sf(rows)
    if template == "geometric":
        level = np.sort((ks * np.log(mu / (1 + mu))).min(axis=1))[allowed]
        mu = np.exp(level / ks) / (1 - np.exp(level / ks))
    elif template == "simes":
        mu = np.sort((mu[:, ks > shift] / (ks[ks > shift] - shift)).min(axis=1))[allowed] * np.maximum(ks - shift, 0)
    else:
        level = np.sort(stats.beta.cdf(mu / genes, ks, genes - ks + 1).min(axis=1))[allowed]
        mu = genes * stats.beta.ppf(level, ks, genes - ks + 1)
    return law.isf(np.minimum(mu / genes, 1) / sides)


def max_false(scores, thresholds, ks):
    outside = [sum(not exceeds(value, limit) for value in scores) for limit in thresholds]
    return min(len(scores), *(count + k - 1 for count, k in zip(outside, ks, strict=True)))


def near_rate(errors, runs, rate):
    """Whether so many errors are compatible with a true rate of at most `rate`.

    The runs must be enough to catch twice the rate 99 times in 100: 350 do at a rate of 0.1, and 750 at 0.05.
    """
    allowed = stats.binom.isf(0.002, runs, rate)
    missed = stats.binom.cdf(allowed, runs, 2 * rate)
    if not missed <= 0.01:
        raise ValueError(f"{runs} runs would pass twice the rate of {rate} with probability {missed:.2f}. Use more.")
    return errors <= allowed
