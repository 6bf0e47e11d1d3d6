"""Screened values of the statistics that need more than one inner product. All arrays are alike in shape."""

import numpy as np

from resampk.arrays import Array
from resampk.kernels.jit import kernel
from resampk.kernels.lanes import convert, load, maximum, minimum, sqrt, store


@kernel
def divide_by_root(sums: Array, squares: Array, slope: float, offset: float, least: float) -> None:
    """Replace `sums` by sums / sqrt(max(slope * squares + offset, least)), kept within int16."""
    for at in range(0, sums.size, 32):
        spread = maximum(convert(load(squares, at, 32), np.float32) * slope + offset, least)
        ratio = convert(load(sums, at, 32), np.float32) / sqrt(spread)
        store(sums, at, convert(minimum(maximum(ratio, -32767.0), 32767.0), np.int16))
