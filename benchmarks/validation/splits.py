"""Real replicates of one condition, split at random: studies in which no check should find anything."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import resampk as rk
from benchmarks.validation.faults import Made
from benchmarks.validation.runs import one_class

GENES = 2000


def split(
    rng: Generator, pool: str, sizes: tuple[int, int], true: float = 0.0, noisier: float = 1.0, **options: Any
) -> Made:
    """Two classes, with a sheet of columns that mean nothing. On arrays, class b can be made `noisier`."""
    X, y = one_class(pool), np.repeat([0, 1], sizes)
    n, genes = len(y), np.sort(rng.permutation(X.shape[1])[:GENES])
    X = X.iloc[rng.permutation(len(X))[:n], genes]
    is_null = rng.random(len(genes)) >= true
    signs = rng.choice([-1, 1], len(genes)) * ~is_null
    if pool == "yeast48":  # Counts: a true gene loses half of its reads in one class.
        X = X * 0 + rng.binomial(X.to_numpy(int), np.where(np.outer(2 * y - 1, signs) < 0, 0.5, 1.0))
        options = {"counts": True} | options
    else:
        X = X + (noisier - 1) * y[:, None] * (X - one_class(pool).iloc[:, genes].mean()) + np.outer(y, signs)
    sheet = {
        "class": np.array(["a", "b"])[y],
        "sex": rng.permutation(np.resize(["f", "m"], n)),
        "lane": rng.permutation(np.resize(["L1", "L2", "L3", "L4"], n)),
        "age": rng.integers(30, 60, n),
        "replicate": np.concatenate([np.arange(size) for size in sizes]),
        "cage": [f"{label}{place // 2}" for label, size in zip("ab", sizes, strict=True) for place in range(size)],
    }
    samples = pd.DataFrame(sheet, X.index)
    return {"data": rk.Study(X, samples["class"], samples), **options}, is_null
