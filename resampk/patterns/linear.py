"""Statistics that rise with one inner product, of a gene and the labels."""

import numpy as np

from resampk.arrays import FloatArray, IntArray
from resampk.design import Design
from resampk.patterns.base import Pairs, Scorer, Screened
from resampk.patterns.scaling import lengths, narrowed, padded, ranked, standardised
from resampk.patterns.screens import ProductScreen, SubsetScreen


class Contrast:
    """The labels as weights: 0 and 1 for two classes, else the centred outcome or its ranks.

    Attributes
    ----------
    length : float
        The length of the centred weights, which is the same in every arrangement.
    """

    def __init__(self, design: Design, *, ranks: bool = False) -> None:
        self.design, self.binary = design, len(design.levels) == 2
        if self.binary:
            self._by_label = np.array([0.0, 1.0])
        else:
            outcome = design.outcome("a correlation")[None]
            self._by_label = np.empty(len(design.levels))
            scaled = (ranked if ranks else standardised)(outcome, design)
            self._by_label[design.labels] = scaled[0, : design.n_samples]
        self.length = float(lengths(self.centred(self.weights(design.labels[None])))[0])

    def weights(self, arrangements: IntArray) -> FloatArray:
        return padded(arrangements if self.binary else self._by_label[arrangements])

    def centred(self, weights: FloatArray) -> FloatArray:
        weights = weights.copy()
        for stratum in self.design.strata.slices:
            weights[:, stratum] -= weights[:, stratum].mean(axis=1, keepdims=True)
        return weights

    def screen(self, values: FloatArray, scales: FloatArray) -> SubsetScreen | ProductScreen:
        if self.binary:
            return SubsetScreen(values, scales, most=int(self.design.class_sizes[1]))
        return ProductScreen(values, scales, self.length)


class CorrelationScorer(Scorer):
    """The correlation of each gene with the labels, of their values or of their ranks."""

    screens = True

    def __init__(self, values: FloatArray, design: Design, *, ranks: bool = False) -> None:
        self.n_genes, self._contrast = len(values), Contrast(design, ranks=ranks)
        values = (ranked if ranks else standardised)(values, design)
        self._scales = 1 / (lengths(values) * self._contrast.length)
        self._screen = self._contrast.screen(values, self._scales)
        self._values = narrowed(values) if ranks else values

    def screen(self, arrangements: IntArray) -> Screened:
        values = self._screen(self._contrast.weights(arrangements))
        return Screened(values, np.full(len(arrangements), self._screen.error))

    def statistics(self, arrangements: IntArray, pairs: Pairs) -> FloatArray:
        from resampk.kernels.dots import dots

        r = dots(self._values, self._contrast.weights(arrangements), *pairs)
        r *= self._scales.take(pairs.genes)
        return np.clip(r, -1, 1, out=r)
