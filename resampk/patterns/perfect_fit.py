"""What the least-squares statistics do where the labels explain nearly all of a gene."""

import numpy as np

from resampk.arrays import FloatArray

# A residual found by subtraction has few digits left under this share. It is then summed directly.
NEARLY_PERFECT = 1e-4


def zero_if_rounding(residual: FloatArray, n_samples: int) -> FloatArray:
    """Take as 0 the residual sum of squares of a gene of length 1 that rounding alone could have left."""
    return np.where(residual > n_samples * (4 * np.finfo(float).eps) ** 2, residual, 0.0)
