"""Whole `resample` calls on one thread, as ratios within one run. Arguments choose among the data sets."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import resampk as rk
from benchmarks.measure import best_times, correlated, golub, one_thread, print_table
from benchmarks.yardsticks import bare_product, numpy_baseline
from resampk._support.arrays import Array, FloatArray

DATA = {"Golub": golub, "200x20000": partial(correlated, 200, 20_000), "1000x20000": partial(correlated, 1000, 20_000)}


def ratios(X: FloatArray, y: Array) -> dict[str, float]:
    outcome, signs, centred = np.random.default_rng(0).normal(size=len(y)), rk.SignFlips(), X - X.mean(axis=0)
    against_product = {
        "wilcoxon": one_thread(X, y),
        "t": one_thread(X, y, statistic="t"),
        "pearson, two classes": one_thread(X, y, statistic="pearson"),
        "sign flips, wilcoxon": one_thread(centred, group=signs),
        "sign flips, t": one_thread(centred, statistic="t", group=signs),
        "pearson, numeric outcome": one_thread(X, outcome, statistic="pearson"),
    }
    shorter = one_thread(X, y, n_resamples=10_000, k_max=None)
    others: dict[str, Callable[[], object]] = {
        "product": bare_product(*X.shape),
        "numpy": partial(numpy_baseline, X, y),
        "welch": one_thread(X, y, statistic="welch"),
        "default k_max": one_thread(X, y, k_max=None),
        "default k_max, t": one_thread(X, y, k_max=None, statistic="t"),
        "shorter": shorter,
        "uniform": shorter().uniform,
    }
    times = best_times(against_product | others, rounds=max(2, 2_500_000 // X.size * 2))
    return {f"{name} / product": times[name] / times["product"] for name in against_product} | {
        "welch / t": times["welch"] / times["t"],
        "default k_max / 100, wilcoxon": times["default k_max"] / times["wilcoxon"],
        "default k_max / 100, t": times["default k_max, t"] / times["t"],
        "`uniform` with step-down / its 10,000 resamples": times["uniform"] / times["shorter"],
        "NumPy baseline / wilcoxon": times["numpy"] / times["wilcoxon"],
        "seconds for the product": times["product"],
    }


def main(*names: str) -> None:
    found = {name: ratios(*DATA[name]()) for name in names or DATA}
    rows = [[measure, *(column[measure] for column in found.values())] for measure in next(iter(found.values()))]
    print_table(["time over time", *found], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
