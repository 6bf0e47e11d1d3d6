"""Wilcoxon's rank-sum z, corrected for ties and not for continuity."""

import numpy as np

from resampk.arrays import FloatArray, IntArray
from resampk.design import Design
from resampk.patterns.base import Pairs, Pattern, Scorer
from resampk.patterns.linear import CorrelationScorer
from resampk.tails import Tail


class Wilcoxon(Pattern):
    name = "wilcoxon"
    ranked = True

    def check(self, design: Design) -> None:
        design.require_two_classes(self.name)

    def tail(self, design: Design) -> Tail:
        return Tail("normal")

    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        return _WilcoxonScorer(values, design, ranks=True)


class _WilcoxonScorer(CorrelationScorer):
    def statistics(self, arrangements: IntArray, pairs: Pairs) -> FloatArray:
        return super().statistics(arrangements, pairs) * np.sqrt(self._contrast.design.residual_df)
