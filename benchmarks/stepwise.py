"""The time to decide: against `np.argsort` on a million p-values, and in seconds where constants are searched for."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import resampk as rk
from benchmarks.measure import best_times, print_table
from resampk._support.arrays import FloatArray
from resampk.stepwise import METHODS

DOWN: dict[str, Any] = {"direction": "down"}
SEARCHED: list[tuple[str, int, dict[str, Any]]] = [
    ("kfdr-pairwise", 50_000, {}),
    ("kfdr-stepdown", 50_000, {}),
    ("romano-shaikh", 50_000, {}),
    ("romano-shaikh", 1_000_000, {}),
    ("fdx-pairwise", 50_000, {}),
    ("fdx-pairwise", 50_000, DOWN),
    ("fdx-pairwise", 50_000, DOWN | {"k": 1}),
    ("fdx-pairwise", 2000, {"k": 1}),
    ("fdx-pairwise", 4000, {"k": 1}),
]


def pvalues(n: int) -> FloatArray:
    rng = np.random.default_rng(0)
    return rng.random(n) ** np.where(rng.random(n) < 0.1, 12, 1)


def deciding(p: FloatArray, method: str, **changes: Any) -> Callable[[], rk.MultitestResult]:
    usual: dict[str, Any] = {name: 0.1 for name in ("gamma", "rho") if name in METHODS[method].options}
    return partial(rk.multitest, p, method, **usual | {"k": 10} | changes)


def main() -> None:
    warnings.simplefilter("ignore", rk.ResampkWarning)
    p = pvalues(1_000_000)
    jobs: dict[str, Callable[[], object]] = {
        name: deciding(p, name) for name in METHODS if name not in {method for method, _, _ in SEARCHED}
    }
    jobs |= {f"{name}, down": deciding(p, name, **DOWN) for name in ("fdx-rescaled", "romano-shaikh")}
    jobs["simes_band, and its list"] = lambda: rk.simes_band(p).select()
    times = best_times(jobs | {"argsort": partial(np.argsort, p)})
    print_table(["method", "times np.argsort"], [[name, times[name] / times["argsort"]] for name in jobs])

    rows = []
    for method, n, changes in SEARCHED:
        decide = deciding(pvalues(n), method, **changes)
        times = best_times({"decide": decide, "all": lambda decide=decide: decide().to_frame()}, rounds=1)
        rows.append([", ".join([method, *(f"{a}={b}" for a, b in changes.items())]), f"{n:,}", *times.values()])
    print_table(["method", "n", "seconds to decide", "with critical and adjusted values"], rows)


if __name__ == "__main__":
    main()
