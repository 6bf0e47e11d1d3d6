"""`Residuals`: what a model leaves of the genes, from which the checks measure noise and likeness."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from resampk._support.arrays import Array, FloatArray
from resampk.data.samples import Strata

_QUIET_SHARE = 0.75
_MOST_SOLVED = 100  # samples. In larger studies a residual holds little of the others' noise.


@dataclass(frozen=True, eq=False)
class Residuals:
    """A least-squares fit to some genes. The samples are in the order in which the design was given them.

    Attributes
    ----------
    genes : array of shape (genes, samples)
    groups : Strata or None
        Each has a mean of its own. They are kept apart from the columns, since there may be thousands.
    columns : array of shape (columns, samples)
        They may depend on each other, and on the groups.
    """

    genes: FloatArray
    groups: Strata | None
    columns: FloatArray

    def adding(self, columns: FloatArray) -> "Residuals":
        return Residuals(self.genes, self.groups, np.vstack([self.columns, columns]))

    def with_means(self, groups: Strata) -> "Residuals":
        """Return the fit that has a mean for each of these groups too."""
        if self.groups is None or is_constant(self.groups.codes, groups):
            return Residuals(self.genes, groups, self.columns)
        few, many = sorted([self.groups, groups], key=len)
        return Residuals(self.genes, many, np.vstack([self.columns, indicators(few)]))

    def of(self, rows: FloatArray) -> FloatArray:
        """Return what the model leaves of any rows."""
        rows = centred(rows, self.groups)
        return rows - rows @ self._basis.T @ self._basis

    def fits(self, rows: FloatArray) -> bool:
        return bool(np.abs(self.of(rows)).max() <= 1e-7 * np.abs(rows).max())

    @cached_property
    def _basis(self) -> FloatArray:
        columns = self.columns[self.columns.any(axis=1)]
        if not len(columns):
            return columns
        columns = centred(columns / np.linalg.norm(columns, axis=1, keepdims=True), self.groups)
        _, sizes, directions = np.linalg.svd(columns, full_matrices=False)
        return directions[sizes > 1e-7]

    @cached_property
    def values(self) -> FloatArray:
        return self.of(self.genes)

    @cached_property
    def squares(self) -> FloatArray:
        return (self.values**2).sum(axis=1)

    @property
    def df(self) -> int:
        return self.genes.shape[1] - (0 if self.groups is None else len(self.groups)) - len(self._basis)

    @property
    def free(self) -> FloatArray:
        """For each sample, the share of its own noise that its residual keeps: 1 minus its leverage."""
        of_means = 0 if self.groups is None else 1 / np.bincount(self.groups.codes)[self.groups.codes]
        return 1 - of_means - (self._basis**2).sum(axis=0)

    @cached_property
    def variances(self) -> FloatArray:
        """Each sample's variance, as the mean over genes that are each scaled by their own noise."""
        squares, free = (self.values - self.values.mean(axis=0)) ** 2, self.free
        variances, count = np.ones(len(free)), len(free)
        # A residual holds some of the other samples' noise, by the square of the projection that made it.
        mixing = self.of(np.eye(count)) ** 2 if count <= _MOST_SOLVED else None
        for _ in range(3):  # A noisy sample would otherwise set the scale of its own genes.
            expected = (free * variances if mixing is None else mixing @ variances).clip(1e-9)
            scales = (squares / expected).mean(axis=1, keepdims=True).clip(1e-12)
            found = (squares / scales).mean(axis=0)
            variances = np.where(free > 1e-6, found / free.clip(1e-6), 1.0)
            if mixing is not None:
                level = found.sum() / free.sum()
                solved = level + np.linalg.lstsq(mixing, found - level * free, rcond=0.05)[0]
                variances = np.maximum(solved, 0.25 * variances)
            variances = variances.clip(1e-6) / variances.mean()
        return variances

    def gain(self, larger: "Residuals") -> tuple[FloatArray, int]:
        """Return each gene's sum of squares that a larger model explains beyond this one, and its df."""
        return (self.squares - larger.squares).clip(0), self.df - larger.df

    @property
    def left(self) -> tuple[FloatArray, int]:
        return self.squares, self.df


def typical_ratio(above: tuple[FloatArray, int], below: tuple[FloatArray, int]) -> float:
    """Return the median gene's ratio of two variances, each a sum of squares with its df. Chance gives 1."""
    if min(above[1], below[1]) < 1:
        return 1.0
    ratios = above[0] / above[1] / np.maximum(below[0] / below[1], 1e-12)
    return float(np.median(ratios) / special.fdtri(above[1], below[1], 0.5))


def without_strongest(fit: Residuals, tested: FloatArray) -> Residuals:
    """Leave out the genes with the largest effects, whose noise may change with their level."""
    effects = ((fit.genes @ tested.T) ** 2).sum(axis=1) / fit.squares
    return Residuals(fit.genes[effects <= np.quantile(effects, _QUIET_SHARE)], fit.groups, fit.columns)


def centred(rows: FloatArray, groups: Strata | None) -> FloatArray:
    return rows if groups is None else groups.unsort(groups.centre(groups.sort(rows)))


def indicators(groups: Strata) -> FloatArray:
    return (groups.codes == np.arange(len(groups))[:, None]).astype(float)


def is_constant(rows: Array, groups: Strata) -> bool:
    """Tell whether the samples of each group agree in every row."""
    rows = np.atleast_2d(rows).astype(float)
    return bool(np.abs(centred(rows, groups)).max(initial=0) <= 1e-9 * np.abs(rows).max(initial=0))
