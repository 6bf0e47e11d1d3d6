"""Exact inner products of listed genes with their resample's weights."""

import numpy as np

from resampk.arrays import Array, FloatArray, IntArray
from resampk.kernels.jit import kernel
from resampk.kernels.lanes import convert, fill, load, prefetch, total


@kernel
def dots(values: Array, weights: FloatArray, starts: IntArray, genes: IntArray) -> FloatArray:
    """Return `values[gene] @ weights[resample]` for every listed gene, in float64.

    Both are padded to a multiple of 8 samples. The order of each sum is fixed, so its bits do not depend
    on which other genes are listed.
    """
    width, out = values.shape[1], np.empty(len(genes))
    for r in range(len(starts) - 1):
        for i in range(starts[r], starts[r + 1]):
            gene, ahead = genes[i] * width, genes[min(i + 8, len(genes) - 1)] * width
            sums = fill(0.0, 8)
            for at in range(0, width, 8):
                prefetch(values, ahead + at)
                sums += convert(load(values, gene + at, 8), np.float64) * load(weights, r * width + at, 8)
            out[i] = total(sums)
    return out


@kernel
def dots_and_squares(
    values: FloatArray, weights: FloatArray, starts: IntArray, genes: IntArray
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
                weighted = value * load(weights, r * width + at, 8)
                sums, squares = sums + weighted, squares + weighted * value
            out[i], out_squares[i] = total(sums), total(squares)
    return out, out_squares


@kernel
def row_dots(values: FloatArray, others: FloatArray) -> FloatArray:
    """Return each row's inner product with the same row of `others`, or with its only one.

    The order of NumPy's own sums can change with the number of rows, and so with the size of a block.
    """
    width, out = values.shape[1], np.empty(len(values))
    for row in range(len(values)):
        other, sums = row if len(others) > 1 else 0, fill(0.0, 8)
        for at in range(0, width - 7, 8):
            sums += load(values, row * width + at, 8) * load(others, other * width + at, 8)
        out[row] = total(sums)
        for at in range(width - width % 8, width):
            out[row] += values[row, at] * others[other, at]
    return out
