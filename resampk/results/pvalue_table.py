"""`PValueTable`: another program's results, in the place of a `Null`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from resampk._support.arrays import BoolArray, FloatArray, IntArray
from resampk.design.analysis import Analysis
from resampk.results.tested_genes import TestedGenes


@dataclass(frozen=True, eq=False, repr=False)
class PValueTable(TestedGenes):
    """A gene whose p-value is NaN is not `tested`. `effects` are None if none were given."""

    genes: pd.Index
    pvalues: FloatArray
    effects: FloatArray | None
    tested: BoolArray
    analysis: Analysis
    annotation: pd.DataFrame | None

    @cached_property
    def ranking(self) -> IntArray:
        """The places of the tested genes, from the smallest p-value up."""
        return np.argsort(self.pvalues, kind="stable")[: self.n_tested]

    def to_frame(self) -> pd.DataFrame:
        ranks = np.full(len(self.genes), len(self.genes))
        ranks[self.ranking] = np.arange(1, self.n_tested + 1)
        columns = {"rank": ranks, "effect": self.effects, "pvalue": self.pvalues}
        table = pd.DataFrame({name: own for name, own in columns.items() if own is not None}, self.genes.rename("gene"))
        return self.with_symbols(table)
