"""Effect sizes, in the units of the data. They are for reading and plotting, and no bound uses them."""

import numpy as np

from resampk.arrays import FloatArray
from resampk.design import Design


def effect_sizes(values: FloatArray, design: Design) -> FloatArray:
    """Return the least-squares coefficient of the labels: for two classes, the difference of their means."""
    outcome = design.outcome("an effect size")
    centred = outcome - outcome.mean()
    with np.errstate(invalid="ignore", over="ignore"):
        return np.einsum("ij,j->i", values - values[:, :1], centred / (centred @ centred))


def describe(design: Design) -> tuple[str, str]:
    """Say what true discoveries do, and what the effect sizes are."""
    if len(design.levels) == 2:
        reference, other = design.levels
        return f"differ between {reference} and {other}", f"mean of {other} minus mean of {reference}"
    return "are associated with the outcome", "slope on the outcome"
