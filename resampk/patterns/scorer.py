"""The protocol of a block of genes that is prepared for one statistic."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resampk._support.arrays import Array, FloatArray, IntArray
from resampk.bounds.tails import Tail
from resampk.patterns.equivalents import complete_data_equivalents


class Pairs(NamedTuple):
    """Lists of genes, end to end: resample r has `genes[starts[r]:starts[r + 1]]`."""

    starts: IntArray
    genes: IntArray

    @classmethod
    def every(cls, n_resamples: int, n_genes: int) -> "Pairs":
        return cls(np.arange(n_resamples + 1) * n_genes, np.tile(np.arange(n_genes, dtype=np.int32), n_resamples))

    def only(self, places: IntArray) -> "Pairs":
        return Pairs(np.searchsorted(places, self.starts), self.genes[places])

    @property
    def resamples(self) -> IntArray:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


class Statistics(NamedTuple):
    """Statistics as scipy would give them, in float64 and never NaN.

    Genes with gaps come with their own `df`, which is under 1 where they have too few values for a test.
    """

    values: FloatArray
    df: IntArray | None = None


@dataclass(frozen=True)
class Screened:
    """Rough values of all genes, from which the few that need an exact score are chosen.

    Let x be the comparable statistic, on some scale that rises with it and is odd. Then x is `values`, give
    or take the resample's `slack`, times a factor between `shrink` and 1.
    """

    values: Array
    slack: FloatArray
    shrink: float = 1.0


class Scorer(ABC):
    """Some genes, prepared for one statistic.

    Attributes
    ----------
    n_genes : int
    screens : bool
        Whether `screen` can be used.
    passes : int
        How many inner products of every gene a screen holds at once.
    most_rows : int or None
        The most arrangements to be given at once, if they are slow.
    """

    n_genes: int
    screens = False
    passes = 1
    most_rows: int | None = None

    @abstractmethod
    def statistics(self, arrangements: IntArray, pairs: Pairs) -> Statistics:
        """Score each listed gene under its arrangement. Unless `screens`, all genes are listed.

        The bits of a value must depend on that gene and that arrangement alone.
        """

    def screen(self, arrangements: IntArray) -> Screened:
        raise NotImplementedError

    def comparable(self, found: Statistics, pairs: Pairs, tail: Tail | None) -> FloatArray:
        """Put the statistics of all genes on one scale, that of a gene with no gaps."""
        if found.df is None or tail is None:
            return found.values
        return complete_data_equivalents(found.values, found.df, tail)

    def pvalues(self, labels: IntArray, scores: FloatArray, tail: Tail) -> FloatArray:
        return np.exp(tail.log_sf(scores))
