"""The scale of the values."""

import numpy as np

from resampk._support.arrays import FloatArray


def looks_unlogged(sketch: FloatArray) -> bool:
    """Intensities and ratios have a long tail upwards, which their logarithms lack."""
    values = sketch[np.isfinite(sketch)]
    if len(values) < 100:
        return False
    low, middle, high = np.quantile(values[:: 1 + len(values) // 5000], [0.01, 0.5, 0.99])
    are_ratios = values.min() > 0 and low < 0.5 * middle and 0.5 < middle < 2
    return bool((high > 50 or are_ratios) and high - middle > 3 * (middle - low))
