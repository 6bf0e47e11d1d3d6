"""Error rates with a few samples: on normal errors, where rotations are exact, and on real noise."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import resampk as rk
from benchmarks import limma
from benchmarks.measure import print_table
from benchmarks.validation.runs import one_class, percent
from resampk.data.counts import for_users
from resampk.data.matrix import as_matrix
from resampk.data.sizes import Normalisation

RUNS, SPLITS, GENES = 4000, 400, 500


def simulated(covariates: int, correlation: float, true: float) -> list[str]:
    """3 against 3. The genes' variances come from the model that the prior assumes, with 4 degrees of freedom."""
    y, is_null, errors = np.arange(6) % 2, np.arange(GENES) % 10 >= 10 * true, []
    for seed in range(RUNS):
        rng = np.random.default_rng(seed)
        shared, others = (
            rng.normal(size=(6, 5)).repeat(GENES // 5, axis=1),
            rng.normal(size=(6, covariates)) + y[:, None],
        )
        X = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=(6, GENES))
        X = (X + np.outer(y, rng.normal(0, 4, GENES) * ~is_null)) * np.sqrt(4 / rng.chisquare(4, GENES))
        X += rng.uniform(4, 12, GENES) + others @ rng.normal(size=(covariates, GENES))
        options = {"covariates": others if covariates else None, "n_resamples": 199, "k_max": 30, "n_jobs": 1}
        errors.append(own := [])
        for statistic in ("t", "moderated"):
            null = rk.resample(X, y, statistic=statistic, group=rk.Rotations(), rng=seed, **options)
            own.append((null.kfwer(1, delta=None).rejected & is_null).any())
            own.append(null.uniform(delta=None).bound(is_null).min_true > 0)
    return [str(covariates), str(correlation), f"{true:.0%}", *map(percent, np.transpose(errors))]


def splits(name: str, size: int) -> Iterator[tuple[pd.DataFrame, pd.Series]]:
    whole, rng = one_class(name), np.random.default_rng(size)
    for _ in range(SPLITS):
        X = whole.iloc[rng.choice(len(whole), 2 * size, replace=False)]
        y = pd.Series(np.arange(2 * size) % 2, X.index)
        X = for_users(as_matrix(X), y, Normalisation()) if name.startswith("yeast48") else X
        yield X.loc[:, X.nunique() > 1] if name == "Golub" else X, y


def real(name: str, size: int) -> list[str]:
    errors = []
    for seed, (X, y) in enumerate(splits(name, size)):
        found = rk.analyze(X, y, n_resamples=2000, rng=seed, n_jobs=1)
        errors.append([found.band.bound(found.null.tested).min_true > 0, found.kfwer.rejected.sum() >= 10])
    fits = limma.fit(((X.to_numpy(), np.ones(len(y)), y.to_numpy()) for X, y in splits(name, size)), trend=True)
    theirs = [(fit["bh"] <= 0.05).any() for fit in fits]
    return [name, str(size), found.null.analysis.group, *map(percent, np.transpose(errors)), percent(theirs)]


def main() -> None:
    quiet: dict[str, Any] = {"initializer": warnings.simplefilter, "initargs": ("ignore", rk.ResampkWarning)}
    with ProcessPoolExecutor(**quiet) as pool:
        settings = [(0, 0.0, 0.0), (2, 0.8, 0.0), (0, 0.0, 0.3), (0, 0.8, 0.1), (0, 0.8, 0.3), (2, 0.8, 0.3)]
        header = ["covariates", "correlation", "true", "t, k = 1", "t, band", "moderated, k = 1", "moderated, band"]
        print_table(header, list(pool.map(simulated, *zip(*settings, strict=True))))
        cases = [(name, size) for name in ("yeast48", "yeast48, all", "Golub", "Alon") for size in (3, 4, 5)]
        header = ["one class of", "a side", "by", "band", "k = 10", "limma with BH"]
        print_table(header, list(pool.map(real, *zip(*cases, strict=True))))
