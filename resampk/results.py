"""The answers that a `Null` and a `Band` give. Each prints as plain sentences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resampk import sentences
from resampk.analysis import Guarantee
from resampk.arrays import BoolArray, IntArray
from resampk.display import as_html
from resampk.null_data import NullData


class _GeneList:
    """What results with a set of genes have in common."""

    null: NullData
    chosen: BoolArray

    @property
    def genes(self) -> pd.Index:
        """The genes, from the highest score down."""
        return self.null.genes[self._places]

    def to_frame(self) -> pd.DataFrame:
        """Return their rows of the table of all genes, from the highest score down."""
        return self._all_genes().iloc[self._places]

    def _all_genes(self) -> pd.DataFrame:
        return self.null.to_frame()

    def _repr_html_(self) -> str:
        return as_html(self, self.to_frame())

    @property
    def _places(self) -> IntArray:
        order = np.append(self.null.ranking, np.flatnonzero(~self.null.tested))
        return order[self.chosen[order]]


@dataclass(frozen=True, eq=False, repr=False)
class KFWERResult(_GeneList):
    """The genes rejected with P(at least k false rejections) <= `level`.

    Attributes
    ----------
    rejected : bool array of shape (genes,)
        Whether the gene's score exceeds `threshold`.
    threshold : float
    level : float
        The error rate that is guaranteed: at most `alpha`.
    guarantee : Guarantee
    """

    null: NullData
    chosen: BoolArray
    threshold: float
    level: float
    k: int
    alpha: float
    delta: float | None
    guarantee: Guarantee

    @property
    def rejected(self) -> BoolArray:
        return self.chosen

    def __repr__(self) -> str:
        return sentences.kfwer(self.null.analysis, self.guarantee, self.alpha, self.k, int(self.rejected.sum()))


@dataclass(frozen=True, eq=False, repr=False)
class SetBound(_GeneList):
    """How many of a set of genes are true discoveries at least, and false ones at most.

    Attributes
    ----------
    size, min_true, max_false : int
    max_fdp : float
        `max_false / size`, or 0 for an empty set.
    guarantee : Guarantee
    """

    null: NullData
    size: int
    min_true: int
    alpha: float
    guarantee: Guarantee
    chosen: BoolArray
    _band_table: Callable[[], pd.DataFrame]

    @property
    def max_false(self) -> int:
        return self.size - self.min_true

    @property
    def max_fdp(self) -> float:
        return self.max_false / max(self.size, 1)

    def _all_genes(self) -> pd.DataFrame:
        return self._band_table()

    def __repr__(self) -> str:
        return sentences.set_bound(self.null.analysis, self.guarantee, self.alpha, self.size, self.min_true)


@dataclass(frozen=True, eq=False, repr=False)
class Selection(SetBound):
    """The longest top list whose bound on the false discovery proportion is at most `fdp`.

    Attributes
    ----------
    rejected : bool array of shape (genes,)
    """

    fdp: float

    @property
    def rejected(self) -> BoolArray:
        return self.chosen

    def __repr__(self) -> str:
        analysis = self.null.analysis
        return sentences.selection(analysis, self.guarantee, self.alpha, self.fdp, self.size, self.max_false)
