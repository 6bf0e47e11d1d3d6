"""The one rule by which scores are compared, so that sums equal but for rounding count as a tie."""

import numpy as np
from numpy.typing import ArrayLike

from resampk._support.arrays import BoolArray, FloatArray
from resampk.bounds.rows import Rows, pieces

TOLERANCE = 1e-9


def tie_limit(value: ArrayLike) -> FloatArray:
    """Return the largest number that does not exceed `value`."""
    value = np.asarray(value, dtype=float)
    return value + TOLERANCE * np.clip(np.abs(value), 1, 1e300)


def exceeds(scores: ArrayLike, thresholds: ArrayLike) -> BoolArray:
    return np.asarray(scores) > tie_limit(thresholds)


def count_crossings(rows: Rows, curve: FloatArray) -> int:
    """Count the resamples that exceed the curve anywhere."""
    return sum(int(exceeds(piece, curve).any(axis=1).sum()) for piece in pieces(rows))
