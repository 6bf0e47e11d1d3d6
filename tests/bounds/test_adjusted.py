import numpy as np
import pytest

import resampk as rk
from tests import naive


@pytest.mark.parametrize("name", ["wilcoxon", "t"])
def test_step_down_values_are_westfall_and_youngs(name):
    study, _ = rk.simulate.microarray(40, 5, n_changed=15, effect=3, module_size=5, rng=0)
    X, y = study.X.to_numpy().round(1), np.repeat([0, 1], 5)
    observed = np.abs(naive.statistic(name, X, y))
    resampled = np.abs([naive.statistic(name, X, labels) for labels in naive.splits(5, 5)])
    order, expected, running = np.argsort(-observed), np.empty(40), 0
    for place, gene in enumerate(order):
        maxima = resampled[:, order[place:]].max(axis=1)
        expected[gene] = running = max(running, np.mean([not naive.exceeds(observed[gene], value) for value in maxima]))
    np.testing.assert_allclose(rk.resample(X, y, statistic=name).adjusted_pvalues(), expected)

    short = rk.resample(X, y, statistic=name, k_max=3)
    assert (expected - 1e-12 <= short.adjusted_pvalues()).all()
    assert (short.adjusted_pvalues() <= short.adjusted_pvalues(step_down=False)).all()


@pytest.mark.parametrize("k", [1, 5])
@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.29])
def test_adjusted_values_match_kfwer_without_delta(k, alpha):
    study, _ = rk.simulate.microarray(300, 12, n_changed=100, effect=2, rng=0)
    null = rk.resample(study.X, study.y, n_resamples=999, rng=0)
    rejected = null.kfwer(k, alpha, delta=None).rejected
    assert rejected.any()
    np.testing.assert_array_equal(null.adjusted_pvalues(k, step_down=False) <= alpha, rejected)
    stepped = null.kfwer(1, alpha, delta=None, step_down=True).rejected
    np.testing.assert_array_equal(null.adjusted_pvalues() <= alpha, stepped)
