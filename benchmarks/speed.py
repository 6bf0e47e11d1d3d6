"""Whole `resample` calls on one thread, beside the NumPy baseline."""

from functools import partial

from benchmarks.measure import best_times, correlated, golub, one_thread, print_table
from benchmarks.yardsticks import numpy_baseline


def main() -> None:
    rows = []
    for name, (X, y) in {"Golub": golub(), "200 x 20,000": correlated(200, 20_000)}.items():
        times = best_times({"ours": one_thread(X, y), "numpy": partial(numpy_baseline, X, y)})
        rows.append([name, times["ours"], times["numpy"], times["numpy"] / times["ours"]])
    print_table(["data", "resampk, s", "NumPy baseline, s", "times as fast"], rows)


if __name__ == "__main__":
    main()
