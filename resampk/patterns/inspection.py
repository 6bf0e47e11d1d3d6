"""What a quick look at a block of genes shows: which vary, where the gaps are, and any value that is unusable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from resampk._support.arrays import BoolArray, FloatArray, IntArray
from resampk.data.matrix import read_genes
from resampk.design import Design


@dataclass(frozen=True, eq=False)
class Inspection:
    """The findings in one block.

    Attributes
    ----------
    varies, has_gaps : bool arrays of shape (genes,)
    infinite : (gene, row of the matrix), optional
        The first value that the statistic cannot use.
    gaps : int array of shape (samples,), optional
    most_lopsided : (p-value, gene)
        The gene whose gaps crowd most into one class.
    moments : array of shape (any, genes), optional
        For `Pattern.fitted`.
    """

    varies: BoolArray
    has_gaps: BoolArray
    infinite: tuple[int, int] | None = None
    gaps: IntArray | None = None
    most_lopsided: tuple[float, int] = (1.0, 0)
    moments: FloatArray | None = None


def inspect_genes(columns: Any, design: Design, *, allow_infinite: bool) -> Inspection:
    raw = read_genes(columns)
    values = raw if design.partners is None else design.read(columns)
    lowest, highest = raw.min(axis=1), raw.max(axis=1)
    if np.isfinite([lowest, highest]).all():
        is_plain = len(design.strata) == 1 and not design.one_sample
        return Inspection(lowest < highest if is_plain else _varies(values, design), np.zeros(len(raw), bool))
    used = slice(None) if design.partners is None else np.sort(design.partners.ravel())
    infinite = [] if allow_infinite else np.argwhere(np.isinf(raw[:, used]))[:1].tolist()
    first = (infinite[0][0], int(np.arange(raw.shape[1])[used][infinite[0][1]])) if infinite else None
    gaps = np.isnan(values)
    has_gaps = np.asarray(gaps.any(axis=1))
    if not has_gaps.any():
        return Inspection(_varies(values, design), has_gaps, first)
    return Inspection(_varies(values, design), has_gaps, first, gaps.sum(axis=0), _most_lopsided(gaps, design))


def _varies(values: FloatArray, design: Design) -> BoolArray:
    """A gene is constant if no member of the group can change it: all 0 for signs, else equal within strata."""
    if design.one_sample:
        return (np.fmax.reduce(values, axis=1) > 0) | (np.fmin.reduce(values, axis=1) < 0)
    ordered, starts = design.strata.sort(values), design.strata.bounds[:-1]
    return np.asarray((np.fmax.reduceat(ordered, starts, 1) > np.fmin.reduceat(ordered, starts, 1)).any(axis=1))


def _most_lopsided(gaps: BoolArray, design: Design) -> tuple[float, int]:
    """Return the smallest p-value for a gene's gaps crowding into one class, times the classes, and that gene."""
    if design.one_sample or len(design.strata) > 1 or len(design.levels) > design.n_samples // 2:
        return 1.0, 0
    from scipy.stats import hypergeom

    found, totals = [], gaps.sum(axis=1)
    for code, size in enumerate(design.class_sizes):
        counts = np.column_stack([gaps[:, design.codes == code].sum(axis=1), totals])
        cases, genes = np.unique(counts, axis=0, return_index=True)
        pvalues = hypergeom.sf(cases[:, 0] - 1, design.n_samples, cases[:, 1], size)
        found.append((float(pvalues.min()) * len(design.levels), int(genes[pvalues.argmin()])))
    return min(found)
