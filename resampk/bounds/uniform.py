"""Thresholds that hold for all k of a set at once, stepping down."""

from dataclasses import replace

import numpy as np

from resampk._support.arrays import FloatArray
from resampk.bounds.comparison import exceeds
from resampk.bounds.curves import Curves
from resampk.bounds.rows import KthScores


def step_down_thresholds(curves: Curves, rows: KthScores, allowed: int, scores: FloatArray) -> FloatArray:
    """Calibrate, drop the genes above the threshold for k = 1, and repeat until there are no more."""
    dropped, thresholds = np.zeros(len(scores), dtype=bool), curves.lowest(rows, allowed)
    while (exceeds(scores, thresholds[0]) & ~dropped).any():
        dropped |= exceeds(scores, thresholds[0])
        thresholds = curves.lowest(replace(rows, dropped=dropped), allowed)
    return thresholds
