"""The other designs, as multiples of the time of two-class Wilcoxon on the same matrix, on one thread."""

import sys

import numpy as np

import resampk as rk
from benchmarks.measure import best_times, correlated, golub, one_thread, print_table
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
    times = best_times(jobs, rounds=max(3, 5_000_000 // X.size))
    return {name: time / times["two-class wilcoxon"] for name, time in times.items()}


def main(fasta: str | None = None) -> None:
    small, large = relative_times(*golub()), relative_times(*correlated(200, 20_000))
    print_table(["design", "Golub", "200 x 20,000"], [[name, small[name], large[name]] for name in small])
    if fasta:
        words = one_thread(
            rk.read_fasta(fasta), statistic=rk.WordCounts(6), group=rk.MarkovShuffles(1), n_resamples=1000
        )
        print(f"6-letter words, 1,000 shuffles: {best_times({'words': words}, rounds=2)['words']:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
