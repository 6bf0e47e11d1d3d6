"""The arrays that one pass over the data leaves. `Null` adds the questions that can be asked of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from resampk.analysis import Analysis, Guarantee
from resampk.arrays import Array, BoolArray, FloatArray, IntArray
from resampk.bounds.pointwise import single_step_counts, step_down_counts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NullData:
    genes: pd.Index
    observed: FloatArray
    scores: FloatArray
    pvalues: FloatArray
    effects: FloatArray
    tested: BoolArray
    flagged: BoolArray
    top: FloatArray
    top_genes: IntArray
    exact: bool
    seed: int
    analysis: Analysis

    @property
    def n_resamples(self) -> int:
        return self.top.shape[0]

    @property
    def k_max(self) -> int:
        return self.top.shape[1]

    @property
    def n_tested(self) -> int:
        return int(self.tested.sum())

    @property
    def guarantee(self) -> Guarantee:
        return self.analysis.guarantee

    @property
    def competing_scores(self) -> FloatArray:
        """The scores, with constant genes put where no threshold and no list reaches them."""
        return np.where(self.tested, self.scores, -np.inf)

    @property
    def ranking(self) -> IntArray:
        """The places of the tested genes, from the highest score down."""
        order = np.argsort(-self.scores, kind="stable")
        return order[self.tested[order]]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each gene, in input order. `adjusted_pvalue` is for k = 1; constant genes rank last."""
        ranks = np.full(len(self.genes), len(self.genes))
        ranks[self.ranking] = np.arange(1, self.n_tested + 1)
        columns: dict[str, Array] = {
            "rank": ranks,
            "statistic": self.observed,
            "effect": self.effects,
            "pvalue": self.pvalues,
            "adjusted_pvalue": self._adjusted_pvalues(1, step_down=True),
        }
        columns["flag"] = np.where(self.tested, np.where(self.flagged, "too few values", ""), "constant")
        return pd.DataFrame(columns, index=self.genes.rename(self.analysis.unit))

    def _adjusted_pvalues(self, k: int, step_down: bool) -> FloatArray:
        if k == 1 and step_down and self.analysis.may_step_down:
            counts = step_down_counts(self.competing_scores, self.top, self.top_genes)
        else:
            counts = single_step_counts(self.scores, self.top[:, k - 1])
        # Random draws leave out the observed arrangement, which counts as one more.
        own = int(not self.exact)
        return np.where(self.tested, (counts + own) / (self.n_resamples + own), 1.0)
