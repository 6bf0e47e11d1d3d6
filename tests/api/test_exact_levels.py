"""The guarantees, with no Monte Carlo error.

The null genes are held fixed, and the true labels run through every arrangement, with true genes added to match.
All arrangements are equally likely, so a level of 5% allows at most that share of them to err: 12 of 252.
"""

import itertools
from collections import Counter

import numpy as np
import pytest

import resampk as rk
from tests.naive import splits

pytestmark = [
    pytest.mark.filterwarnings("ignore::resampk.ResampkWarning"),
    pytest.mark.usefixtures("many_small_runs", "no_audit"),
]
IS_NULL = np.arange(40) >= 8


def noise(n_samples):
    rng = np.random.default_rng(0)
    return rng.standard_t(3, (n_samples, 40)) + rng.normal(size=(n_samples, 4)).repeat(10, axis=1)


def errors_of(null, templates=("geometric", "simes", "beta"), is_null=IS_NULL, alpha=0.05):
    assert null.exact
    errs = {f"k = {k}": (null.kfwer(k, alpha).rejected & is_null).sum() >= k for k in (1, 2, 5)}
    errs["k = 1, step-down"] = (null.kfwer(1, alpha, step_down=True).rejected & is_null).any()
    errs["adjusted"] = (null.adjusted_pvalues()[is_null] <= alpha).any()
    for template, step_down in itertools.product(templates, (False, True)):
        band = null.uniform(alpha=alpha, template=template, step_down=step_down)
        errs[template, step_down] = band.bound(is_null).min_true > 0
        selected = band.select(0.2)
        errs["list", template, step_down] = (selected.rejected & is_null).sum() > 0.2 * selected.size
    return [name for name, erred in errs.items() if erred]


@pytest.mark.slow
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize("statistic", ["wilcoxon", "t", "welch"])
def test_at_most_12_of_the_252_splits_err_with_true_genes(statistic, alternative):
    errors, lax = Counter(), 0
    for y in splits(5, 5):
        X = noise(10) + np.outer(y, 6.0 * ~IS_NULL)
        null = rk.resample(X, y, statistic=statistic, alternative=alternative, k_max=15, n_jobs=1)
        errors.update(errors_of(null))
        lax += (null.kfwer(5, alpha=0.3).rejected & IS_NULL).sum() >= 5
    assert 0 < max(errors.values()) <= 12, errors
    assert lax > 12


def test_exactly_12_of_the_252_splits_err_when_no_gene_differs():
    """So the whole level is spent, and one crossing more would show."""
    errors, templates = Counter(), ("geometric", "simes", "beta", "learned")
    for y in splits(5, 5):
        null = rk.resample(noise(10), y, statistic="t", alternative="greater", k_max=15, n_jobs=1)
        errors.update(errors_of(null, templates, is_null=np.ones(40, bool)))
    assert max(errors.values()) == errors["k = 1"] == errors["k = 5"] == errors["geometric", True] == 12, errors
    assert errors["learned", True] > 0


@pytest.mark.slow
def test_sign_flips_and_strata_keep_their_level_with_true_genes():
    flipped, stratified, batch = Counter(), Counter(), np.repeat([0, 1], 5)
    for signs in itertools.product([1, -1], repeat=7):
        X = noise(7) * np.array(signs)[:, None] + 6.0 * ~IS_NULL
        flipped.update(errors_of(rk.resample(X, statistic="t", group=rk.SignFlips(), k_max=15, n_jobs=1)))
    for y in map(np.concatenate, itertools.product(splits(2, 3), splits(3, 2))):
        X = noise(10) + np.outer(y, 6.0 * ~IS_NULL) + 9 * batch[:, None]
        null = rk.resample(X, y, statistic="t", group=rk.LabelPermutations(batch), k_max=15, n_jobs=1)
        stratified.update(errors_of(null))
    assert 0 < max(flipped.values()) <= 0.05 * 128, flipped
    assert 0 < max(stratified.values()) <= 0.05 * 100, stratified
