"""The protocol of a statistic."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resampk.arrays import Array, FloatArray, IntArray
from resampk.design import Design
from resampk.tails import Tail


class Pairs(NamedTuple):
    """Lists of genes, end to end: resample r has `genes[starts[r]:starts[r + 1]]`."""

    starts: IntArray
    genes: IntArray

    @classmethod
    def every(cls, n_resamples: int, n_genes: int) -> "Pairs":
        return cls(np.arange(n_resamples + 1) * n_genes, np.tile(np.arange(n_genes, dtype=np.int32), n_resamples))

    def resamples_at(self, places: IntArray) -> IntArray:
        return np.searchsorted(self.starts, places, side="right") - 1


@dataclass(frozen=True)
class Screened:
    """Rough values of all genes, from which the few that need an exact score are chosen.

    Let x be the statistic on some scale that rises with it and is odd. Then x is `values`, give or take
    the resample's `slack`, times a factor between `shrink` and 1.
    """

    values: Array
    slack: FloatArray
    shrink: float = 1.0


class Scorer(ABC):
    """Some genes, prepared for one statistic."""

    n_genes: int
    screens = False

    @abstractmethod
    def statistics(self, arrangements: IntArray, pairs: Pairs) -> FloatArray:
        """Return the statistic of each listed gene under its arrangement, in float64 and never NaN.

        Its bits must depend on that gene and that arrangement alone. Unless `screens`, all genes are listed.
        """

    def screen(self, arrangements: IntArray) -> Screened:
        raise NotImplementedError

    def degrees_of_freedom(self, labels: IntArray) -> FloatArray | None:
        """Return each gene's own df for a t, where that gives a better p-value than the pattern's tail."""
        return None


class Pattern(ABC):
    """A statistic.

    Attributes
    ----------
    name : str
    signed : bool
        Whether it has a direction. If not, larger is more extreme, and it is compared as it is.
    ranked : bool
        Whether it uses only the order of a gene's values, and so accepts infinite ones.
    """

    name: str
    signed = True
    ranked = False

    @abstractmethod
    def check(self, design: Design) -> None:
        """Raise `InputError` if the statistic does not suit the design."""

    @abstractmethod
    def tail(self, design: Design) -> Tail | None:
        """Return the marginal null distribution, if one is known."""

    @abstractmethod
    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        """Prepare genes x samples, of which none is constant."""
