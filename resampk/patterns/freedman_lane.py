"""The least-squares t, or partial correlation, with covariates: Freedman and Lane's resampling of residuals."""

import numpy as np

from resampk._support.arrays import FloatArray, IntArray
from resampk.design import Design
from resampk.design.covariates import unit_residual
from resampk.patterns.coverage import NEARLY_PERFECT, Coverage, ratio, zero_if_rounding
from resampk.patterns.scaling import lengths, padded, standardised
from resampk.patterns.scorer import Pairs, Scorer, Screened, Statistics
from resampk.patterns.screens import ProductScreen


def model_columns(design: Design) -> FloatArray:
    """Return the orthonormal covariates, and last the unit residual of the labels, sorted by stratum."""
    basis = [] if design.covariates is None else list(design.covariates)
    outcome = design.strata.centre(design.strata.sort(design.outcome("A model with covariates")))
    return np.array([*basis, unit_residual(outcome, basis)])


class FreedmanLaneScorer(Scorer):
    """With e a gene's residual of length 1, x that of the labels, and Q the covariates: x'Pe / sqrt(1 - |Q'Pe|^2).

    The Q term refits the covariates in every resample. Without it the error rate is far off in small studies.
    """

    def __init__(self, values: FloatArray, design: Design, *, as_t: bool) -> None:
        from resampk.kernels.least_squares import residualise

        self.n_genes, self._design, self._as_t = len(values), design, as_t
        self._coverage, columns = Coverage(values, design), model_columns(design)
        self._table, self.passes = design.by_label(columns), len(columns)
        self._values = standardised(values, design)
        residualise(self._values, self._coverage.present, padded(columns[:-1])[None], design.centring)
        left = np.sqrt(zero_if_rounding(lengths(self._values) ** 2, 100 * design.n_samples))
        self._values *= ratio(np.sign(left), left)[:, None]
        self.screens = self._coverage.complete
        if self.screens:
            self._screen = ProductScreen(self._values, 1.0, 1.0)

    def _columns(self, arrangements: IntArray) -> FloatArray:
        """Return columns x resamples x padded samples."""
        moved = self._table[:, self._design.strata.sort(arrangements)]
        return padded(moved.reshape(-1, moved.shape[2])).reshape(*moved.shape[:2], -1)

    def screen(self, arrangements: IntArray) -> Screened:
        from resampk.kernels.combine import partial_correlations

        parts, unit, q = self._screen.stacked(self._columns(arrangements)), self._screen.unit, self.passes - 1
        least, error = partial_correlations(parts, unit).clip(1e-9), self._screen.error / unit
        error_under_root = 2 * error * np.sqrt(q * (1 - least)) + q * error**2 + 1e-6 * q
        return Screened(parts[-1], unit * (error / np.sqrt(least) + error_under_root / least) + 1.1)

    def statistics(self, arrangements: IntArray, pairs: Pairs) -> Statistics:
        from resampk.kernels.dots import dots

        columns, df, close = self._columns(arrangements), None, np.arange(len(pairs.genes))
        along: FloatArray = np.empty(len(close))
        residual = np.ones(len(close))
        if self._coverage.complete:
            for column in columns:
                along = dots(self._values, column, *pairs)
                residual -= along**2
            close = np.flatnonzero(residual < NEARLY_PERFECT)
        if len(close):
            fit = self._coverage.fit(self._values, np.ascontiguousarray(columns.swapaxes(0, 1)), pairs.only(close))
            explained = zero_if_rounding(fit.components[-1] ** 2, self._design.n_samples)
            along[close], residual[close] = fit.components[-1] * (explained > 0), fit.residual
            if not self._coverage.complete:
                df = self._coverage.own_df(pairs, 1) + (fit.sizes[:-1] == 0).sum(axis=0)
                df = np.where(fit.sizes[-1] > 0, df, -1)
        if not self._as_t:
            return Statistics(ratio(along, np.sqrt(along**2 + residual)), df)
        root_df = np.sqrt(self._design.residual_df - 1 if df is None else df.clip(0))
        return Statistics(ratio(along * root_df, np.sqrt(residual)), df)
