"""What the simulations on real noise share."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import resampk as rk
from benchmarks import studies
from data_loaders import load_alon, load_golub


def percent(errors: Any) -> str:
    rate = float(np.mean(errors))
    return f"{100 * rate:.1f} ± {100 * np.sqrt(rate * (1 - rate) / len(errors)):.1f}"


@cache
def one_class(name: str) -> pd.DataFrame:
    if name.startswith("yeast48"):
        study = studies.read("yeast48")
        return study.X[
            ((study.y == "WT") != name.endswith("snf2")) & ((study.samples["bad"] == 0) | name.endswith("all"))
        ]
    if name == "Alon":
        return np.log2((study := load_alon()).X[study.y == "tumor"])
    X = (study := load_golub()).X.clip(100, 16_000)  # the usual floor, ceiling and filter
    return np.log2(X.loc[study.y == "ALL", (X.max() > 5 * X.min()) & (X.max() > 500 + X.min())])


def analysed(study: Any, seed: int, **options: Any) -> rk.StudyFindings:
    """The default analysis, but with few resamples, and no delta to leave slack."""
    return rk.analyze(study, n_resamples=199, delta=None, rng=seed, n_jobs=1, overview=False, **options)


def in_parallel(row: Callable[..., list[str]], cases: list[tuple[Any, ...]]) -> list[list[str]]:
    with ProcessPoolExecutor(initializer=warnings.simplefilter, initargs=("ignore", rk.ResampkWarning)) as pool:
        return list(pool.map(row, *zip(*cases, strict=True)))
