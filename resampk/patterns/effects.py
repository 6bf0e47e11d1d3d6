"""Effect sizes, in the units of the data. They are for reading and plotting, and no bound uses them."""

import numpy as np

from resampk.arrays import FloatArray
from resampk.design import Design
from resampk.errors import listing
from resampk.patterns.coverage import Coverage
from resampk.patterns.freedman_lane import model_columns
from resampk.patterns.scaling import inner, padded
from resampk.patterns.scorer import Pairs


def effect_sizes(values: FloatArray, design: Design, categorical: bool) -> FloatArray:
    """Return what `describe` says. It is NaN or infinite where gaps or infinite values leave no answer."""
    with np.errstate(all="ignore"):
        if design.one_sample:
            return _mean(values)
        if _has_many_classes(design, categorical):
            means = [_mean(values[:, design.codes == code]) for code in range(len(design.levels))]
            return np.ptp(means, axis=0)
        return _coefficients(values, design)


def describe(design: Design, categorical: bool) -> tuple[str, str]:
    """Say what true discoveries do, and what the effect sizes are."""
    if _has_many_classes(design, categorical):
        return f"differ among {listing(design.levels)}", "highest class mean minus lowest"
    if not len(design.levels):
        return "differ from 0", "mean"
    if len(design.levels) == 2:
        reference, other = design.levels
        finding, effect = f"differ between {reference} and {other}", f"mean of {other} minus mean of {reference}"
    else:
        finding, effect = "are associated with the outcome", "slope on the outcome"
    within = " within strata" if len(design.strata) > 1 else " within pairs" if design.one_sample else ""
    adjusted = within + ("" if design.covariates is None else ", given the covariates")
    return finding + adjusted, effect + adjusted


def _has_many_classes(design: Design, categorical: bool) -> bool:
    return len(design.levels) > 2 and (categorical or not design.is_numeric)


def _mean(values: FloatArray) -> FloatArray:
    return np.nansum(np.ascontiguousarray(values), axis=1) / (~np.isnan(values)).sum(axis=1)


def _coefficients(values: FloatArray, design: Design) -> FloatArray:
    """Return the least-squares coefficient of the labels."""
    coverage, columns, ordered = Coverage(values, design), model_columns(design), design.strata.sort(values)
    length = (columns[-1] * design.strata.centre(design.strata.sort(design.outcome("An effect size")))).sum()
    if coverage.complete:
        return inner(ordered - ordered[:, :1], columns[-1:] / length)
    filled = padded(np.where(np.isnan(ordered), 0, ordered))
    fit = coverage.fit(filled, padded(columns)[None], Pairs.every(1, len(values)))
    return fit.components[-1] / fit.sizes[-1] / length
