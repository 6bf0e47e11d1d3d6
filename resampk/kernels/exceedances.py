"""Counting, from screened values, how often each gene reaches its own observed score."""

import numpy as np

from resampk._support.arrays import Array, FloatArray, IntArray
from resampk.kernels.jit import kernel
from resampk.kernels.lanes import at_least, convert, load, lowest_bit, maximum, minimum, store
from resampk.kernels.top_genes import first_bits


@kernel
def count_or_list(
    screened: Array, n_genes: int, side: int, slack: FloatArray, under: Array, over: Array, counts: Array
) -> tuple[IntArray, IntArray]:
    """Count in `counts` the values that pass `over` by their slack, and list those not that far below `under`.

    `under`, `over` and `counts` are int32, and padded like a row of `screened`.
    """
    width, starts = screened.shape[1], np.zeros(len(slack) + 1, np.int64)
    up, down, genes, end = np.int16(side or 1), np.int16(side or -1), np.empty(4 * width, np.int32), 0
    for r in range(len(slack)):
        if end + width + 1 > len(genes):
            full, genes = genes, np.empty(2 * len(genes), np.int32)
            for i in range(end):
                genes[i] = full[i]
        margin = np.int32(min(np.ceil(slack[r]), 1e6))
        for at in range(0, n_genes, 64):
            value = load(screened, r * width + at, 64)
            wide = convert(maximum(value * up, value * down), np.int32)
            beyond = wide - load(over, at, 64) - margin
            store(counts, at, load(counts, at, 64) + minimum(maximum(beyond, 0), 1))
            bits = at_least(wide - load(under, at, 64), -margin) & ~at_least(beyond, 1) & first_bits(n_genes - at)
            while bits:
                genes[end], end, bits = at + lowest_bit(bits), end + 1, bits & (bits - np.uint64(1))
        starts[r + 1] = end
    return starts, genes[:end]
