"""Pearson's and Spearman's correlation with a numeric outcome, or with two classes."""

from resampk.arrays import FloatArray
from resampk.design import Design
from resampk.patterns.base import Pattern, Scorer
from resampk.patterns.linear import CorrelationScorer
from resampk.tails import Tail


class Pearson(Pattern):
    name = "pearson"

    def check(self, design: Design) -> None:
        design.outcome(self.name)
        design.require_samples(self.name, design.residual_df - 1)

    def tail(self, design: Design) -> Tail:
        return Tail("r", design.residual_df - 1)

    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        return CorrelationScorer(values, design, ranks=self.ranked)


class Spearman(Pearson):
    name = "spearman"
    ranked = True
