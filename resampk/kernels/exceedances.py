"""Counting, from screened values, how often each gene reaches its own observed score."""

import numpy as np

from resampk._support.arrays import Array, IntArray
from resampk.kernels.jit import kernel
from resampk.kernels.lanes import at_least, differs, load, maximum, minimum, store
from resampk.kernels.top_genes import write_places


@kernel
def count_or_list(screened: Array, side: int, under: Array, over: Array, counts: Array) -> tuple[IntArray, IntArray]:
    """Count in `counts` the values that pass `over`, and list the others that reach `under`.

    All are int16, and padded like a row of `screened`.
    """
    width, starts = screened.shape[1], np.zeros(len(screened) + 1, np.int64)
    up, down, genes = (
        np.int16(side or 1),
        np.int16(side or -1),
        np.empty(len(screened) * width // 16 + 2 * width, np.int32),
    )
    end = 0
    for r in range(len(screened)):
        if end + width + 4 > len(genes):
            full, genes = genes, np.empty(2 * len(genes), np.int32)
            for i in range(end):
                genes[i] = full[i]
        for at in range(0, width, 64):
            value = load(screened, r * width + at, 64)
            value, high = maximum(value * up, value * down), load(over, at, 64)
            passed = differs(minimum(value, high), value)
            store(counts, at, load(counts, at, 64) + passed)
            missed = differs(maximum(value, load(under, at, 64)), value)
            end = write_places(~at_least(passed + missed, 1), at, genes, end)
        starts[r + 1] = end
    return starts, genes[:end]
