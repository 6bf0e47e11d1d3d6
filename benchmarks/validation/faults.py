"""Simulated studies, each clean or with one fault. Each gives the arguments of `analyze`, and which genes are null."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import resampk as rk
from resampk._support.arrays import Array, BoolArray, FloatArray

GENES = 1000
Made = tuple[dict[str, Any], BoolArray]


def _truth(rng: Generator, y: Array, true: float, size: float) -> tuple[FloatArray, BoolArray]:
    is_null = np.arange(GENES) % 100 >= 100 * true
    return np.outer(y, size * rng.choice([-1, 1], GENES) * ~is_null), is_null


def _noise(rng: Generator, n: int, correlation: float = 0.4) -> FloatArray:
    shared = rng.normal(size=(n, GENES // 50)).repeat(50, axis=1)
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=(n, GENES))


def _study(rng: Generator, X: Array, y: Array, **columns: Any) -> rk.Study:
    """Every sheet has the innocent columns that real ones have."""
    n, names = len(y), pd.Index([f"s{i}" for i in range(len(y))])
    sheet = {"class": np.array(["a", "b"])[y], "age": rng.integers(30, 60, n), "sex": rng.choice(["f", "m"], n)}
    sheet |= {"lane": rng.integers(1, 5, n), "replicate": np.arange(n) // 2, "patient": np.arange(n)} | columns
    return rk.Study(pd.DataFrame(X, names), pd.Series(sheet["class"], names, name="class"), pd.DataFrame(sheet, names))


def arrays(
    rng: Generator,
    true: float = 0.0,
    n: int = 20,
    correlation: float = 0.4,
    copies: int = 0,
    noisy: float = 1.0,
    limits: tuple[float, float] | None = None,
    unlogged: bool = False,
    **options: Any,
) -> Made:
    """The last samples are `copies` of the first; the first is `noisy` times as noisy; each class has a limit."""
    y = np.arange(n) % 2
    effects, is_null = _truth(rng, y, true, 2.0)
    noise = _noise(rng, n, correlation)
    noise[0] *= noisy
    X = rng.normal(8, 1.5, GENES) + (noise + effects) * np.sqrt(8 / rng.chisquare(8, GENES)) * 0.5
    X[n - copies :] = X[:copies]
    if limits:
        X[np.take(limits, y)[:, None] > X] = np.nan
    return {"data": _study(rng, 2**X if unlogged else X, y), **options}, is_null


def counts(
    rng: Generator,
    true: float = 0.0,
    n: int = 30,
    deeper: float = 1.0,
    spread: float = 0.1,
    up: float = 0.0,
    **options: Any,
) -> Made:
    """With `up`, that share of the genes is four times as high in class b, which takes reads from the others."""
    y = np.arange(n) % 2
    effects, is_null = _truth(rng, y, true, 1.0)
    if up:
        effects, is_null = np.log(4) * np.outer(y, np.arange(GENES) < up * GENES), np.arange(GENES) >= up * GENES
    means = np.exp(rng.normal(5, 1.2, GENES) + effects + 0.2 * _noise(rng, n, 0.2))
    depths = rng.lognormal(0, spread, n) * deeper**y * (300 * GENES / means.sum(axis=1) if up else 1)
    return {"data": _study(rng, rng.poisson(means * depths[:, None]), y), **options}, is_null


def cells(rng: Generator, true: float = 0.0, each: int = 20, column: str = "donor", **options: Any) -> Made:
    """Six donors, three in each class."""
    donor = np.arange(6 * each) // each
    effects, is_null = _truth(rng, donor % 2, true, 1.0)
    X = 8 + 0.5 * _noise(rng, 6)[donor] + _noise(rng, len(donor)) + effects
    return {"data": _study(rng, X, donor % 2, **{column: [f"d{own}" for own in donor]}), **options}, is_null


def repeated_pairs(rng: Generator, true: float = 0.0, **options: Any) -> Made:
    """Eight patients, whose two samples were each measured three times."""
    sample = np.arange(48) // 3
    effects, is_null = _truth(rng, sample % 2, true, 2.0)
    X = 8 + _noise(rng, 8)[sample // 2] + _noise(rng, 16)[sample] + 0.3 * rng.normal(size=(48, GENES)) + effects
    return {"data": _study(rng, X, sample % 2, patient=[f"p{own // 2}" for own in sample]), **options}, is_null


def unequal_spreads(rng: Generator, true: float = 0.0, **options: Any) -> Made:
    """10 against 30 with equal means, and the 10 half as wide again."""
    y = (np.arange(40) < 10).astype(int)
    effects, is_null = _truth(rng, y, true, 2.0)
    return {"data": _study(rng, _noise(rng, 40) * (1 + 0.5 * y[:, None]) + effects, y), **options}, is_null


def batches(rng: Generator, true: float = 0.0, noisier: float = 1.0, **options: Any) -> Made:
    """A batch of 16 that is split evenly between the classes, and one of 44 that is nearly all of class a."""
    small = np.arange(60) < 16
    y = np.where(small, np.arange(60) % 2, np.arange(60) >= 56).astype(int)
    effects, is_null = _truth(rng, y, true, 2.0)
    X = _noise(rng, 60) * np.where(small, noisier, 1)[:, None] + np.outer(small, rng.normal(size=GENES)) + effects
    return {"data": _study(rng, X, y, batch=np.where(small, "x", "y")), **options}, is_null
