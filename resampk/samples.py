"""Matching what is known about the samples (labels, strata, covariates) to the rows of the matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from resampk.arrays import IntArray
from resampk.errors import InputError, listing


def per_sample(name: str, values: Any, samples: pd.Index) -> pd.Series:
    """Return one value for each sample, none of them missing: by name where both sides have names."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if not isinstance(values, pd.Series):
        shape = np.shape(values)
        if len(shape) != 1 and shape[1:] != (1,):
            raise InputError(f"{name} must hold one value for each sample; its shape is {shape}.")
        values = pd.Series(np.ravel(values) if len(shape) > 1 else values)
        values.index = _unnamed(len(values))
    if _both_named(values.index, samples) and not values.index.equals(samples):
        values = _by_name(name, values, samples)
    if len(values) != len(samples):
        raise InputError(
            f"{name} has {len(values):,} values, but X has {len(samples):,} rows. X must be samples x genes."
        )
    values = values.set_axis(samples)
    if values.isna().any():
        raise InputError(f"{name} has no value for sample {listing(samples[values.isna()])}.")
    return values


_POSITION = "row"


def _unnamed(count: int) -> pd.Index:
    return pd.RangeIndex(count, name=_POSITION)


def sample_index(X: Any, count: int) -> pd.Index:
    """Return the sample names of a data frame, or else row numbers that are never matched as names."""
    return X.index if isinstance(X, pd.DataFrame) else _unnamed(count)


def _both_named(one: pd.Index, other: pd.Index) -> bool:
    """pandas' default 0, 1, 2, ... names samples only when the other side is numbered too."""
    return not any(
        isinstance(a, pd.RangeIndex) and (a.name == _POSITION or not pd.api.types.is_integer_dtype(b))
        for a, b in ((one, other), (other, one))
    )


def _by_name(name: str, values: pd.Series, samples: pd.Index) -> pd.Series:
    only_X, only_values = samples.difference(values.index), values.index.difference(samples)
    if len(only_X) or len(only_values):
        sides = [(only_X, "X"), (only_values, name)]
        found = "; ".join(f"only in {side}: {listing(names)}" for names, side in sides if len(names))
        raise InputError(f"X and {name} name different samples ({found}). X must be samples x genes.")
    for index in (samples, values.index):
        if index.has_duplicates:
            repeated = listing(index[index.duplicated()].unique())
            raise InputError(f"X and {name} are in different orders, and these names repeat: {repeated}.")
    return values.reindex(samples)


@dataclass(frozen=True, eq=False)
class Strata:
    """The samples sorted by stratum: stratum s is `order[bounds[s]:bounds[s + 1]]`."""

    order: IntArray
    bounds: IntArray

    @classmethod
    def single(cls, n_samples: int) -> "Strata":
        return cls(np.arange(n_samples), np.array([0, n_samples]))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def slices(self) -> list[slice]:
        return [slice(start, stop) for start, stop in zip(self.bounds[:-1], self.bounds[1:], strict=True)]
