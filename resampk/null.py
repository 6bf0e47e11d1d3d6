"""`Null`: the small summary of a run, from which every threshold and bound follows."""

import os
from collections.abc import Iterable

import numpy as np

from resampk import sentences, storage
from resampk.arrays import FloatArray
from resampk.band import Band
from resampk.bounds.comparison import exceeds
from resampk.bounds.curves import Curves, LearnedCurves, PointCurves, TemplateCurves
from resampk.bounds.templates import TEMPLATES
from resampk.bounds.uniform import at_ks, step_down_thresholds
from resampk.display import as_html
from resampk.errors import warn
from resampk.null_data import NullData
from resampk.questions import LEARNED, BandSettings, Capacity
from resampk.results import KFWERResult

_UNRANKED = {"wilcoxon": "t", "kruskal": "f", "spearman": "pearson"}


class Null(NullData):
    """The observed scores, and the highest scores of each resample. Made by `resample` or `load`.

    Attributes
    ----------
    genes : Index of shape (genes,)
    observed, pvalues, effects : arrays of shape (genes,)
        The signed statistic, its marginal p-value, and the effect size that `analysis.effect` describes.
    scores : array of shape (genes,)
        The statistic on the compared scale: |T| when two-sided, T for "greater", -T for "less".
    tested : bool array of shape (genes,)
        False for constant genes, which have statistic 0 and are never rejected.
    flagged : bool array of shape (genes,)
        True for genes that gaps leave with too few values, such as none in one class. They score 0.
    top, top_genes : arrays of shape (n_resamples, k_max)
        Each resample's highest scores, descending, and the places of the genes that gave them.
    n_resamples, k_max, seed : int
    exact : bool
        Whether the resamples are all the distinct arrangements.
    analysis : Analysis
    guarantee : Guarantee
    """

    def kfwer(
        self, k: int = 10, alpha: float = 0.05, delta: float | None = 0.05, *, step_down: bool = False
    ) -> KFWERResult:
        """Reject genes so that P(at least k false rejections) <= alpha. With k = 1, that is the FWER.

        Parameters
        ----------
        k : int
            Fixed before looking. To choose it afterwards, use `uniform`.
        alpha : float
        delta : float or None
            The chance allowed for resamples so unlucky that over a share alpha of the whole group crosses
            the threshold (with step-down: the one that the null genes alone would get). With None, alpha
            holds only over data and resamples together. Unused when `exact`.
        step_down : bool
            For k = 1 only: drop the rejected genes from the resamples, and repeat.
        """
        k, allowed = self._capacity.check_k(k), self._capacity.allowance(alpha, delta)
        step_down = self._capacity.check_step_down(bool(step_down), k)
        settings = BandSettings(np.array([k]), "", 0, step_down, 0, allowed, self.guarantee)
        threshold = float(self._calibrate(PointCurves(), settings)[0])
        rejected = exceeds(self.competing_scores, threshold)
        return KFWERResult(self, rejected, threshold, allowed.level, k, alpha, delta, self.guarantee)

    def uniform(
        self,
        ks: Iterable[int] | int | None = None,
        alpha: float = 0.05,
        delta: float | None = 0.05,
        template: str | None = None,
        step_down: bool | None = None,
        *,
        shift: int = 0,
    ) -> Band:
        """Find thresholds that hold for all k in `ks` at once, and so bound the errors in any gene set.

        Parameters
        ----------
        ks : iterable of int, optional
            By default 1 to `k_max`. Like the template, it is fixed before looking.
        alpha, delta
            As in `kfwer`.
        template : {"geometric", "simes", "beta", "learned"}, optional
            The shape of the curve. By default "geometric", or "learned" if the statistic has no marginal
            tail. A learned template is proved only when no gene is truly associated.
        step_down : bool, optional
            Drop the genes rejected at k = 1 from the resamples, and repeat. By default when 1 is in `ks`.
        shift : int
            For "simes": give up lists of this size and less, to gain on longer ones.
        """
        settings = self._capacity.band(ks, alpha, delta, template, step_down, shift)
        return Band(self, settings, self._calibrate(self._curves(settings), settings), alpha, delta)

    def adjusted_pvalues(self, k: int = 1, step_down: bool = True) -> FloatArray:
        """Return each gene's adjusted p-value for the k-FWER: Westfall and Young's maxT when k = 1.

        For k > 1 they are single-step. They have no `delta`, so `adjusted_pvalues(k, step_down=False) <= alpha`
        are the genes of `kfwer(k, alpha, delta=None)`, and other settings can differ a little.
        """
        return self._adjusted_pvalues(self._capacity.check_k(k), step_down)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `resampk.load` reads, in this and every later version."""
        storage.write_null(self, path)

    def __repr__(self) -> str:
        return sentences.describe_run(self)

    def _repr_html_(self) -> str:
        return as_html(self, self.to_frame().iloc[self.ranking])

    @property
    def _capacity(self) -> Capacity:
        return Capacity(self.n_resamples, self.k_max, self.exact, self.analysis)

    def _curves(self, settings: BandSettings) -> Curves:
        if settings.template == LEARNED or self.analysis.tail is None:
            return LearnedCurves(at_ks(self.top[: settings.first_row or None], settings.ks))
        options = {"shift": settings.shift} if settings.shift else {}
        return TemplateCurves(TEMPLATES[settings.template](self.n_tested, **options), self.analysis.tail, settings.ks)

    def _calibrate(self, curves: Curves, settings: BandSettings) -> FloatArray:
        ks, allowed = settings.ks, settings.allowance.crossings
        top, top_genes = self.top[settings.first_row :], self.top_genes[settings.first_row :]
        self._warn_if_powerless(top[:, ks[0] - 1], int(ks[0]), allowed)
        if settings.step_down:
            return step_down_thresholds(curves, top, top_genes, ks, allowed, self.competing_scores)
        return curves.lowest(at_ks(top, ks), allowed)

    def _warn_if_powerless(self, kth_largest: FloatArray, k: int, allowed: int) -> None:
        unbeaten = int((~exceeds(kth_largest.max(), kth_largest)).sum())
        is_r = self.analysis.tail is not None and self.analysis.tail.family == "r"
        if unbeaten > allowed and kth_largest.max() >= (1 - 1e-12 if is_r else np.inf):
            warn(
                f"The statistic is {'1' if is_r else 'infinite'} in {unbeaten:,} of {len(kth_largest):,} resamples, "
                "because genes with few distinct values split perfectly by chance, so nothing can be rejected at "
                f"k = {k}. A rank statistic such as 'wilcoxon' suits such data."
            )
        elif unbeaten > allowed and self.exact:
            outcome = "no gene can pass" if k == 1 else f"no list of {k} or more genes can pass"
            finer = _UNRANKED.get(self.analysis.statistic) if unbeaten > 2 else None  # Two are mirror images.
            warn(
                f"There are too few samples: {unbeaten:,} of the {len(kth_largest):,} possible arrangements tie for "
                f"the most extreme result, a share of {unbeaten / len(kth_largest):.2g}, so at k = {k} {outcome}."
                + (f" Ranks take few values in so small a study; the statistic {finer!r} may suit it." if finer else "")
            )


def load(path: str | os.PathLike[str]) -> Null:
    """Read a file written by `Null.save`. It holds no pickle, so loading it runs no code."""
    return Null(**storage.read_null(path))
