"""Where the bulk of the genes lies. It is taken to be the unchanged genes, whose effects should centre on 0."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from resampk._support.arrays import BoolArray, FloatArray
from resampk.data.matrix import Matrix, genes_where
from resampk.data.samples import Strata
from resampk.data.transforms import applied
from resampk.errors import InputError

LEAST_GENES = 20
ASSUMPTION = "That assumes that the unchanged genes are the densest cluster."
_HELD_CELLS, _LEAST_HELD = 1 << 22, 2000  # With more genes than that, evenly spaced ones stand for all.
_OUTSIDE = math.erfc(3 / math.sqrt(2))  # the share of unchanged genes that get no weight: those beyond 3 errors
_SETTLED, _MOST_STEPS = 1e-6, 200  # in errors
_DIGITS = 6  # of an offset, so that a checkpoint sees the same values on every processor


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A linear model of a matrix's samples, in the matrix's order.

    Attributes
    ----------
    strata : Strata, optional
        Each has a mean of its own. With None, no mean is fitted.
    nuisance, tested : arrays of shape (columns, samples)
        Orthonormal together, and centred within the strata.
    columns : array like `tested`
        The tested columns as the model has them, only centred.
    """

    strata: Strata | None
    nuisance: FloatArray
    tested: FloatArray
    columns: FloatArray

    @classmethod
    def of_labels(cls, y: pd.Series, *, are_classes: bool) -> "LinearFit":
        columns = pd.get_dummies(y.astype(object)).to_numpy(float)[:, 1:] if are_classes else y.to_numpy(float)[:, None]
        columns = columns - columns.mean(axis=0) if y.nunique() > 1 else columns[:, :0]
        return cls(Strata.single(len(y)), np.empty((0, len(y))), np.linalg.qr(columns)[0].T, columns.T)

    @property
    def error_df(self) -> int:
        return self.tested.shape[1] - len(self.strata or ()) - len(self.nuisance) - len(self.tested)

    def shift(self, offsets: FloatArray) -> float:
        """Return how far apart the offsets put the samples of a stratum: for two classes, the shift of the effects."""
        return float(np.abs(offsets).max() if self.strata is None else max(map(np.ptp, self.strata.split(offsets))))

    def split(self, genes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the genes' components along the tested columns, and their residuals."""
        if self.strata is not None:
            genes = self.strata.unsort(self.strata.centre(self.strata.sort(genes)))
        along = genes @ self.tested.T
        return along, genes - along @ self.tested - genes @ self.nuisance.T @ self.nuisance


class Bulk(NamedTuple):
    """`offsets` is what each sample adds to a gene at the centre, which is `distance` typical errors from 0."""

    offsets: FloatArray
    distance: float
    weights: FloatArray


def find_bulk(genes: FloatArray, fit: LinearFit) -> Bulk | None:
    """Find the mode of the genes' effects by Tukey's biweight, from their median. Returns None with too little data."""
    from scipy import special  # The readers import this module, and stay light.

    if len(genes) < LEAST_GENES or fit.error_df < 1 or not len(fit.tested):
        return None
    effects, residuals = fit.split(genes)
    variances = (residuals**2).sum(axis=1) / fit.error_df
    if not (typical := np.median(variances)) > 0:
        return None
    squared_errors = (variances + typical) / 2
    reach = special.chdtri(len(fit.tested), _OUTSIDE) * squared_errors
    centre = np.median(effects, axis=0)
    for _ in range(_MOST_STEPS):
        weights = (1 - ((effects - centre) ** 2).sum(axis=1) / reach).clip(0) ** 2 / squared_errors
        if not weights.any():
            return None
        step = weights @ effects / weights.sum() - centre
        centre += step
        if step @ step < _SETTLED**2 * typical:
            break
    offsets = np.linalg.solve(fit.tested @ fit.columns.T, centre) @ fit.columns
    return Bulk(offsets.round(_DIGITS), float(np.sqrt(centre @ centre / typical)), weights)


def some_genes(matrix: Matrix, among: BoolArray | None = None) -> FloatArray:
    """Return genes x samples for as many of these genes as are worth holding, less those that lack a value.

    By default they are taken from all that pass any filter.
    """
    if among is None:
        among = np.ones(len(matrix.genes), bool) if matrix.filtered is None else ~matrix.filtered
    places, chosen = np.flatnonzero(among), np.zeros(len(among), bool)
    chosen[places[:: 1 + len(places) // max(_HELD_CELLS // len(matrix.samples), _LEAST_HELD)]] = True
    genes = genes_where(matrix, chosen)
    return genes[np.isfinite(genes).all(axis=1)]


@dataclass(frozen=True, eq=False)
class _Subtract:
    offsets: FloatArray

    def __call__(self, block: FloatArray) -> FloatArray:
        return block - self.offsets[:, None]


def centred(matrix: Matrix, fit: LinearFit) -> Matrix:
    """Move values on a log scale along the tested columns, until the bulk of the genes has no effect."""
    genes = some_genes(matrix)
    if matrix.libraries is not None and len(genes):
        genes = genes[genes.mean(axis=1) >= np.median(genes.mean(axis=1))]
    if (bulk := find_bulk(genes[np.ptp(genes, axis=1) > 0], fit)) is None:
        if matrix.libraries is not None:  # Counts are centred unasked, where that is possible.
            return matrix
        raise InputError(
            f"center=True (--center) needs at least {LEAST_GENES} genes that vary and have no gaps, and replicates."
        )
    before = matrix.provenance
    method = (
        f"{before.method} We moved the samples along the tested effect, by {fit.shift(bulk.offsets):.2g}, so that the "
        f"bulk of the genes shows none. {ASSUMPTION}"
    )
    provenance = replace(before, values=f"{before.values}, centred", method=method.strip(), are_centred=True)
    if libraries := matrix.libraries:
        matrix = replace(matrix, libraries=libraries._replace(sizes=libraries.sizes * 2**bulk.offsets))
    return applied(_Subtract(bulk.offsets), matrix, provenance)
