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


def batches(rng: Generator, true: float = 0.0, noisier: float = 1.0, **options: Any) -> Made:
    """A batch of 16 that is split evenly between the classes, and one of 44 that is nearly all of class a."""
    small = np.arange(60) < 16
    y = np.where(small, np.arange(60) % 2, np.arange(60) >= 56).astype(int)
    effects, is_null = _truth(rng, y, true, 2.0)
    X = _noise(rng, 60) * np.where(small, noisier, 1)[:, None] + np.outer(small, rng.normal(size=GENES)) + effects
    return {"data": _study(rng, X, y, batch=np.where(small, "x", "y")), **options}, is_null


def unequal_classes(
    rng: Generator,
    true: float = 0.0,
    sizes: tuple[int, int] = (30, 10),
    noisier: float = 1.5,
    noisy: float = 1.0,
    **options: Any,
) -> Made:
    """Two classes with equal means, of which b is `noisier`. The first sample is `noisy` times as noisy."""
    y = np.repeat([0, 1], sizes)
    effects, is_null = _truth(rng, y, true, 2.0)
    noise = _noise(rng, len(y)) * noisier ** y[:, None]
    noise[0] *= noisy
    return {"data": _study(rng, noise + effects, y), **options}, is_null


def interaction(rng: Generator, true: float = 0.0, noisier: float = 1.0, **options: Any) -> Made:
    """Two classes with and without a drug. Class b with the drug has 4 samples, not 10, and is `noisier`."""
    y, drug = np.repeat([0, 0, 1, 1], [10, 10, 10, 4]), np.repeat([0, 1, 0, 1], [10, 10, 10, 4])
    effects, is_null = _truth(rng, y * drug, true, 3.0)
    X = _noise(rng, 34) * noisier ** (y * drug)[:, None] + np.outer(drug, rng.normal(size=GENES)) + effects
    study = _study(rng, X, y, drug=np.array(["no", "yes"])[drug])
    return {"data": study, "formula": "~ class * drug", **options}, is_null


def doses(rng: Generator, true: float = 0.0, noisier: float = 1.0, **options: Any) -> Made:
    """Forty doses with a long tail. The noise rises with the dose, and is `noisier` times as large at the highest."""
    dose = rng.lognormal(0, 0.8, 40)
    effects, is_null = _truth(rng, dose, true, 1.0)
    X = _noise(rng, 40) * (1 + (noisier - 1) * dose / dose.max())[:, None] + effects
    return {"data": _study(rng, X, np.arange(40) % 2, dose=dose), "formula": "~ age + dose", **options}, is_null


def visits(rng: Generator, true: float = 0.0, spread: float = 1.0, each: int = 3, **options: Any) -> Made:
    """Six subjects in each class, on `each` days. The column `ind` names them, and `nr` numbers them in their class."""
    subject, day = np.divmod(np.arange(12 * each), each)
    effects, is_null = _truth(rng, subject % 2, true, 3.0)
    X = spread * _noise(rng, 12)[subject] + rng.normal(size=(each, GENES))[day] + _noise(rng, len(day)) + effects
    columns = {"ind": [f"i{own}" for own in subject], "nr": [f"n{own // 2}" for own in subject]}
    return {"data": _study(rng, X, subject % 2, day=[f"d{own}" for own in day], **columns), **options}, is_null


def cell_types(rng: Generator, true: float = 0.0, **options: Any) -> Made:
    """Five donors in each class, with two samples of each of four cell types. All of b is tested against all of a."""
    donor, kind = np.divmod(np.arange(80) // 2, 4)
    effects, is_null = _truth(rng, donor % 2, true, 3.0)
    X = _noise(rng, 10)[donor] + rng.normal(size=(4, GENES))[kind] + _noise(rng, 80) + effects
    group = [f"{'ab'[own % 2]}{'BKMT'[cell]}" for own, cell in zip(donor, kind, strict=True)]
    study = _study(rng, X, donor % 2, donor=[f"d{own}" for own in donor], group=group)
    test = "(bB + bK + bM + bT)/4 - (aB + aK + aM + aT)/4"
    return {"data": study, "formula": "~ group", "test": test, "repeats": "donor", **options}, is_null


def litters(rng: Generator, true: float = 0.0, spread: float = 1.0, **options: Any) -> Made:
    """Twelve litters of six, in each of which five animals are of one class."""
    litter = np.arange(72) // 6
    y = (litter + (np.arange(72) % 6 == 0)) % 2
    effects, is_null = _truth(rng, y, true, 2.0)
    X = spread * _noise(rng, 12)[litter] + _noise(rng, 72) + effects
    return {"data": _study(rng, X, y, litter=[f"l{own}" for own in litter]), **options}, is_null


def near_copies(rng: Generator, true: float = 0.0, **options: Any) -> Made:
    """Six samples in each class, each measured twice, of which the sheet says nothing."""
    sample = np.arange(24) // 2
    effects, is_null = _truth(rng, sample % 2, true, 2.0)
    X = _noise(rng, 12)[sample] + 0.2 * rng.normal(size=(24, GENES)) + effects
    return {"data": _study(rng, X, sample % 2, replicate=np.arange(24)), **options}, is_null
