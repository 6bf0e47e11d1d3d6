"""Pearson's and Spearman's correlation with a numeric outcome, or with two classes."""

import numpy as np

from resampk._support.arrays import FloatArray, IntArray
from resampk.bounds.tails import Tail
from resampk.design import Design
from resampk.patterns.coverage import Coverage, ratio
from resampk.patterns.linear import CorrelationScorer
from resampk.patterns.pattern import Pattern
from resampk.patterns.regression import RegressionScorer
from resampk.patterns.scaling import lengths, ranked
from resampk.patterns.scorer import Pairs, Scorer, Statistics


class Pearson(Pattern):
    name, long_name = "pearson", "Pearson's correlation"
    adjusts = True

    def check(self, design: Design) -> None:
        design.require_one_column(self.name)
        design.require_df(self.name, design.residual_df - 1)

    def tail(self, design: Design) -> Tail:
        return Tail("r", design.residual_df - 1)

    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        if design.is_regression:
            return RegressionScorer(values, design, "r")
        return CorrelationScorer(values, design)


class Spearman(Pearson):
    name, long_name = "spearman", "Spearman's correlation"
    ranked, adjusts = True, False

    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        if len(design.levels) > 2 and np.isnan(values[0]).any():
            return _RerankingScorer(values, design)
        return CorrelationScorer(values, design, ranks=True)


class _RerankingScorer(Scorer):
    """For genes with gaps, where the outcome is ranked anew among the samples that each has."""

    def __init__(self, values: FloatArray, design: Design) -> None:
        self.n_genes, self._strata = len(values), design.strata
        self._coverage, self._ranks = Coverage(values, design), ranked(values, design).astype(float)
        self._lengths = lengths(self._ranks)
        # Labels that sort by stratum, and then by outcome whichever level is the reference.
        outcome = np.unique(design.strata.sort(design.outcome("spearman")), return_inverse=True)[1]
        self._places = design.by_label(design.strata.spread(np.arange(len(design.strata))) * len(outcome) + outcome)

    def statistics(self, arrangements: IntArray, pairs: Pairs) -> Statistics:
        from resampk.kernels.gaps import reranked_products

        labels = self._places[self._strata.sort(arrangements)].astype(np.int64)
        order = np.argsort(labels, axis=1, kind="stable")
        products, squares = reranked_products(self._ranks, self._coverage.present, labels, order, self._strata.bounds)
        r = ratio(products * (squares > 0), np.sqrt(squares) * self._lengths[pairs.genes])
        return Statistics(r.clip(-1, 1), np.where(squares > 0, self._coverage.own_df(pairs, 1), -1))
