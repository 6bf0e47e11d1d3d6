"""Uniformly random orthonormal frames. Stratum s is the samples `bounds[s]:bounds[s + 1]`."""

import math

import numpy as np

from resampk._support.arrays import Array, FloatArray, IntArray
from resampk.kernels.jit import inline, kernel
from resampk.kernels.random import next_normal, start_state


@kernel
def random_frames(count: int, fixed: FloatArray, bounds: IntArray, key: Array, start: int, stop: int) -> FloatArray:
    """Draw `count` orthonormal rows, orthogonal to the strata and to the rows of `fixed`, for each index.

    Normal vectors look the same in every rotation, and so do their projections and Gram-Schmidt's frame of them.
    """
    out = np.empty((stop - start, count, fixed.shape[1]))
    for r in range(stop - start):
        state = start_state(key, start + r)
        for c in range(count):
            row = out[r, c]
            for i in range(len(row)):
                state, row[i] = next_normal(state)
            for _ in range(2):  # The second round removes the rounding of the first.
                for s in range(len(bounds) - 1):
                    _subtract_mean(row[bounds[s] : bounds[s + 1]])
                for other in range(len(fixed)):
                    _subtract_part_along(row, fixed[other])
                for other in range(c):
                    _subtract_part_along(row, out[r, other])
            length = math.sqrt(_product(row, row))
            for i in range(len(row)):
                row[i] /= length
    return out


@inline
def _product(one: FloatArray, other: FloatArray) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@inline
def _subtract_mean(part: FloatArray) -> None:
    total = 0.0
    for value in part:
        total += value
    for i in range(len(part)):
        part[i] -= total / len(part)


@inline
def _subtract_part_along(row: FloatArray, direction: FloatArray) -> None:
    along = _product(row, direction)
    for i in range(len(row)):
        row[i] -= along * direction[i]
