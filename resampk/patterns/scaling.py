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


def lengths(values: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("ij,ij->i", values, values))


def standardised(values: FloatArray, design: Design) -> FloatArray:
    """Centre each gene, and give it length 1."""
    from resampk.kernels.preparation import standardise

    out = padded_empty(*values.shape)
    standardise(values, design.strata.bounds, out)
    return out


def ranked(values: FloatArray, design: Design) -> FloatArray:
    """Return centred midranks, doubled to whole numbers so that their sums are exact."""
    from resampk.kernels.preparation import centred_ranks

    out, step = padded_empty(*values.shape), max(1, _RANKED_AT_ONCE // design.n_samples)
    for first in range(0, len(values), step):
        part = values[first : first + step]
        centred_ranks(part, np.argsort(part, axis=1), out[first : first + step], 0)
    return out


def narrowed(ranks: FloatArray) -> Array:
    """Store ranks in 16 bits where they fit. Scoring waits on memory, and this is a quarter of it."""
    return padded(ranks, np.int16) if ranks.shape[1] < 1 << 15 else ranks
