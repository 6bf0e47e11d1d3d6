"""Thresholds that hold for all k of a set at once, with or without stepping down."""

import numpy as np

from resampk._support.arrays import BoolArray, FloatArray, IntArray
from resampk.bounds.comparison import exceeds
from resampk.bounds.curves import Curves


def at_ks(top: FloatArray, ks: IntArray) -> FloatArray:
    """Return each resample's k-th largest score for the sorted `ks`, without a copy where they are a range."""
    return top[:, ks[0] - 1 : ks[-1]] if ks[-1] - ks[0] + 1 == len(ks) else top[:, ks - 1]


def step_down_thresholds(
    curves: Curves, top: FloatArray, top_genes: IntArray, ks: IntArray, allowed: int, scores: FloatArray
) -> FloatArray:
    """Calibrate, drop the genes above the threshold for k = 1, and repeat until there are no more."""
    dropped, thresholds = np.zeros(len(scores), dtype=bool), curves.lowest(at_ks(top, ks), allowed)
    while (exceeds(scores, thresholds[0]) & ~dropped).any():
        dropped |= exceeds(scores, thresholds[0])
        thresholds = curves.lowest(at_ks(_without(top, dropped[top_genes]), ks), allowed)
    return thresholds


def _without(top: FloatArray, dropped: BoolArray) -> FloatArray:
    """Close up each row over its dropped entries. Its old last value bounds what would have followed."""
    closed = np.repeat(top[:, -1:], top.shape[1], axis=1)
    closed[np.arange(top.shape[1]) < (~dropped).sum(axis=1, keepdims=True)] = top[~dropped]
    return closed
