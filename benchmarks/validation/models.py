"""The default analysis of models, subjects and gaps: on simulated noise and on real replicates."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

import resampk as rk
from benchmarks.measure import print_table
from benchmarks.validation.runs import analysed, in_parallel, one_class, percent
from resampk._support.arrays import Array, FloatArray

RUNS, GENES = 200, 1000
Noise = Callable[[int], FloatArray]  # gives so many independent samples


class Made(NamedTuple):
    """`effect` is the pattern over the samples that a true gene has."""

    values: FloatArray
    sheet: dict[str, Any]
    effect: Array
    options: dict[str, Any]


def simulated(rng: Generator) -> Noise:
    """Blocks of 50 genes with a correlation of 0.4, and variances that differ."""
    scales = np.sqrt(8 / rng.chisquare(8, GENES))

    def noise(n: int) -> FloatArray:
        shared = rng.normal(size=(n, GENES // 50)).repeat(50, axis=1)
        return (np.sqrt(0.4) * shared + np.sqrt(0.6) * rng.normal(size=(n, GENES))) * scales

    return noise


def real(rng: Generator) -> Noise:
    """Yeast's replicates about their strain's mean, each used once: the wild type's first, and then the mutant's."""
    pools = [log_residuals(name) for name in ("yeast48", "yeast48, snf2")]
    genes = rng.choice(np.flatnonzero(np.minimum(*(pool.std(axis=0) for pool in pools)) > 0), GENES, replace=False)
    rows = iter(np.vstack([rng.permutation(pool[:, genes]) for pool in pools]))
    return lambda n: np.array([next(rows) for _ in range(n)])


@cache
def log_residuals(name: str) -> FloatArray:
    counts = one_class(name).to_numpy()
    logs = np.log2(counts + 1)
    logs -= np.median((logs - logs.mean(axis=0))[:, counts.min(axis=0) > 10], axis=1, keepdims=True)
    return (logs - logs.mean(axis=0)) / 0.25 * (counts.mean(axis=0) > 30)


def labels(*sizes: int) -> Array:
    return np.repeat(list("ABCDEFGH")[: len(sizes)], sizes)


def covariates(rng: Generator, noise: Noise, n: int = 30, count: int = 10) -> Made:
    group = labels(n // 2, n // 2)
    others = rng.normal(size=(n, count)) + 0.3 * (group == "B")[:, None]
    sheet = {"group": group} | {f"x{at}": column for at, column in enumerate(others.T)}
    values = noise(n) + others @ rng.normal(size=(count, GENES))
    return Made(values, sheet, group == "B", {"formula": f"~ {' + '.join(list(sheet)[::-1])}"})


def noisy_batch(rng: Generator, noise: Noise) -> Made:
    small = np.arange(40) < 12
    group = np.where(np.where(small, np.arange(40) % 2, np.arange(40) >= 36), "B", "A")
    values = noise(40) * (1 + small[:, None]) + np.outer(small, rng.normal(size=GENES))
    sheet = {"group": group, "batch": np.where(small, "x", "y"), "age": rng.normal(size=40)}
    return Made(values, sheet, group == "B", {"formula": "~ batch + age + group"})


def contrast(rng: Generator, noise: Noise, each: int = 6, others: float = 0.5) -> Made:
    group = labels(*[each] * 5)
    values = noise(5 * each) * np.where(group < "C", 1, others)[:, None] + np.outer(
        group == "D", rng.normal(size=GENES)
    )
    return Made(values, {"group": group}, group == "B", {"formula": "~ group", "test": "B - A"})


def interaction(rng: Generator, noise: Noise, sizes: tuple[int, ...] = (5, 5, 5, 5), noisier: float = 1) -> Made:
    cell = np.repeat(range(4), sizes)
    values = noise(len(cell)) * np.where(cell == 3, noisier, 1)[:, None]
    values += np.column_stack([cell % 2, cell // 2]) @ rng.normal(size=(2, GENES))
    sheet = {"a": np.where(cell % 2, "p", "m"), "b": np.where(cell // 2, "v", "u")}
    return Made(values, sheet, 2 * (cell == 3), {"formula": "~ a * b"})


def outcome(rng: Generator, noise: Noise, n: int = 12, rising: float = 0) -> Made:
    dose = rng.lognormal(0, 1, n)
    values = noise(n) * (1 + rising * dose[:, None])
    return Made(values, {"dose": dose, "age": rng.normal(size=n)}, dose / dose.std() / 2, {"formula": "~ age + dose"})


def course(
    rng: Generator,
    noise: Noise,
    sizes: tuple[int, int] = (6, 6),
    missing: float = 0,
    formula: str = "~ group * factor(time)",
    **options: Any,
) -> Made:
    """Four visits, with a correlation of 0.6 from one to the next, and a level for each subject."""
    count, visits = sum(sizes), []
    for _ in range(4):
        visits.append(0.6 * visits[-1] + 0.8 * noise(count) if visits else noise(count))
    subject, time, group = np.tile(range(count), 4), np.repeat(range(4), count), np.tile(labels(*sizes), 4)
    values, tested = np.vstack(visits) + noise(count)[subject], options.get("test")
    effect = {None: (group == "B") * time * 0.8, "group": 1.5 * (group == "B"), "time": time * 0.5}[tested]
    if tested != "time":
        values += np.outer(time, rng.normal(size=GENES))
    if tested == "group" and "*" in formula:  # The groups part later, and the test is of the first visit.
        values += np.outer((group == "B") * time, rng.normal(size=GENES))
    kept = rng.random(len(time)) >= missing
    sheet = {"id": [f"p{at}" for at in subject[kept]], "time": time[kept], "group": group[kept]}
    options = {"formula": formula} | ({} if "strata" in options else {"subject": "id"}) | options
    return Made(values[kept], sheet, effect[kept], options)


def cell_types(rng: Generator, noise: Noise, **options: Any) -> Made:
    """Ten donors, five of them stimulated, with four cell types each."""
    donor, kind = np.repeat(range(10), 4), np.tile(range(4), 10)
    values = noise(40) + noise(10)[donor] + rng.normal(size=(4, GENES))[kind]
    group = [f"{'stim' if own % 2 else 'ctrl'}{at}" for own, at in zip(donor, kind, strict=True)]
    test = "(stim0 + stim1 + stim2 + stim3 - ctrl0 - ctrl1 - ctrl2 - ctrl3)/4"
    sheet = {"who": [f"d{own}" for own in donor], "group": group}
    return Made(values, sheet, donor % 2, {"formula": "~ group", "test": test} | options)


def gaps(rng: Generator, noise: Noise, n: int = 6, **options: Any) -> Made:
    group, values = labels(n // 2, n // 2), noise(n)
    values[rng.random(values.shape) < 0.3 * (rng.random(GENES) < 0.5)] = np.nan
    return Made(values, {"group": group, "age": rng.normal(size=n)}, group == "B", {"formula": "~ group"} | options)


def crossover(rng: Generator, noise: Noise) -> Made:
    subject, period = np.repeat(range(12), 2), np.tile([0, 1], 12)
    treated = np.where(subject < 8, period, 1 - period)
    values = noise(24) + noise(12)[subject] + np.outer(period, rng.normal(size=GENES))
    sheet = {"id": subject, "period": period.astype(str), "drug": treated.astype(str)}
    return Made(values, sheet, treated, {"formula": "~ period + drug", "subject": "id"})


def own_slopes(rng: Generator, noise: Noise) -> Made:
    subject, time = np.repeat(range(10), 4), rng.uniform(0, 3, 40)
    values = noise(40) + noise(10)[subject] + noise(10)[subject] * time[:, None]
    return Made(values, {"id": subject, "time": time}, time, {"formula": "~ time", "subject": "id"})


def uneven_visits(rng: Generator, noise: Noise) -> Made:
    subject = np.append(np.repeat(range(10), 6), range(10, 14))
    sheet = {"id": subject, "group": np.where(subject < 10, "A", "B")}
    return Made(noise(64) + 0.4 * noise(14)[subject], sheet, subject >= 10, {"formula": "~ group", "subject": "id"})


def curved_covariate(rng: Generator, noise: Noise) -> Made:
    group = labels(15, 15)
    age = rng.normal(size=30) * np.where(group == "B", 1.6, 0.6)
    values = noise(30) + np.outer(age**2, rng.normal(0, 0.5, GENES))
    return Made(values, {"group": group, "age": age}, group == "B", {"formula": "~ age + group"})


DESIGNS: dict[str, Callable[[Generator, Noise], Made]] = {
    "15 v 15, 10 covariates": covariates,
    "a batch twice as noisy, that goes with the labels": noisy_batch,
    "`B - A`, 6 each, among groups half as noisy": contrast,
    "the same, 3 each": partial(contrast, each=3),
    "the same, all equally noisy": partial(contrast, each=3, others=1),
    "2 x 2 interaction, 5 each": interaction,
    "the same, with a cell of 3 that is twice as noisy": partial(interaction, sizes=(8, 8, 8, 3), noisier=2),
    "a skewed dose, 12 samples": outcome,
    "the same, 30 samples, noise rising with it": partial(outcome, n=30, rising=0.5),
    "group x time, 6 + 6 subjects": course,
    "the same, with `strata` for `subject`": partial(course, strata="id"),
    "the same, 3 + 3 subjects": partial(course, sizes=(3, 3)),
    "group x `ns(time, 2)`, a fifth of the visits missing": partial(
        course, missing=0.2, formula="~ group * ns(time, 2)"
    ),
    "time, in 12 subjects": partial(course, formula="~ factor(time)", test="time"),
    "group, given time, a fifth missing": partial(course, missing=0.2, formula="~ factor(time) + group", test="group"),
    "group at the first visit": partial(course, test="group"),
    "all cell types of 5 v 5 donors, with `subject`": partial(cell_types, subject="who"),
    "the same, without": cell_types,
    "3 v 3, half of the genes with gaps": gaps,
    "8 v 8 and a covariate, the same gaps": partial(gaps, n=16, formula="~ age + group"),
    "a crossover, 8 + 4 subjects": crossover,
    "time, where each subject has its own slope": own_slopes,
    "10 subjects of 6 samples v 4 of one": uneven_visits,
    "a covariate that acts by its square, and spreads more in one class": curved_covariate,
}


def run(name: str, source: Callable[[Generator], Noise], true: float, seed: int) -> tuple[bool, bool, float]:
    """Return whether the band errs, whether it is marked doubtful, and the share of the true genes that it assures."""
    rng = np.random.default_rng(seed)
    made, is_true = DESIGNS[name](rng, source(rng)), np.arange(GENES) % 10 < 10 * true
    values = 10 + made.values + np.outer(made.effect, 3 * rng.choice([-1, 1], GENES) * is_true)
    found = analysed(rk.Study(pd.DataFrame(values), None, pd.DataFrame(made.sheet)), seed, **made.options)
    return found.band.bound(~is_true).min_true > 0, bool(found.null.caveats), found.band.bound(is_true).min_true / 100


def row(name: str) -> list[str]:
    found = {
        (source, true): np.array([run(name, source, true, seed) for seed in range(RUNS)])
        for source in (simulated, real)
        for true in (0, 0.1)
    }
    every = np.concatenate(list(found.values()))
    unmarked = percent(every[:, 0] * (1 - every[:, 1]))
    rates = [f"{100 * own[:, 0].mean():.1f}" for own in found.values()]
    return [name, *rates, f"{every[:, 1].mean():.0%}", unmarked, f"{found[real, 0.1][:, 2].mean():.0%}"]


def main() -> None:
    header = ["design", "simulated", "with true genes", "real", "with true genes", "doubtful", "errs unmarked", "power"]
    print_table(header, in_parallel(row, [(name,) for name in DESIGNS]))
