"""Student's t of the least-squares fit: pooled for two classes, or for one sample."""

import numpy as np

from resampk._support.arrays import FloatArray, IntArray
from resampk.bounds.tails import Tail
from resampk.design import Design
from resampk.patterns.coverage import NEARLY_PERFECT
from resampk.patterns.freedman_lane import FreedmanLaneScorer
from resampk.patterns.linear import CorrelationScorer
from resampk.patterns.pattern import Pattern
from resampk.patterns.scorer import Pairs, Scorer, Statistics


class StudentT(Pattern):
    name, long_name = "t", "Student's t statistic"
    one_sample = adjusts = True

    def check(self, design: Design) -> None:
        design.require_two_classes(self.name)
        design.require_df(self.name, design.residual_df - 1)

    def tail(self, design: Design) -> Tail:
        return Tail("t", design.residual_df - 1)

    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        if design.covariates is not None:
            return FreedmanLaneScorer(values, design, as_t=True)
        return _StudentScorer(values, design)


class _StudentScorer(CorrelationScorer):
    def statistics(self, arrangements: IntArray, pairs: Pairs) -> Statistics:
        r, df = super().statistics(arrangements, pairs)
        if df is not None:
            r[df < 1] = 0
        unexplained = r * r
        np.subtract(1, unexplained, out=unexplained)
        if unexplained.min() < NEARLY_PERFECT:
            close = np.flatnonzero(unexplained < NEARLY_PERFECT)
            columns = self._contrast.weights(arrangements)[:, None] / self._contrast.length
            unexplained[close] = self._coverage.fit(self._values, columns, pairs.only(close)).residual
        with np.errstate(divide="ignore"):
            np.divide(self._design.residual_df - 1 if df is None else df.clip(0), unexplained, out=unexplained)
        r *= np.sqrt(unexplained, out=unexplained)
        return Statistics(r, df)
