"""The promises, by simulation. Each test also shows that a laxer rule would fail it."""

from collections import Counter

import numpy as np
import pytest

import resampk as rk
from resampk.bounds.comparison import count_crossings
from tests.naive import near_rate

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("many_small_runs")]
TEMPLATES = ["geometric", "simes", "beta", "learned"]


def test_the_whole_group_crosses_in_a_share_alpha_with_probability_one_minus_delta():
    study, _ = rk.simulate.microarray(60, 7, module_size=10, rng=0)
    X, y, runs = study.X.to_numpy(), study.y.to_numpy(), 350
    delta = 0.1  # Telling 0.05 from its double would take twice the runs.
    whole, failures = rk.resample(X, y, statistic="t"), Counter()
    assert (whole.exact, whole.n_resamples) == (True, 3432)
    for seed in range(runs):
        null = rk.resample(X, y, statistic="t", n_resamples=400, rng=seed, n_jobs=1)
        bands = {name: null.uniform(delta=delta, template=name, step_down=False) for name in TEMPLATES}
        curves = {name: (whole.top, band.thresholds) for name, band in bands.items()}
        curves |= {k: (whole.top[:, [k - 1]], [null.kfwer(k, delta=delta).threshold]) for k in (1, 10)}
        curves["no delta"] = (whole.top[:, :1], [null.kfwer(1, delta=None).threshold])
        failures.update(name for name, crossed in curves.items() if count_crossings(*crossed) > 0.05 * 3432)
    assert not near_rate(failures.pop("no delta"), runs, delta)
    assert all(near_rate(count, runs, delta) for count in failures.values()), failures


@pytest.mark.parametrize("statistic", ["wilcoxon", "t"])
@pytest.mark.filterwarnings("ignore:The bulk of the genes is shifted")  # It is, by chance, in one run.
def test_error_rates_hold_with_true_effects_under_strong_correlation(statistic):
    runs, alpha, errors = 700, 0.1, Counter()
    for seed in range(runs):
        study, truth = rk.simulate.microarray(100, 10, n_changed=15, effect=2.5, correlation=0.8, rng=seed)
        null = rk.resample(study.X, study.y, statistic=statistic, n_resamples=199, k_max=40, rng=seed, n_jobs=1)
        is_null = ~truth.to_numpy()
        errors["k = 5"] += (null.kfwer(5, alpha, None).rejected & is_null).sum() >= 5
        errors["adjusted"] += (null.adjusted_pvalues()[is_null] <= alpha).any()
        for template in TEMPLATES[:3]:
            errors[template] += null.uniform(None, alpha, None, template).bound(is_null).min_true > 0
        errors["twice alpha"] += null.uniform(None, 2 * alpha, None).bound(is_null).min_true > 0
    assert not near_rate(errors.pop("twice alpha"), runs, alpha)
    assert all(count > 0.02 * runs and near_rate(count, runs, alpha) for count in errors.values()), errors


def simulated_errors(design, runs=350):
    """Count the runs that reject a null gene at k = 1, and those whose band claims one. 10 of 60 genes are true."""
    errors, is_null = Counter(), np.arange(60) >= 10
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        noise = rng.normal(size=(24, 1)) + rng.normal(size=(24, 60)) * rng.lognormal(0, 0.3, (24, 1))
        null = rk.resample(**design(noise, 2.0 * ~is_null, rng), n_resamples=99, k_max=20, rng=seed, n_jobs=1)
        errors["kfwer"] += (null.kfwer(1, 0.1, None, step_down=True).rejected & is_null).any()
        errors["band"] += null.uniform(None, 0.1, None).bound(is_null).min_true > 0
    return errors


TWO, THREE, BATCH = np.arange(24) % 2, np.arange(24) % 3, np.arange(24) // 12
LOPSIDED = np.isin(np.arange(24), [0, 1, 2, *range(12, 21)]).astype(int)


def confounded(statistic, group):
    def design(noise, effects, rng):
        X = noise + np.outer(LOPSIDED, effects) + np.outer(BATCH, rng.normal(0, 4, 60))
        return {"X": X, "y": LOPSIDED, "statistic": statistic, "group": group}

    return design


def paired(statistic):
    def design(noise, effects, rng):
        X = noise + np.outer(TWO, effects) + np.repeat(rng.normal(0, 3, (12, 60)), 2, axis=0)
        return {"X": X, "y": TWO, "statistic": statistic, "group": rk.SignFlips(np.arange(24) // 2)}

    return design


def labelled(statistic, y, missing=0.0):
    def design(noise, effects, rng):
        X = np.where(rng.random((24, 60)) < missing, np.nan, noise + np.outer(y / y.std() / 2, effects))
        return {"X": X, "y": y, "statistic": statistic}

    return design


def with_covariates(noise, effects, rng):
    covariates = rng.normal(size=(12, 4)) + TWO[:12, None]
    X = noise[:12] + np.outer(TWO[:12], effects) + covariates @ rng.normal(0, 2, (4, 60))
    return {"X": X, "y": TWO[:12], "statistic": "t", "covariates": covariates}


DESIGNS = {
    **{f"strata {name}": confounded(name, rk.LabelPermutations(BATCH)) for name in ("wilcoxon", "t")},
    **{f"pairs {name}": paired(name) for name in ("wilcoxon", "t")},
    **{name: labelled(name, THREE) for name in ("f", "kruskal")},
    **{name: labelled(name, np.arange(24.0) ** 2) for name in ("pearson", "spearman")},
    **{f"gaps {name}": labelled(name, TWO, missing=0.15) for name in ("wilcoxon", "t")},
    "covariates": with_covariates,
}


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.filterwarnings("ignore:.*unrelated to the labels")
def test_each_design_holds_its_error_rate(design):
    errors = simulated_errors(design)
    assert all(count > 12 and near_rate(count, 350, 0.1) for count in errors.values()), errors


def test_the_error_rate_is_lost_when_confounded_strata_are_ignored():
    assert min(simulated_errors(confounded("t", rk.LabelPermutations()), runs=100).values()) > 30
