"""Student's t, with a pooled variance."""

import numpy as np

from resampk.arrays import FloatArray, IntArray
from resampk.design import Design
from resampk.patterns.base import Pairs, Pattern, Scorer
from resampk.patterns.linear import CorrelationScorer
from resampk.patterns.perfect_fit import NEARLY_PERFECT, zero_if_rounding
from resampk.patterns.scaling import lengths
from resampk.tails import Tail


class StudentT(Pattern):
    name = "t"

    def check(self, design: Design) -> None:
        design.require_two_classes(self.name)
        design.require_samples(self.name, design.residual_df - 1)

    def tail(self, design: Design) -> Tail:
        return Tail("t", design.residual_df - 1)

    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        return _StudentScorer(values, design)


class _StudentScorer(CorrelationScorer):
    def statistics(self, arrangements: IntArray, pairs: Pairs) -> FloatArray:
        contrast, r = self._contrast, super().statistics(arrangements, pairs)
        unexplained = 1 - r * r
        close = np.flatnonzero(unexplained < NEARLY_PERFECT)
        if len(close):
            labels = contrast.centred(contrast.weights(arrangements[pairs.resamples_at(close)]))
            residuals = self._values[pairs.genes[close]] - r[close, None] / contrast.length * labels
            unexplained[close] = zero_if_rounding(lengths(residuals) ** 2, contrast.design.n_samples)
        with np.errstate(divide="ignore"):
            return r * np.sqrt((contrast.design.residual_df - 1) / unexplained)
