"""Genes and labels in the layout of the kernels: samples sorted by stratum, rows padded with zeros."""

from typing import Any

import numpy as np

from resampk.arrays import Array, FloatArray
from resampk.design import Design

_RANKED_AT_ONCE = 1 << 17  # cells, so that the sort's indices stay in the cache


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> Array:
    """Allocate an array that begins on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def padded_empty(rows: int, n_samples: int, dtype: Any = float) -> Array:
    out = aligned_empty((rows, -(-n_samples // 8) * 8), dtype)
    out[:, n_samples:] = 0
    return out


def padded(values: Array, dtype: Any = float) -> Array:
    out = padded_empty(len(values), values.shape[1], dtype)
    out[:, : values.shape[1]] = values
    return out


def inner(values: FloatArray, others: FloatArray) -> FloatArray:
    from resampk.kernels.dots import row_dots

    return row_dots(np.ascontiguousarray(values), np.ascontiguousarray(others))


def lengths(values: FloatArray) -> FloatArray:
    return np.sqrt(inner(values, values))


def standardised(values: FloatArray, design: Design) -> FloatArray:
    """Centre each gene within its strata (unless it is one sample), and give it length 1. Gaps become 0."""
    from resampk.kernels.preparation import standardise

    out = padded_empty(*values.shape)
    standardise(design.strata.sort(values), design.centring, out)
    return out


def ranked(values: FloatArray, design: Design) -> FloatArray:
    """Return centred or signed midranks. Without strata they are whole numbers, so that their sums are exact."""
    from resampk.kernels.preparation import centred_ranks

    out, step = padded_empty(*values.shape), max(1, _RANKED_AT_ONCE // design.n_samples)
    for first in range(0, len(values), step):
        part = design.strata.sort(values[first : first + step])
        order = np.argsort(np.abs(part) if design.one_sample else part, axis=1)
        centred_ranks(part, order, design.centring, out[first : first + step])
    return out


def narrowed(ranks: FloatArray, design: Design) -> Array:
    """Store ranks in 16 bits where they fit. Scoring waits on memory, and this is a quarter of it."""
    return padded(ranks, np.int16) if len(design.strata) == 1 and design.n_samples < 1 << 14 else ranks
