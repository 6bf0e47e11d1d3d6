"""Effect sizes, in the units of the data. They are for reading and plotting, and no bound uses them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from resampk._support.arrays import FloatArray
from resampk.design import Design
from resampk.errors import listing
from resampk.patterns.coverage import Coverage
from resampk.patterns.freedman_lane import model_columns
from resampk.patterns.scaling import cache_sized, inner, padded
from resampk.patterns.scorer import Pairs


def effect_sizes(values: FloatArray, design: Design, categorical: bool) -> FloatArray:
    """Return what `describe` says. It is NaN or infinite where gaps or infinite values leave no answer."""
    if design.one_sample:
        effect: Callable[[FloatArray], FloatArray] = _mean
    elif _has_many_classes(design, categorical):
        effect = partial(_range_of_means, design=design)
    else:
        columns = model_columns(design)
        length = (columns[-1] * design.strata.centre(design.strata.sort(design.outcome("An effect size")))).sum()
        effect = partial(_coefficients, design=design, columns=columns, length=length)
    with np.errstate(all="ignore"):
        return np.concatenate([effect(values[some].copy()) for some in cache_sized(values)])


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
    present = ~np.isnan(values)
    return inner(np.where(present, values, 0), np.ones((1, values.shape[1]))) / np.count_nonzero(present, axis=1)


def _range_of_means(values: FloatArray, design: Design) -> FloatArray:
    return np.ptp([_mean(values[:, design.codes == code]) for code in range(len(design.levels))], axis=0)


def _coefficients(values: FloatArray, design: Design, columns: FloatArray, length: float) -> FloatArray:
    """Return the least-squares coefficient of the labels, whose residual is `length` times the last column."""
    ordered = design.strata.sort(values)
    if not np.isnan(values[0]).any():
        ordered -= ordered[:, :1].copy()
        return inner(ordered, columns[-1:] / length)
    filled = padded(np.where(np.isnan(ordered), 0, ordered))
    fit = Coverage(values, design).fit(filled, padded(columns)[None], Pairs.every(1, len(values)))
    return fit.components[-1] / fit.sizes[-1] / length
