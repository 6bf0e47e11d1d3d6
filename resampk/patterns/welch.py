"""Welch's t, with a variance for each class."""

import numpy as np

from resampk.arrays import FloatArray, IntArray
from resampk.design import Design
from resampk.errors import InputError
from resampk.patterns.base import Pairs, Pattern, Scorer, Screened
from resampk.patterns.perfect_fit import NEARLY_PERFECT, zero_if_rounding
from resampk.patterns.scaling import lengths, padded, standardised
from resampk.patterns.screens import SubsetScreen
from resampk.tails import Tail


class Welch(Pattern):
    name = "welch"

    def check(self, design: Design) -> None:
        design.require_two_classes(self.name)
        if design.class_sizes.min() < 2:
            lone = design.levels[design.class_sizes.argmin()]
            raise InputError(f"'welch' needs two samples in each class, but class {lone} has one. Use 't'.")

    def tail(self, design: Design) -> Tail:
        return Tail("t", design.residual_df - 1)

    def prepare(self, values: FloatArray, design: Design) -> Scorer:
        return _WelchScorer(values, design)


class _WelchScorer(Scorer):
    """From the sum S and the sum of squares Q, over class 1, of a centred gene of length 1.

    With a = 1 / (n1 (n1 - 1)) and b likewise, t = S (1/n1 + 1/n0) / sqrt(D - e S^2), where
    D = a Q + b (1 - Q) and e = a/n1 + b/n0. So t rises with S sqrt(e / D), which is at most 1 in size.
    """

    def __init__(self, values: FloatArray, design: Design) -> None:
        self.n_genes, self._n_samples = values.shape
        self._values = standardised(values, design)
        self._n0, self._n1 = n0, n1 = design.class_sizes.tolist()
        a, b, reach = 1 / (n1 * (n1 - 1)), 1 / (n0 * (n0 - 1)), np.sqrt(n0 * n1 / (n0 + n1))
        self._sums = SubsetScreen(self._values, 1 / reach, most=n1)
        self._squares = SubsetScreen(self._values**2, 1.0, most=n1)

        scale = (a / n1 + b / n0) * reach**2
        self._spread = (a - b) / self._squares.unit / scale, b / scale, min(a, b) / scale
        self._slack = self._sums.error / np.sqrt(min(a, b) / scale) + 1.1
        relative_error = abs(a - b) / min(a, b) * self._squares.error / self._squares.unit
        self.screens = relative_error < 0.5
        self._shrink = np.sqrt(max(1 - relative_error, 0) / (1 + relative_error))

    def screen(self, arrangements: IntArray) -> Screened:
        from resampk.kernels.combine import divide_by_root

        members = padded(arrangements, np.uint8)
        values = self._sums(members)
        divide_by_root(values, self._squares(members), *self._spread)
        return Screened(values, np.full(len(arrangements), self._slack), self._shrink)

    def statistics(self, arrangements: IntArray, pairs: Pairs) -> FloatArray:
        from resampk.kernels.dots import dots_and_squares

        n0, n1 = self._n0, self._n1
        a, b = 1 / (n1 * (n1 - 1)), 1 / (n0 * (n0 - 1))
        sums, squares = dots_and_squares(self._values, padded(arrangements), *pairs)
        variance = (a - b) * squares + b - (a / n1 + b / n0) * sums**2
        close = np.flatnonzero(variance < NEARLY_PERFECT * (a * squares + b))
        if len(close):
            variance[close] = sum(self._variances(arrangements[pairs.resamples_at(close)], pairs.genes[close]))
        with np.errstate(divide="ignore"):
            return sums * (1 / n0 + 1 / n1) / np.sqrt(variance)

    def degrees_of_freedom(self, labels: IntArray) -> FloatArray:
        """Return Satterthwaite's."""
        v0, v1 = self._variances(labels[None], np.arange(self.n_genes))
        with np.errstate(invalid="ignore"):
            return np.nan_to_num((v0 + v1) ** 2 / (v0**2 / (self._n0 - 1) + v1**2 / (self._n1 - 1)), nan=1.0)

    def _variances(self, arrangements: IntArray, genes: IntArray) -> list[FloatArray]:
        """Return the variance of each class's mean, from sums within the class."""
        values, variances = self._values[genes, : self._n_samples], []
        for label, n in enumerate((self._n0, self._n1)):
            inside = arrangements == label
            residuals = (values - (values * inside).sum(axis=1, keepdims=True) / n) * inside
            variances.append(zero_if_rounding(lengths(residuals) ** 2, self._n_samples) / (n * (n - 1)))
        return variances
