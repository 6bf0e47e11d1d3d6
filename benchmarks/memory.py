"""Peak memory of a whole process on two threads, data included. Needs 3.4 GB of scratch disk."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import resampk as rk
from benchmarks.measure import correlated, golub, in_fresh_process, print_table


def many_resamples() -> None:
    X, y = correlated(200, 50_000)
    rk.resample(X, y, n_resamples=100_000, k_max=100, rng=0, n_jobs=2, progress=False).uniform()


def whole_analysis(folder: str) -> None:
    rk.analyze(*golub(), n_resamples=1_000_000, rng=0, n_jobs=2, progress=False).save(folder)


def write_large(path: Path) -> None:
    X, rng = np.lib.format.open_memmap(path, "w+", float, (500, 850_000)), np.random.default_rng(0)
    for sample in X:
        sample[:] = rng.normal(size=len(sample))
    X.flush()


def from_disk(path: Path) -> None:
    X, y = np.load(path, mmap_mode="r"), np.arange(500) % 2
    rk.resample(X, y, n_resamples=1000, rng=0, n_jobs=2, progress=False).uniform()


def main() -> None:
    rows = [["50,000 genes x 200 samples, 100,000 resamples, k_max = 100", *in_fresh_process(many_resamples)]]
    with TemporaryDirectory() as folder:
        rows.append(
            ["Golub, a million resamples (1.72 GB), and the folder", *in_fresh_process(partial(whole_analysis, folder))]
        )
        in_fresh_process(partial(write_large, path := Path(folder) / "large.npy"))
        rows.append(["850,000 x 500 from a 3.4 GB .npy, 1,000 resamples", *in_fresh_process(partial(from_disk, path))])
    print_table(["`resample` and `uniform`", "seconds", "peak GB"], rows)


if __name__ == "__main__":
    main()
