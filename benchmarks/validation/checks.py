"""The checks of the data: how often each catches its fault or cries wolf, and whether the advice works."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import resampk as rk
from benchmarks.measure import print_table
from benchmarks.validation import faults
from benchmarks.validation.advice import advised, checked, errs
from benchmarks.validation.faults import Made, arrays, batches, counts, repeated_pairs, unequal_classes, visits
from benchmarks.validation.splits import split

RUNS, SPLITS = 60, 50
POOLS = ["yeast48", "Golub", "Alon"]
Maker = Callable[..., Made]

CLEAN: dict[str, Maker] = {
    "10 against 10": arrays,
    "3 against 3": partial(arrays, n=6),
    "3 against 3, correlation 0.8": partial(arrays, n=6, correlation=0.8),
    "3 against 9": partial(unequal_classes, sizes=(9, 3), noisier=1),
    "the larger class noisier": partial(unequal_classes, sizes=(10, 30)),
    "one limit of detection for all": partial(arrays, limits=(6, 6)),
    "raw counts, depth at random": counts,
    "`--counts`, 3 against 3": partial(counts, n=6, counts=True, spread=0.3),
    "strata of unequal noise": partial(batches, noisier=2, strata="batch"),
    "pairs, with `--repeats`": partial(repeated_pairs, pairs="patient", repeats="patient"),
    "`~ sex + age + class`": partial(arrays, formula="~ sex + age + class"),
    "an interaction with a small cell": faults.interaction,
    "a skewed dose": faults.doses,
    "`~ class * day`, subjects as strata": partial(visits, formula="~ class * day", strata="ind"),
    "`~ class * day`, with `--subject`": partial(visits, formula="~ class * day", subject="ind"),
}
REAL: dict[str, dict[str, Any]] = {
    "3 against 3": {"sizes": (3, 3)},
    "3 against 9": {"sizes": (9, 3)},
    "10 against 10": {"sizes": (10, 10)},
    "10 against 28": {"sizes": (28, 10)},
    "`~ sex + lane + class`, 8 against 12": {"sizes": (12, 8), "formula": "~ sex + lane + class"},
    "`~ class * sex`, 10 against 14": {"sizes": (14, 10), "formula": "~ class * sex"},
    "`~ class + age`, 10 against 10": {"sizes": (10, 10), "formula": "~ class + age"},
}
FAULTS: dict[str, Maker] = {
    "4 of 20 samples are copies": partial(arrays, copies=4),
    "every sample has a near copy": faults.near_copies,
    "raw counts, one class 1.25 times as deep": partial(counts, deeper=1.25),
    "the same, with `--log2`": partial(counts, deeper=1.25, log2=True),
    "the same, with depths that vary by 30%": partial(counts, deeper=1.25, spread=0.3),
    "`--counts`, one class 20 times as shallow": partial(counts, deeper=0.05, counts=True),
    "a higher limit of detection in one class": partial(arrays, limits=(6, 7)),
    "120 cells of 6 donors, in a column of any name": partial(faults.cells, column="tube"),
    "4 cell types of 10 donors, in one contrast": faults.cell_types,
    "`~ class + day`, subjects unused": partial(visits, formula="~ class + day", test="class"),
    "`~ class * day`, subjects unused": partial(visits, formula="~ class * day", test="class"),
    "subjects as fixed effects": partial(visits, formula="~ class + class:nr + class:day", test="class"),
    "technical repeats in strata": partial(repeated_pairs, strata="patient"),
    "technical repeats of pairs, unpaired": repeated_pairs,
    "litters that are mostly of one class": faults.litters,
    "rotations, 3 against 14, one of the 3 four times as noisy": partial(
        unequal_classes, sizes=(3, 14), noisier=1, noisy=4, resample_by="rotation"
    ),
    "3 against 9, the 3 noisier by half": partial(unequal_classes, sizes=(9, 3)),
    "10 against 30, the same": unequal_classes,
    "`t`, a noisy batch as a covariate": partial(batches, noisier=2, covariates="batch", statistic="t"),
    "an interaction whose small cell is noisier by half": partial(faults.interaction, noisier=1.5),
    "noise that rises threefold with a dose": partial(faults.doses, noisier=3),
}


def share_flagged(make: Maker, runs: int) -> float:
    """Return the share of the studies that get a caveat or a note. Every second one has 10% true genes."""
    made = (make(np.random.default_rng(seed), true=0.1 * (seed % 2)) for seed in range(runs))
    return float(np.mean([bool(checked(arguments).warnings) for arguments, _ in made]))


def with_advice(make: Maker) -> list[str]:
    """Return how often the fault is flagged, how often the band errs, the advice, and how often it errs after that."""
    found, names = [], []
    for seed in range(RUNS):
        arguments, is_null = make(np.random.default_rng(seed))
        said = checked(arguments).warnings
        options = advised(said[0])[0] if said else {}
        before = errs(arguments, is_null, seed)
        found.append([bool(said), before, errs(arguments | options, is_null, seed) if options else before])
        names += [tuple(options)] if said else []
    flagged, before, after = np.mean(found, axis=0)
    commonest = max(names, key=names.count, default=())
    advice = ", ".join(f"`{name}`" for name in commonest) or "no call"
    return [f"{flagged:.0%}", f"{before:.0%}", advice, f"{after:.0%}" if commonest else ""]


def main() -> None:
    warnings.simplefilter("ignore", rk.ResampkWarning)
    shares = {name: share_flagged(make, RUNS) for name, make in CLEAN.items()}
    shares["all"] = float(np.mean(list(shares.values())))
    print_table(["clean data", "flagged"], [[name, f"{share:.1%}"] for name, share in shares.items()])

    real = {
        name: [share_flagged(partial(split, pool=pool, **options), SPLITS) for pool in POOLS]
        for name, options in REAL.items()
    }
    real["all"] = np.mean(list(real.values()), axis=0)
    print_table(["real replicates", *POOLS], [[name, *(f"{one:.1%}" for one in own)] for name, own in real.items()])

    rows = [[name, *with_advice(make)] for name, make in FAULTS.items()]
    print_table(["fault", "flagged", "errs", "advice", "errs then"], rows)
