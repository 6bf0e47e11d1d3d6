"""The numerical searches behind the constants."""

from collections.abc import Callable

import numpy as np

from resampk._support.arrays import FloatArray, IntArray
from resampk.bounds.special import solve_rising


def invert(cdf: Callable[[FloatArray], FloatArray], targets: FloatArray) -> FloatArray:
    """Return where a rising `cdf` with cdf(t) <= t reaches each target: by a log-log grid and Newton's steps."""

    def log_cdf(log_t: FloatArray) -> FloatArray:
        return np.log(np.maximum(cdf(np.exp(log_t)), 1e-300))

    wanted = np.log(np.clip(targets, 1e-300, 1))
    low = wanted.min() - 1
    grid = np.linspace(low, 0, 4096)
    heights = log_cdf(grid)
    found, slopes = np.interp(wanted, heights, grid), np.gradient(heights, grid)
    slopes, active = np.interp(found, grid, slopes).clip(1e-3), np.flatnonzero(wanted < 0)
    for _ in range(6):
        miss = log_cdf(found[active]) - wanted[active]
        found[active] = (found[active] - miss / slopes[active]).clip(low, 0)
        active = active[np.abs(miss) > 1e-12]
    found[active] = solve_rising(log_cdf, wanted[active], found[active], low, 0)
    return np.where(wanted < 0, np.exp(found), 1.0)


def root(bound: Callable[[float], float], alpha: float, start: float, most: float = np.inf) -> float:
    """Return a positive value at which a continuous `bound`, 0 at 0, equals alpha; or `most`, if it is under there."""
    from scipy.optimize import brentq

    low = high = start
    while bound(high) <= alpha:
        if high == most:
            return most
        low, high = high, min(2 * high, most)
    while bound(low) > alpha:
        low, high = low / 4, low
    return float(brentq(lambda value: bound(value) - alpha, low, high, xtol=1e-300, rtol=1e-15))


def worst_case(
    bound: Callable[[IntArray, IntArray, IntArray], FloatArray], k: int, n: int, cases: int = 1
) -> FloatArray:
    """Return, for several cases at once, the maximum over n0 = k..n of a function of n0 and n1 that rises with both.

    `bound(case, n0, n1)` is also called with n0 + n1 > n, to rule out a whole range of n0 by its corner. That
    takes about sqrt(n) calls in place of n, and gives the same maximum.
    """
    best, case = np.zeros(cases), np.arange(cases)
    low, high = np.full(cases, k), np.full(cases, n)
    while len(case):
        middle = (low + high) // 2
        np.maximum.at(best, case, bound(case, middle, n - middle))
        case, low, high = np.tile(case, 2), np.append(low, middle + 1), np.append(middle - 1, high)
        case, low, high = case[low <= high], low[low <= high], high[low <= high]
        may_beat = bound(case, high, n - low) > best[case]
        case, low, high = case[may_beat], low[may_beat], high[may_beat]
    return best
