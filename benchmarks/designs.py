"""The other designs, as multiples of the time of two-class Wilcoxon on the same matrix, on one thread."""

import sys
from functools import partial
from typing import Any

import numpy as np

import resampk as rk
from benchmarks.measure import best_times, correlated, golub, one_thread, print_table
from benchmarks.yardsticks import numpy_baseline
from resampk._support.arrays import Array, FloatArray


def relative_times(X: FloatArray, y: Array) -> dict[str, float]:
    rng, places = np.random.default_rng(0), np.arange(len(y))
    gappy, strata = np.where(rng.random(X.shape) < 0.01, np.nan, X), rk.LabelPermutations(places // 2 % 4)
    centred = X - X.mean(axis=0)
    jobs = {
        "two-class wilcoxon": one_thread(X, y),
        "sign flips, wilcoxon": one_thread(centred, group=rk.SignFlips()),
        "sign flips, t": one_thread(centred, statistic="t", group=rk.SignFlips()),
        "4 strata, wilcoxon": one_thread(X, y, group=strata),
        "4 strata, t": one_thread(X, y, statistic="t", group=strata),
        "4 classes, f": one_thread(X, places % 4, statistic="f"),
        "1% missing, wilcoxon": one_thread(gappy, y),
        "1% missing, t": one_thread(gappy, y, statistic="t"),
        "3 covariates, t": one_thread(X, y, statistic="t", covariates=rng.normal(size=(len(y), 3))),
    }
    times = best_times(jobs, rounds=max(2, 2_500_000 // X.size))
    return {name: time / times["two-class wilcoxon"] for name, time in times.items()}


def against_t(X: FloatArray, y: Array) -> dict[str, float]:
    rng = np.random.default_rng(0)
    gappy, others = np.where(rng.random(X.shape) < 0.1, np.nan, X), rng.normal(size=(len(y), 16))
    jobs = {
        "t": one_thread(X, y, statistic="t"),
        "moderated": one_thread(X, y, statistic="moderated", group=rk.LabelPermutations()),
        "10% missing, welch": one_thread(gappy, y, statistic="welch"),
        "10% missing, spearman with a numeric outcome": one_thread(gappy, others[:, 15], statistic="spearman"),
        "10% missing, t with 3 covariates": one_thread(gappy, y, statistic="t", covariates=others[:, :3]),
        "15 covariates, t": one_thread(X, y, statistic="t", covariates=others[:, :15]),
    }
    jobs["`permutation_pvalues`, t"] = partial(rk.permutation_pvalues, X, y, **jobs["t"].keywords)
    quick = {name: job for name, job in jobs.items() if "covariates" not in name and "spearman" not in name}
    best_times({name: partial(job, n_resamples=8) for name, job in jobs.items()}, rounds=1)  # compiles
    times = best_times(jobs, rounds=1)
    times |= {name: min(time, times[name]) for name, time in best_times(quick, rounds=2).items()}
    return {name: time / times["t"] for name, time in times.items() if name != "t"}


def small_study() -> list[list[Any]]:
    X, y = correlated(8, 30_000)
    ours = one_thread(X, y, statistic="moderated", group=rk.Rotations(), k_max=None, n_resamples=10_000)
    baseline = partial(numpy_baseline, X, y, 10_000, 600)
    times = best_times({"ours": ours, "numpy": baseline}, rounds=3)
    return [["resampk", times["ours"], times["ours"] / times["numpy"]], ["NumPy baseline", times["numpy"], 1.0]]


def main(fasta: str | None = None) -> None:
    small, large = relative_times(*golub()), relative_times(*correlated(200, 20_000))
    print_table(["design", "Golub", "200 x 20,000"], [[name, small[name], large[name]] for name in small])
    print_table(["over complete t", "200 x 20,000"], [list(row) for row in against_t(*correlated(200, 20_000)).items()])
    print_table(["8 x 30,000, the top 600 of 10,000 resamples", "seconds", "ratio"], small_study())
    if fasta:
        words = one_thread(
            rk.read_fasta(fasta), statistic=rk.WordCounts(6), group=rk.MarkovShuffles(1), n_resamples=1000
        )
        print(f"6-letter words, 1,000 shuffles: {best_times({'words': words}, rounds=2)['words']:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
