"""Thresholds and adjusted p-values for one k, fixed beforehand."""

import numpy as np

from resampk._support.arrays import FloatArray, IntArray
from resampk.bounds.comparison import tie_limit
from resampk.bounds.rows import PIECE


def pointwise_threshold(kth_largest: FloatArray, allowed: int) -> float:
    """Return the lowest value that at most `allowed` resamples exceed."""
    # An order statistic, not np.quantile: interpolation would spend more than alpha.
    return float(np.partition(kth_largest, -1 - allowed)[-1 - allowed])


def single_step_counts(scores: FloatArray, kth_largest: FloatArray) -> IntArray:
    """Count, for each gene, the resamples that tie or beat its score."""
    return len(kth_largest) - np.searchsorted(np.sort(tie_limit(kth_largest)), scores, side="left")


def step_down_counts(scores: FloatArray, top: FloatArray, top_genes: IntArray) -> IntArray:
    """Count, for each gene, the resamples in which it or a lower-scoring gene ties or beats its score.

    These are Westfall and Young's counts, after their running maximum. Where a resample's list holds no
    such gene, its last value stands in for them, as an upper bound.
    """
    order = np.argsort(-scores, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    rising, changes = -scores[order], np.zeros(len(scores) + 1, dtype=np.int64)
    step = max(1, PIECE // top.shape[1])
    for first in range(0, len(top), step):
        # An entry is the maximum for the ranks above those of all earlier entries, up to its own.
        stops = np.maximum.accumulate(ranks[top_genes[first : first + step]], axis=1) + 1
        stops[:, -1] = len(scores)
        starts = np.column_stack([np.zeros(len(stops), dtype=stops.dtype), stops[:, :-1]])
        leads = starts < stops
        first_beaten = np.searchsorted(rising, -tie_limit(top[first : first + step][leads]), side="left")
        changes += np.bincount(np.clip(first_beaten, starts[leads], stops[leads]), minlength=len(changes))
        changes -= np.bincount(stops[leads], minlength=len(changes))
    return np.maximum.accumulate(np.cumsum(changes[:-1]))[ranks]
