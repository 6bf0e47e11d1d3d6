"""The answers that a `Null` and a `Band` give. Each prints as plain sentences."""

from dataclasses import dataclass

import pandas as pd

from resampk import sentences
from resampk.analysis import Guarantee
from resampk.arrays import BoolArray
from resampk.null_data import NullData


@dataclass(frozen=True, eq=False, repr=False)
class KFWERResult:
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
    rejected: BoolArray
    threshold: float
    level: float
    k: int
    alpha: float
    delta: float | None
    guarantee: Guarantee

    @property
    def genes(self) -> pd.Index:
        """The rejected genes, from the highest score down."""
        return self.null.genes[self.null.ranking[: self.rejected.sum()]]

    def __repr__(self) -> str:
        return sentences.kfwer(self.null.analysis, self.guarantee, self.alpha, self.k, int(self.rejected.sum()))


@dataclass(frozen=True, eq=False, repr=False)
class SetBound:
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

    @property
    def max_false(self) -> int:
        return self.size - self.min_true

    @property
    def max_fdp(self) -> float:
        return self.max_false / max(self.size, 1)

    def __repr__(self) -> str:
        return sentences.set_bound(self.null.analysis, self.guarantee, self.alpha, self.size, self.min_true)


@dataclass(frozen=True, eq=False, repr=False)
class Selection(SetBound):
    """The longest top list whose bound on the false discovery proportion is at most `fdp`.

    Attributes
    ----------
    rejected : bool array of shape (genes,)
    """

    rejected: BoolArray
    fdp: float

    @property
    def genes(self) -> pd.Index:
        """The genes of the list, from the highest score down."""
        return self.null.genes[self.null.ranking[: self.size]]

    def __repr__(self) -> str:
        analysis = self.null.analysis
        return sentences.selection(analysis, self.guarantee, self.alpha, self.fdp, self.size, self.max_false)
