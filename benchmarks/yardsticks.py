"""What NumPy and BLAS alone can do."""

import numpy as np
from scipy.stats import rankdata

from benchmarks.measure import K_MAX, RESAMPLES
from resampk.arrays import Array, FloatArray


def numpy_baseline(X: FloatArray, y: Array, n_resamples: int = RESAMPLES, k: int = K_MAX) -> Array:
    """Return the top Wilcoxon scores by a float32 product and `np.partition`, 128 resamples at a time."""
    ranks = rankdata(X, axis=0).astype(np.float32)
    ranks = (ranks - ranks.mean(axis=0)) / ranks.std(axis=0) / np.float32(y.std() * len(y) / np.sqrt(len(y) - 1))
    labels = np.random.default_rng(0).permuted(np.tile(y.astype(np.float32), (n_resamples, 1)), axis=1)
    top = np.empty((n_resamples, k), np.float32)
    for first in range(0, n_resamples, 128):
        scores = labels[first : first + 128] @ ranks
        np.abs(scores, out=scores).partition(-k, axis=1)
        top[first : first + 128] = np.sort(scores[:, -k:], axis=1)[:, ::-1]
    return top
