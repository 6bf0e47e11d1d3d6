"""The checks of the data: how often each catches its fault or cries wolf, and whether the advice works."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import resampk as rk
from benchmarks.measure import print_table
from benchmarks.validation import small_studies
from benchmarks.validation.faults import Made, arrays, batches, cells, counts, repeated_pairs, unequal_spreads

RUNS = 300
Maker = Callable[..., Made]

CLEAN: dict[str, Maker] = {
    "10 against 10": arrays,
    "3 against 3": partial(arrays, n=6),
    "3 against 3, correlation 0.8": partial(arrays, n=6, correlation=0.8),
    "one limit of detection for all": partial(arrays, limits=(6, 6)),
    "raw counts, depth at random": counts,
    "`--counts`, 3 against 3": partial(counts, n=6, counts=True, spread=0.3),
    "strata": partial(batches, strata="batch"),
    "pairs, with `--repeats`": partial(repeated_pairs, pairs="patient", repeats="patient"),
}
# Each fault, the advice that resampk gives, and the same study with that advice taken.
ADVICE: list[tuple[str, Maker, str, dict[str, Any]]] = [
    ("4 of 20 samples are copies", partial(arrays, copies=4), "keep one of each", {"copies": 0, "n": 16}),
    ("raw counts, one class 1.25 times as deep", partial(counts, deeper=1.25), "`--counts`", {"counts": True}),
    (
        "the same, with depths that vary by 30%",
        partial(counts, deeper=1.25, spread=0.3),
        "`--counts`",
        {"counts": True},
    ),
    ("a higher limit of detection in one class", partial(arrays, limits=(6, 7)), "one limit", {"limits": (7, 7)}),
    ("120 cells of 6 donors", cells, "`--repeats`", {"repeats": "donor"}),
    ("the same, in a column of any name", partial(cells, column="tube"), "`--repeats`", {"repeats": "tube"}),
    ("technical repeats in strata", partial(repeated_pairs, strata="patient"), "`--repeats`", {"repeats": "patient"}),
    (
        "rotations, 1 of 8 samples 3 times as noisy",
        partial(arrays, n=8, noisy=3, resample_by="rotation"),
        "permutations",
        {"resample_by": "permutation"},
    ),
    (
        "`--cpm`, 5% of genes up fourfold",
        partial(counts, up=0.05, cpm=True),
        "`--counts`",
        {"cpm": False, "counts": True},
    ),
    (
        "`t`, 10 against 30, spreads 1.5 to 1",
        partial(unequal_spreads, statistic="t"),
        "`welch`",
        {"statistic": "welch"},
    ),
    (
        "a covariate for batches of unequal noise",
        partial(batches, noisier=2, covariates="batch"),
        "`--strata`",
        {"covariates": None, "strata": "batch"},
    ),
    ("`t`, 3 against 3", partial(arrays, n=6, statistic="t"), "`moderated`, rotations", {"statistic": "moderated"}),
    ("`wilcoxon`, 8 against 8", partial(arrays, n=16, statistic="wilcoxon"), "`moderated`", {"statistic": "moderated"}),
    ("unlogged values, 3 against 3", partial(arrays, n=6, unlogged=True), "`--log2`", {"log2": 0}),
]


def rates(make: Maker, n_resamples: int = 199) -> tuple[float, float]:
    """Return the shares of the runs that bring a caveat, and whose band assures a discovery among null genes."""
    found = []
    for seed in range(RUNS):
        arguments, is_null = make(np.random.default_rng(seed))
        band = rk.analyze(**arguments, n_resamples=n_resamples, delta=None, k_max=30, rng=seed, n_jobs=1).band
        found.append([bool(band.caveats), band.bound(is_null).min_true > 0])
    return tuple(np.mean(found, axis=0))


def on_real_splits(name: str) -> float:
    runs = [rk.resample(X, y, statistic="auto", n_resamples=1, n_jobs=1) for X, y in small_studies.splits(name, 3)]
    return float(np.mean([bool(null.caveats) for null in runs]))


def main() -> None:
    with ProcessPoolExecutor(initializer=warnings.simplefilter, initargs=("ignore", rk.ResampkWarning)) as pool:
        makers = [partial(make, true=true) for make in CLEAN.values() for true in (0, 0.1)]
        fired = np.reshape([own[0] for own in pool.map(partial(rates, n_resamples=19), makers)], (-1, 2))
        rows = [
            [name, *(f"{share:.1%}" for share in own)]
            for name, own in zip([*CLEAN, "all"], [*fired, fired.mean(0)], strict=True)
        ]
        print_table(["clean data", "no true genes", "10% true"], rows)
        names = ["yeast48", "Golub", "Alon"]
        print_table(
            ["real 3 against 3", *names], [["caveats", *(f"{share:.1%}" for share in pool.map(on_real_splits, names))]]
        )

        before = pool.map(rates, [row[1] for row in ADVICE])
        after = pool.map(rates, [partial(make, **changes) for _, make, _, changes in ADVICE])
        rows = [
            [fault, f"{caught:.0%}", f"{errs:.0%}", advice, f"{mended:.1%}"]
            for (fault, _, advice, _), (caught, errs), (_, mended) in zip(ADVICE, before, after, strict=True)
        ]
        print_table(["fault", "caveat", "errs", "advice", "errs then"], rows)
