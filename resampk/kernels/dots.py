"""Exact inner products of listed genes with their resample's weights.

Genes and weights may be stored in any type, and are padded to a multiple of 8 samples. Sums are in float64 and in a
fixed order, so that their bits depend neither on the processor nor on which other genes are listed.
"""

import numpy as np

from resampk._support.arrays import Array, FloatArray, IntArray
from resampk.kernels.jit import inline, kernel
from resampk.kernels.lanes import convert, fill, load, prefetch, total

_PANEL_BYTES = 1 << 18


@inline
def _read(values: Array, at: int) -> Array:
    return convert(load(values, at, 8), np.float64)


@inline
def _dot(values: Array, start: int, weights: Array, other: int, width: int) -> float:
    sums = fill(0.0, 8)
    for at in range(0, width, 8):
        sums += _read(values, start + at) * _read(weights, other + at)
    return total(sums)


@inline
def _four_dots(values: Array, genes: IntArray, i: int, weights: Array, other: int, out: FloatArray) -> None:
    """Do what `_dot` does for four genes at once, which share the reading of the weights."""
    width, a = values.shape[1], fill(0.0, 8)
    b = c = d = a
    firsts = genes[i] * width, genes[i + 1] * width, genes[i + 2] * width, genes[i + 3] * width
    for at in range(0, width, 8):
        weight = _read(weights, other + at)
        a += _read(values, firsts[0] + at) * weight
        b += _read(values, firsts[1] + at) * weight
        c += _read(values, firsts[2] + at) * weight
        d += _read(values, firsts[3] + at) * weight
    out[i], out[i + 1], out[i + 2], out[i + 3] = total(a), total(b), total(c), total(d)


@kernel
def dots(values: Array, weights: Array, starts: IntArray, genes: IntArray) -> FloatArray:
    """Return `values[gene] @ weights[resample]` for every listed gene. Each list is in rising order.

    Genes are taken a panel at a time, which is read from memory once for all resamples.
    """
    width, out, cursors = values.shape[1], np.empty(len(genes)), starts[:-1].copy()
    panel = max(1, _PANEL_BYTES // (width * values.itemsize))
    line, lines = 64 // values.itemsize, _PANEL_BYTES // 64 // len(cursors) + 1
    for stop in range(panel, len(values) + panel, panel):
        for r in range(len(cursors)):
            for ahead in range(r * lines, (r + 1) * lines):
                prefetch(values, stop * width + ahead * line)
            i, end = cursors[r], starts[r + 1]
            while i + 3 < end and genes[i + 3] < stop:
                _four_dots(values, genes, i, weights, r * width, out)
                i += 4
            while i < end and genes[i] < stop:
                out[i] = _dot(values, genes[i] * width, weights, r * width, width)
                i += 1
            cursors[r] = i
    return out


@kernel
def dots_and_squares(
    values: FloatArray, weights: Array, starts: IntArray, genes: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return `dots` of the values and of their squares, reading each gene once."""
    width, out, out_squares = values.shape[1], np.empty(len(genes)), np.empty(len(genes))
    for r in range(len(starts) - 1):
        for i in range(starts[r], starts[r + 1]):
            gene, ahead = genes[i] * width, genes[min(i + 8, len(genes) - 1)] * width
            sums = squares = fill(0.0, 8)
            for at in range(0, width, 8):
                prefetch(values, ahead + at)
                value = load(values, gene + at, 8)
                weighted = value * _read(weights, r * width + at)
                sums, squares = sums + weighted, squares + weighted * value
            out[i], out_squares[i] = total(sums), total(squares)
    return out, out_squares


@kernel
def row_dots(values: Array, others: Array) -> FloatArray:
    """Return each row's inner product with the same row of `others`, or with its only one. They need no padding.

    The order of NumPy's own sums can change with the number of rows, and so with the size of a block.
    """
    width, out = values.shape[1], np.empty(len(values))
    for row in range(len(values)):
        other = row if len(others) > 1 else 0
        out[row] = _dot(values, row * width, others, other * width, width - width % 8)
        for at in range(width - width % 8, width):
            out[row] += np.float64(values[row, at]) * others[other, at]
    return out


@kernel
def rescale(products: FloatArray, scales: FloatArray, genes: IntArray) -> FloatArray:
    """Turn inner products into correlations, in place."""
    for i in range(len(products)):
        products[i] = min(max(products[i] * scales[np.uint32(genes[i])], -1.0), 1.0)
    return products
