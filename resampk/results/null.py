"""`Null`: the small summary of a run, from which every threshold and bound follows."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resampk._support import defaults
from resampk._support.arrays import Array, BoolArray, FloatArray, IntArray
from resampk._support.display import as_html
from resampk._support.keywords import checking_options
from resampk.bounds.comparison import exceeds
from resampk.bounds.curves import Curves, LearnedCurves, PointCurves, TemplateCurves
from resampk.bounds.pointwise import single_step_counts, step_down_counts
from resampk.bounds.rows import KthScores
from resampk.bounds.templates import TEMPLATES
from resampk.bounds.uniform import step_down_thresholds
from resampk.design.analysis import Analysis
from resampk.errors import warn
from resampk.results import sentences, storage
from resampk.results.band import Band
from resampk.results.capacity import LEARNED, Calibration, Capacity
from resampk.results.gene_lists import KFWERResult
from resampk.results.obstacles import saturation
from resampk.results.questions import Questions
from resampk.results.set_aside import FLAGS, SetAside
from resampk.results.tested_genes import TestedGenes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Null(TestedGenes):
    """The observed scores, and the highest scores of each resample. Made by `resample` or `load`.

    Attributes
    ----------
    genes : Index of shape (genes,)
    observed, pvalues, effects : arrays of shape (genes,)
        The signed statistic, its marginal p-value, and the effect size that `analysis.effect` describes.
    scores : array of shape (genes,)
        The statistic on the compared scale: |T| when two-sided, T for "greater", -T for "less".
    tested : bool array of shape (genes,)
        False for genes that are set aside, which have statistic 0 and are never rejected: constant ones, those
        that the filter of counts drops, and under rotations those with gaps. `to_frame` says which.
    flagged : bool array of shape (genes,)
        True for genes that gaps leave with too few values, such as none in one class. They score 0.
    top, top_genes : arrays of shape (n_resamples, k_max)
        Each resample's highest scores, descending, and the places of the genes that gave them.
    n_resamples, k_max, seed : int
    exact : bool
        Whether the resamples are all the distinct arrangements.
    annotation : DataFrame or None
        What is known of each gene, as text.
    analysis : Analysis
    guarantee : Guarantee
    caveats : tuple
        Violations of the assumption that were found in the data. With any, the guarantee is doubtful.
    """

    genes: pd.Index
    observed: FloatArray
    scores: FloatArray
    pvalues: FloatArray
    effects: FloatArray
    tested: BoolArray
    flagged: BoolArray
    top: FloatArray
    top_genes: IntArray
    exact: bool
    seed: int
    analysis: Analysis
    annotation: pd.DataFrame | None = None
    _set_aside: IntArray | None = None

    @property
    def set_aside(self) -> IntArray:
        """For each gene, a `SetAside`. The first release set aside only constant genes, and stored no reason."""
        return np.where(self.tested, SetAside.NO, SetAside.CONSTANT) if self._set_aside is None else self._set_aside

    @property
    def n_resamples(self) -> int:
        return self.top.shape[0]

    @property
    def k_max(self) -> int:
        return self.top.shape[1]

    @property
    def competing_scores(self) -> FloatArray:
        """The scores, with constant genes put where no threshold and no list reaches them."""
        return np.where(self.tested, self.scores, -np.inf)

    @property
    def ranking(self) -> IntArray:
        """The places of the tested genes, from the highest score down."""
        order = np.argsort(-self.scores, kind="stable")
        return order[self.tested[order]]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each gene, in input order.

        Returns
        -------
        DataFrame
            `rank`, `statistic`, `effect`, `pvalue`, `adjusted_pvalue` (for k = 1) and `flag`. Genes that were set
            aside rank last.
        """
        ranks = np.full(len(self.genes), len(self.genes))
        ranks[self.ranking] = np.arange(1, self.n_tested + 1)
        columns: dict[str, Array] = {
            "rank": ranks,
            "statistic": self.observed,
            "effect": self.effects,
            "pvalue": self.pvalues,
            "adjusted_pvalue": self.adjusted_pvalues(),
        }
        for name in ("statistic", "effect", "pvalue", "adjusted_pvalue"):
            columns[name] = np.where(self.set_aside > SetAside.CONSTANT, np.nan, columns[name])
        columns["flag"] = np.where(self.flagged, "too few values", np.array(list(FLAGS.values()))[self.set_aside])
        return self.with_symbols(pd.DataFrame(columns, index=self.genes.rename(self.analysis.unit)))

    @checking_options()
    def kfwer(
        self,
        k: int = defaults.K,
        alpha: float = defaults.ALPHA,
        delta: float | None = defaults.DELTA,
        *,
        step_down: bool = False,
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

        Returns
        -------
        KFWERResult

        References
        ----------
        De Bie T, Shawe-Taylor J. Bounding the k-family-wise error rate using resampling methods.

        Examples
        --------
        >>> study, truth = rk.simulate.microarray(n_genes=1000, rng=0)  # 100 genes truly differ
        >>> null = rk.resample(study.X, study.y, n_resamples=2000, rng=0)
        >>> found = null.kfwer(k=5)
        >>> len(found.genes), int((~truth[found.genes]).sum())  # rejected, and truly false
        (78, 0)
        """
        calibration = self._capacity.point(Questions(k=k, alpha=alpha, delta=delta, step_down=bool(step_down)))
        threshold, k = float(self._calibrate(PointCurves(), calibration)[0]), int(calibration.ks[0])
        rejected = exceeds(self.competing_scores, threshold)
        return KFWERResult(self, rejected, threshold, calibration.allowance.level, k, alpha, delta, self.guarantee)

    @checking_options()
    def uniform(
        self,
        ks: Iterable[int] | int | None = None,
        alpha: float = defaults.ALPHA,
        delta: float | None = defaults.DELTA,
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

        Returns
        -------
        Band

        References
        ----------
        De Bie T, Shawe-Taylor J. Bounding the k-family-wise error rate using resampling methods.

        Blanchard G, Neuvial P, Roquain E (2020). Post hoc confidence bounds on false positives using reference
        families. Annals of Statistics 48:1281-1303.

        Examples
        --------
        >>> study, truth = rk.simulate.microarray(n_genes=1000, rng=0)  # 100 genes truly differ
        >>> null = rk.resample(study.X, study.y, n_resamples=2000, rng=0)
        >>> null.uniform().bound(null.genes).min_true
        73
        """
        asked = Questions(ks=ks, alpha=alpha, delta=delta, template=template, step_down=step_down, shift=shift)
        calibration = self._capacity.band(asked)
        return Band(self, calibration, self._calibrate(self._curves(calibration), calibration))

    def adjusted_pvalues(self, k: int = 1, step_down: bool = True) -> FloatArray:
        """Return each gene's adjusted p-value for the k-FWER: Westfall and Young's maxT when k = 1.

        For k > 1 they are single-step. They have no `delta`, so `adjusted_pvalues(k, step_down=False) <= alpha`
        are the genes of `kfwer(k, alpha, delta=None)`, and other settings can differ a little.

        Parameters
        ----------
        k : int
            Errors count from the k-th false rejection on.
        step_down : bool
            For k = 1: compare each gene only with those that score no higher.

        Returns
        -------
        array of shape (genes,)

        References
        ----------
        Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley.
        """
        k = self._capacity.check_k(k)
        if k == 1 and step_down and not self.analysis.complete_null_only:
            counts = step_down_counts(self.competing_scores, self.top, self.top_genes)
        else:
            counts = single_step_counts(self.scores, self.top[:, k - 1])
        # Random draws leave out the observed arrangement, which counts as one more.
        own = int(not self.exact)
        return np.where(self.tested, (counts + own) / (self.n_resamples + own), 1.0)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `resampk.load` reads, in this and every later version.

        Parameters
        ----------
        path : path
            The file appears whole or not at all.
        """
        storage.write_null(self, path)

    def __repr__(self) -> str:
        return "\n".join([*sentences.describe_run(self), *map(str, self.caveats)])

    def _repr_html_(self) -> str:
        return as_html(self, self.to_frame().iloc[self.ranking])

    @property
    def _capacity(self) -> Capacity:
        return Capacity(self.n_resamples, self.k_max, self.exact, self.analysis)

    def _curves(self, calibration: Calibration) -> Curves:
        if calibration.template == LEARNED or self.analysis.tail is None:
            learned = slice(calibration.first_row or None)
            return LearnedCurves(KthScores(self.top[learned], self.top_genes[learned], calibration.ks))
        options = {"shift": calibration.shift} if calibration.shift else {}
        return TemplateCurves(
            TEMPLATES[calibration.template](self.n_tested, **options), self.analysis.tail, calibration.ks
        )

    def _calibrate(self, curves: Curves, calibration: Calibration) -> FloatArray:
        first, allowed = calibration.first_row, calibration.allowance.crossings
        rows = KthScores(self.top[first:], self.top_genes[first:], calibration.ks)
        if obstacle := saturation(self, float(calibration.asked.alpha)):
            warn(obstacle)
        if calibration.step_down:
            return step_down_thresholds(curves, rows, allowed, self.competing_scores)
        return curves.lowest(rows, allowed)


def load(path: str | os.PathLike[str]) -> Null:
    """Read a file written by `Null.save`. It holds no pickle, so loading it runs no code.

    Parameters
    ----------
    path : path
        Such as null.npz in a results folder, from this release or an earlier one.

    Returns
    -------
    Null
    """
    return Null(**storage.read_null(path))
