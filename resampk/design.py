"""What is known about the samples, checked once and put in the form that groups and patterns use."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from resampk.arrays import Array, FloatArray, IntArray
from resampk.errors import InputError, listing
from resampk.samples import Strata, per_sample


@dataclass(frozen=True, eq=False)
class Design:
    """The labels of a study.

    Attributes
    ----------
    labels : int array of shape (samples,)
        The vector that the group rearranges: for each sample, the place of its label in `levels`.
    levels : array
        The distinct labels, the reference first.
    strata : Strata
    """

    labels: IntArray
    levels: Array
    strata: Strata

    @property
    def n_samples(self) -> int:
        return len(self.labels)

    @property
    def class_sizes(self) -> IntArray:
        return np.bincount(self.labels)

    @property
    def residual_df(self) -> int:
        """The degrees of freedom left before the labels are fitted."""
        return self.n_samples - len(self.strata)

    def require_two_classes(self, statistic: str) -> None:
        if len(self.levels) > 2:
            raise InputError(
                f"The labels have {len(self.levels):,} classes ({listing(self.levels)}), but {statistic!r} "
                "compares two. Choose two (--classes), or use the statistic 'f' or 'kruskal'; for a numeric "
                "outcome, 'pearson' or 'spearman'."
            )

    def require_samples(self, statistic: str, df: int) -> None:
        if df < 1:
            raise InputError(
                f"{statistic!r} needs at least {self.n_samples + 1 - df} samples here, to estimate a variance; "
                f"there are {self.n_samples}."
            )

    def outcome(self, statistic: str) -> FloatArray:
        """Return each sample's label as a number: 0 or 1 for two classes."""
        if len(self.levels) == 2:
            return self.labels.astype(float)
        if self.levels.dtype.kind not in "iuf":
            raise InputError(
                f"{statistic!r} needs a numeric outcome or two classes, but the labels are "
                f"{listing(self.levels)}. Choose two (--classes), or use the statistic 'f' or 'kruskal'."
            )
        if np.isinf(self.levels).any():
            raise InputError("The outcome y holds an infinite value.")
        return self.levels[self.labels].astype(float)


def make_design(y: Any, samples: pd.Index, reference: object) -> Design:
    if y is None:
        raise InputError("Labels are needed: pass y, with one label for each sample (--labels).")
    labels, levels = _encode(per_sample("y", y, samples), reference)
    return Design(labels, levels, Strata.single(len(samples)))


def _encode(y: pd.Series, reference: object) -> tuple[IntArray, Array]:
    if isinstance(y.dtype, pd.CategoricalDtype) and not y.dtype.ordered:
        y = y.astype(object)
    codes, distinct = pd.factorize(y.infer_objects(), sort=True)
    levels = np.asarray(distinct)
    if len(levels) < 2:
        raise InputError(f"The labels have only one class ({listing(levels)}), so there is nothing to compare.")
    order = list(range(len(levels)))
    if reference is not None:
        if reference not in levels.tolist():
            raise InputError(f"The reference {reference!r} is not one of the classes: {listing(levels)}.")
        order.insert(0, order.pop(levels.tolist().index(reference)))
    return np.argsort(order)[codes].astype(np.int32), levels[order]
