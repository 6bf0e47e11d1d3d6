"""One tool's call on Golub, in a process that loads nothing else: `python peer_calls.py NAME` prints its seconds."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Call = Callable[[int], object]


def ours(X: Any, y: Any, statistic: str, flips: bool = False, rotations: bool = False) -> Call:
    import resampk as rk

    design = {"group": rk.SignFlips()} if flips else {"y": y, "group": rk.Rotations() if rotations else None}
    return lambda m: rk.resample(X, statistic=statistic, n_resamples=m, rng=0, n_jobs=1, **design).uniform()


def numpy(X: Any, y: Any) -> Call:
    from benchmarks.yardsticks import numpy_baseline

    return lambda m: numpy_baseline(X, y, m, k=143)


def sanssouci(X: Any, y: Any) -> Call:
    import sanssouci as peer
    from sanssouci.row_welch import row_welch_tests

    return lambda m: peer.get_pivotal_stats(peer.get_permuted_p_values(X, y, m, row_welch_tests), K=143)


def nilearn(X: Any, y: Any) -> Call:
    from nilearn.mass_univariate import permuted_ols

    return lambda m: permuted_ols(y[:, None] * 1.0, X, n_perm=m, random_state=0)


def mne(X: Any, y: Any) -> Call:
    from mne.stats import permutation_t_test

    return lambda m: permutation_t_test(X, n_permutations=m, seed=0, verbose=False)


CALLS: dict[str, tuple[Callable[[Any, Any], Call], str]] = {
    "resampk, wilcoxon": (partial(ours, statistic="wilcoxon"), "top 143 in float64, and the band"),
    "resampk, t": (partial(ours, statistic="t"), "the same"),
    "resampk, welch": (partial(ours, statistic="welch"), "the same"),
    "resampk, sign flips": (partial(ours, statistic="t", flips=True), "the same, for one-sample t"),
    "resampk, rotations": (partial(ours, statistic="moderated", rotations=True), "the same, for the moderated t"),
    "NumPy baseline": (numpy, "Wilcoxon, top 143 in float32"),
    "sanssouci": (sanssouci, "Welch p-values of all genes, sorted; Simes calibration"),
    "nilearn `permuted_ols`": (nilearn, "t, the maximum only"),
    "MNE `permutation_t_test`": (mne, "one-sample t, the maximum only"),
}

if __name__ == "__main__":
    call = CALLS[sys.argv[1]][0](np.load("X.npy"), np.load("y.npy"))
    call(200)  # so that late imports and compiling are not timed
    start = time.perf_counter()
    call(10_000)
    print(time.perf_counter() - start)
