"""Realised error rates and power, at alpha = 0.05 with no delta, which is the sharpest test."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from multiprocessing import get_context

import numpy as np

import resampk as rk
from benchmarks.measure import golub, print_table
from resampk._support.arrays import FloatArray

RUNS, GENES, SAMPLES, SHIFT = 1000, 1000, 40, 1.0
TEMPLATES = ["geometric", "simes", "beta", "learned"]
METHODS = ["k = 1", "k = 1, step-down", "k = 10", *TEMPLATES, "geometric, step-down"]
Noise = Callable[[np.random.Generator], FloatArray]


def blocks(size: int, rho: float) -> Noise:
    def noise(rng: np.random.Generator) -> FloatArray:
        shared = np.repeat(rng.normal(size=(SAMPLES, GENES // size)), size, axis=1)
        return np.sqrt(rho) * shared + np.sqrt(1 - rho) * rng.normal(size=(SAMPLES, GENES))

    return noise


@cache
def golub_residuals() -> FloatArray:
    X, y = golub()
    residuals = X - np.array([X[y == label].mean(axis=0) for label in (0, 1)])[y]
    return residuals / residuals.std(axis=0)


NOISES: dict[str, Noise] = {
    "independent": blocks(1, 0),
    "blocks": blocks(50, 0.7),
    "equicorrelated": blocks(GENES, 0.5),
    "heavy tails": lambda rng: blocks(50, 0.7)(rng) / np.sqrt(rng.chisquare(3, (SAMPLES, 1)) / 3),
    "Golub": lambda rng: golub_residuals()[np.ix_(rng.permutation(72)[:SAMPLES], rng.permutation(7129)[:GENES])],
}


def one_run(noise: Noise, share: float, rng: np.random.Generator) -> list[tuple[bool, int]]:
    """Return, for each method, whether it erred, and how many true genes it rejected or assured."""
    y, is_true = np.arange(SAMPLES) % 2, rng.permutation(GENES) < share * GENES
    X = noise(rng) + SHIFT * np.outer(y, is_true * rng.choice([-1, 1], GENES))
    null = rk.resample(X, y, statistic="t", n_resamples=999, rng=rng, n_jobs=1, progress=False)
    lists = [null.kfwer(k, delta=None, step_down=down) for k, down in [(1, False), (1, True), (10, False)]]
    bands = [null.uniform(delta=None, template=name, step_down=False) for name in TEMPLATES] + [
        null.uniform(delta=None)
    ]
    return [(found.rejected[~is_true].sum() >= found.k, found.rejected[is_true].sum()) for found in lists] + [
        (band.bound(~is_true).min_true > 0, band.bound(null.tested).min_true) for band in bands
    ]


def scenario(name: str, share: float) -> FloatArray:
    rng = np.random.default_rng([list(NOISES).index(name), round(100 * share)])
    return np.mean([one_run(NOISES[name], share, rng) for _ in range(RUNS)], axis=0).T


def main() -> None:
    cases = list(product(NOISES, (0, 0.05, 0.5)))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = list(zip(cases, pool.map(scenario, *zip(*cases, strict=True)), strict=True))
    header = ["dependence", "true", *METHODS]
    rates = [
        [name, f"{share:.0%}", *(f"{100 * p:.1f} ± {100 * np.sqrt(p * (1 - p) / RUNS):.1f}" for p in errors)]
        for (name, share), (errors, _) in results
    ]
    powers = [
        [name, f"{share:.0%}", *(f"{100 * count / (share * GENES):.1f}" for count in found)]
        for (name, share), (_, found) in results
        if share
    ]
    print_table(header, rates)
    print_table(header, powers)
