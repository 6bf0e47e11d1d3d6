"""The promises, by simulation. Each test also shows that a laxer rule would fail it."""

from collections import Counter

import pytest

import resampk as rk
from resampk.bounds.comparison import count_crossings
from tests.naive import near_rate

TEMPLATES = ["geometric", "simes", "beta", "learned"]


def test_the_whole_group_crosses_in_a_share_alpha_with_probability_one_minus_delta():
    study, _ = rk.simulate.microarray(60, 7, module_size=10, rng=0)
    X, y, runs = study.X.to_numpy(), study.y.to_numpy(), 400
    whole, failures = rk.resample(X, y, statistic="t"), Counter()
    assert (whole.exact, whole.n_resamples) == (True, 3432)
    for seed in range(runs):
        null = rk.resample(X, y, statistic="t", n_resamples=400, rng=seed, n_jobs=1)
        curves = {name: (whole.top, null.uniform(template=name, step_down=False).thresholds) for name in TEMPLATES}
        curves |= {k: (whole.top[:, [k - 1]], [null.kfwer(k).threshold]) for k in (1, 10)}
        curves["no delta"] = (whole.top[:, :1], [null.kfwer(1, delta=None).threshold])
        failures.update(name for name, crossed in curves.items() if count_crossings(*crossed) > 0.05 * 3432)
    assert not near_rate(failures.pop("no delta"), runs, 0.05)
    assert all(near_rate(count, runs, 0.05) for count in failures.values()), failures


@pytest.mark.parametrize("statistic", ["wilcoxon", "t"])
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
