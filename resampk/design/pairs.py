"""Paired samples and their differences."""

import numpy as np
import pandas as pd

from resampk._support.arrays import Array, FloatArray, IntArray
from resampk.errors import InputError, listing, warn


def find_partners(pairs: pd.Series, codes: IntArray, levels: Array) -> IntArray:
    """Return, for each pair, its row of the reference class and its row of the other."""
    if len(levels) != 2:
        raise InputError(
            f"Pairs compare two classes, but the labels have {len(levels):,} ({listing(levels)}). Choose two "
            "(--classes), or use the pairs as strata (--strata)."
        )
    units, names = pd.factorize(pairs)
    named = np.flatnonzero(units >= 0)
    counts = np.zeros((2, len(names)), int)
    np.add.at(counts, (codes[named], units[named]), 1)
    if (crowded := (counts > 1).any(axis=0)).any():
        raise InputError(
            f"A pair has one sample of each class, but these have more: {listing(names[crowded])}. If they are "
            "repeats, repeats= (--repeats) with the column of the pairs averages them, or sums counts."
        )
    partners = np.zeros_like(counts)
    partners[codes[named], units[named]] = named
    partners = partners[:, counts.all(axis=0)]
    if not partners.size:
        raise InputError(f"No pair has one sample of {levels[0]} and one of {levels[1]}.")
    if len(alone := pairs.index.delete(partners.ravel())):
        warn(f"Left out {len(alone):,} of the {len(pairs):,} samples, which have no partner: {listing(alone, 100)}.")
    return partners


def differences(values: FloatArray, partners: IntArray, stored_as: np.dtype) -> FloatArray:
    """Subtract within pairs. Differences within 4 ulp of their largest operand become equal in size, or 0."""
    reference, other = values[:, partners[0]], values[:, partners[1]]
    with np.errstate(invalid="ignore"):
        raw = np.where(other == reference, 0.0, other - reference)
        largest = np.maximum(np.abs(other), np.abs(reference))
        ulp = np.spacing(largest.astype(np.float32) if stored_as == np.float32 else largest)
        noise = 4 * np.nan_to_num(ulp, nan=0.0)
        size = np.where(np.abs(raw) <= noise, 0.0, np.abs(raw))

        order = np.argsort(size, axis=1, kind="stable")
        rising, noise = np.take_along_axis(size, order, 1), np.take_along_axis(noise, order, 1)
        tied = (np.diff(rising) <= np.maximum(noise[:, 1:], noise[:, :-1])) & (rising[:, :-1] > 0)
    leaders = np.zeros_like(order)
    leaders[:, 1:] = np.maximum.accumulate(np.where(tied, 0, np.arange(1, order.shape[1])), axis=1)
    np.put_along_axis(size, order, np.take_along_axis(rising, leaders, 1), 1)
    return np.ascontiguousarray(np.copysign(size, raw))
