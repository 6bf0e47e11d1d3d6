"""`SimesBand`: bounds for any set of genes, from p-values alone."""

import numpy as np

from resampk._support.arrays import BoolArray, FloatArray, IntArray
from resampk._support.display import as_html
from resampk.bounds import posthoc, simes
from resampk.results.pvalue_table import PValueTable
from resampk.results.set_bounds import SetBounds


class SimesBand(SetBounds):
    """With probability 1 - `alpha`, the bounds of all gene sets hold at once. Made by `simes_band`.

    Attributes
    ----------
    h : int
        At most this many of all the tests are null.
    alpha : float
    guarantee : Guarantee
        It is proved under Simes' inequality, which resampk cannot check.
    null : PValueTable
        It has `genes`, `pvalues`, `effects`, `tested` and `ranking`, as a `Null` has.
    """

    null: PValueTable

    def __init__(self, table: PValueTable, rising: FloatArray, alpha: float) -> None:
        self.null, self.alpha, self.guarantee = table, alpha, table.guarantee
        self.h, self._rising = simes.largest_unrejected(rising, alpha), rising[: table.n_tested]

    def _repr_html_(self) -> str:
        return as_html(self, self.to_frame().iloc[self.null.ranking])

    def _min_true(self, chosen: BoolArray | IntArray) -> int:
        return int(simes.min_true_of_first(np.sort(self.null.pvalues[chosen]), self.h, self.alpha).max(initial=0))

    def _top(self, size: int) -> BoolArray:
        return self.null.pvalues <= (self._rising[size - 1] if size else -1)

    def _list_sizes(self) -> IntArray:
        return posthoc.list_sizes(self._rising[:-1] < self._rising[1:])

    def _max_false_of_top(self, sizes: IntArray) -> IntArray:
        return sizes - simes.min_true_of_first(self._rising, self.h, self.alpha)[sizes - 1]
