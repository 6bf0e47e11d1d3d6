"""Stepwise procedures on p-values: k-FWER, k-FDR and FDP exceedance.

Throughout, n is the number of tests, n0 that of true nulls, n1 = n - n0, and j = max(rank, k).
"""

from resampk.stepwise.interface import MultitestResult, critical_values, estimate_kfdr, multitest
from resampk.stepwise.methods import METHODS

__all__ = ["METHODS", "MultitestResult", "critical_values", "estimate_kfdr", "multitest"]
