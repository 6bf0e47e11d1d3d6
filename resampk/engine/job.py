"""What every task of a run is told, and what the real labels give."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from resampk._support.arrays import BoolArray, FloatArray, IntArray
from resampk.bounds.tails import Tail
from resampk.design import Design
from resampk.groups import Resamples
from resampk.patterns import Pattern
from resampk.patterns.scorer import Scorer, Shortlists


@dataclass(frozen=True, eq=False)
class Job:
    """All that a task needs beside its genes. `side` is 1 to compare T, -1 for -T, and 0 for |T|."""

    pattern: Pattern
    design: Design
    resamples: Resamples
    side: int
    tail: Tail | None
    k_max: int
    all_k: bool = False

    def with_seed(self, seed: int) -> "Job":
        return replace(self, design=replace(self.design, seed=seed), resamples=replace(self.resamples, seed=seed))

    def scores(self, scorer: Scorer, arrangements: IntArray, listed: Shortlists) -> FloatArray:
        return self._sided(scorer.comparable(scorer.statistics(arrangements, listed), listed, self.tail))

    def testable_scores(self, scorer: Scorer, arrangements: IntArray, listed: Shortlists) -> FloatArray:
        """Return `scores`, but NaN in place of the 0 that stands for too few values."""
        found = scorer.statistics(arrangements, listed)
        scores = self._sided(scorer.comparable(found, listed, self.tail))
        return scores if found.df is None else np.where(found.df > 0, scores, np.nan)

    def observe(self, scorer: Scorer, values: FloatArray) -> "Observed":
        labels, listed = self.design.labels, Shortlists.every(1, scorer.n_genes)
        found = scorer.statistics(labels[None], listed)
        scores = self._sided(scorer.comparable(found, listed, self.tail))
        flagged = np.zeros(len(scores), bool) if found.df is None else found.df < 1
        pvalues = np.where(flagged, 1.0, scorer.pvalues(labels, scores, self.tail) if self.tail else np.nan)
        return Observed(found.values + 0.0, scores, pvalues, self.pattern.effects(values, self.design, scorer), flagged)

    def _sided(self, statistics: FloatArray) -> FloatArray:
        # Adding 0 turns -0.0 into 0.0, so that equal scores have equal bits and sort together.
        return statistics * self.side + 0.0 if self.side else np.abs(statistics)


@dataclass(frozen=True, eq=False)
class Observed:
    """The fields of `Null` that have one value for each gene."""

    observed: FloatArray
    scores: FloatArray
    pvalues: FloatArray
    effects: FloatArray
    flagged: BoolArray

    @classmethod
    def of_constant(cls, n_genes: int) -> "Observed":
        zeros = np.zeros((3, n_genes))
        return cls(zeros[0], zeros[1], np.ones(n_genes), zeros[2], np.zeros(n_genes, bool))

    def put(self, genes: Any, other: "Observed", picked: Any = slice(None)) -> None:
        for name, values in vars(self).items():
            values[genes] = getattr(other, name)[picked]
