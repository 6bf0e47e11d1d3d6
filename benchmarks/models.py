"""The cost of models, and of the band over all k, on one thread."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import resampk as rk
from benchmarks.measure import best_times, correlated, in_fresh_process, one_thread, print_table

ONE_THREAD: dict[str, Any] = {"rng": 0, "n_jobs": 1, "progress": False}


def covariates() -> list[list[Any]]:
    X, y = correlated(200, 20_000)
    others, rows = np.random.default_rng(0).normal(size=(200, 15)), []
    for name, sizes in {
        "20,000 resamples, k_max = 100": {},
        "the defaults": {"n_resamples": 10_000, "k_max": None},
    }.items():
        model = one_thread(X, y, statistic="auto", covariates=others, **sizes)
        times = best_times({"model": model, "t": one_thread(X, y, statistic="t", **sizes)})
        rows.append([f"15 covariates over two-class `t`, 200 x 20,000; {name}", times["model"] / times["t"], "", ""])
    return rows


def in_batches(**design: Any) -> None:
    X, y = correlated(1000, 20_000)
    sheet = pd.DataFrame({"y": np.where(y, "b", "a"), "batch": [f"b{at // 5}" for at in range(1000)]})
    rk.analyze(rk.Study(pd.DataFrame(X), None, sheet), **design, **ONE_THREAD)


def small_study(all_k: bool, folder: str | None = None) -> None:
    X, y = correlated(8, 30_000)
    X[:, :6000] += 3 * y[:, None]
    found = rk.analyze(X, y, statistic="moderated", resample_by="rotation", all_k=all_k, **ONE_THREAD)
    str(found)  # with the candidates
    if folder:
        found.null.save(Path(folder, f"{all_k}.npz"))


def compared(one: Any, other: Any) -> list[float]:
    """Return the ratio of the times, and that of the peak memory of a process."""
    times = best_times({"one": one, "other": other}, rounds=3)
    return [times["one"] / times["other"], in_fresh_process(one)[1] / in_fresh_process(other)[1]]


def main() -> None:
    rows, factor = covariates(), partial(in_batches, formula="~ batch + y")
    for name, named in {"by default": {}, "by `t`": {"statistic": "t"}}.items():
        ratios = compared(factor, partial(in_batches, y="y", strata="batch", **named))
        rows.append([f"a factor of 200 levels over the same strata {name}, 1,000 x 20,000", *ratios, ""])
    with TemporaryDirectory() as folder:
        for all_k in (True, False):
            small_study(all_k, folder)
        files = Path(folder, "True.npz").stat().st_size / Path(folder, "False.npz").stat().st_size
    ratios = compared(partial(small_study, True), partial(small_study, False))
    rows.append(["`all_k` over none, 8 x 30,000 with a fifth true, 10,000 rotations", *ratios, files])
    print_table(["", "time", "peak memory", "`null.npz`"], rows)


if __name__ == "__main__":
    main()
