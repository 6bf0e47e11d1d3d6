"""Centring and ranking genes. Arrays are genes x samples, and a gap is NaN on entry and 0 on exit."""

import math

import numpy as np

from resampk.arrays import FloatArray, IntArray
from resampk.kernels.jit import kernel


@kernel
def standardise(values: FloatArray, bounds: IntArray, out: FloatArray) -> None:
    """Centre each gene within the strata in `bounds`, if there are any, and give it length 1."""
    for gene in range(len(values)):
        raw, row, largest = values[gene], out[gene], 0.0
        for value in raw:
            largest = abs(value) if abs(value) > largest else largest
        # A power of two changes no digit, and keeps squares from overflowing or vanishing.
        scale = math.ldexp(1.0, min(-math.frexp(largest)[1], 1000))
        for i in range(len(raw)):
            row[i] = raw[i] * scale
        for s in range(len(bounds) - 1):
            # Measuring from one of the values keeps every digit of a small spread around a large mean.
            part, origin, total, count = row[bounds[s] : bounds[s + 1]], np.nan, 0.0, 0
            for value in part:
                if value == value:
                    origin = origin if count else value
                    total, count = total + (value - origin), count + 1
            mean = total / count
            for i in range(len(part)):
                part[i] = (part[i] - origin) - mean
        squares = 0.0
        for i in range(len(raw)):
            row[i] = row[i] if row[i] == row[i] else 0.0
            squares += row[i] * row[i]
        scale = 1 / math.sqrt(squares)
        for i in range(len(raw)):
            row[i] *= scale


@kernel
def centred_ranks(values: FloatArray, order: IntArray, out: FloatArray, first: int) -> None:
    """Write twice each midrank's distance from the mean rank, a whole number, from column `first` on.

    `order` sorts each gene, with its gaps last.
    """
    for gene in range(len(values)):
        raw, places, count = values[gene], order[gene], values.shape[1]
        while count and np.isnan(raw[places[count - 1]]):
            count -= 1
            out[gene, first + places[count]] = 0.0
        low = 0
        while low < count:
            high, value = low + 1, raw[places[low]]
            while high < count and raw[places[high]] == value:
                high += 1
            for i in range(low, high):
                out[gene, first + places[i]] = low + high - count
            low = high
