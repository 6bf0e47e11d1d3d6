"""Feature selectors for scikit-learn."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from resampk.arrays import Array, BoolArray
from resampk.checks import whole_number
from resampk.errors import warn
from resampk.findings import Questions, answer_at_k, answer_with_band
from resampk.plan import Plan, make_plan


class _Selector(SelectorMixin, BaseEstimator):
    statistic: Any
    alternative: str
    n_resamples: int
    random_state: Any
    n_jobs: int | None
    support_: BoolArray

    def _plan(self, X: Any, y: Any, k_max: int | None) -> Plan:
        X, y = validate_data(self, X, y, accept_sparse="csc", ensure_all_finite="allow-nan", ensure_min_samples=2)
        state = self.random_state
        plan = make_plan(
            X,
            y,
            statistic=_suited_to(y) if self.statistic is None else self.statistic,
            alternative=self.alternative,
            n_resamples=self.n_resamples,
            k_max=k_max,
            rng=state if isinstance(state, Integral | np.random.Generator) else check_random_state(state),
            n_jobs=self.n_jobs or 1,
        )
        self.statistic_ = plan.analysis.statistic
        return plan

    def _keep(self, found: Any) -> Self:
        self.result_, self.support_ = found, found.rejected
        self.scores_, self.pvalues_ = found.null.scores, found.null.pvalues
        return self

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _suited_to(y: Array) -> str:
    """Whole numbers name classes, as elsewhere in scikit-learn, unless most samples have their own."""
    n_levels = len(np.unique(y))
    if n_levels <= 2:
        return "wilcoxon"
    is_outcome = y.dtype.kind in "iuf" and (n_levels > len(y) / 2 or type_of_target(y) == "continuous")
    return "spearman" if is_outcome else "kruskal"


class SelectKFWER(_Selector):
    """Keep features so that the chance of keeping k or more that are unrelated to `y` is at most alpha.

    Parameters
    ----------
    k : int
        If there are fewer features that vary, it is lowered to their number, with a warning.
    alpha, delta
        As in `Null.kfwer`.
    statistic : optional
        By default "wilcoxon" for two classes, "kruskal" for more, and "spearman" for a numeric outcome.
    alternative, n_resamples
        As in `resample`.
    random_state : int, RandomState or None
    n_jobs : int, optional
        Threads: by default 1, as elsewhere in scikit-learn, and -1 for all.

    Attributes
    ----------
    support_, scores_, pvalues_ : arrays of shape (features,)
    statistic_ : str
    result_ : KFWERResult
    """

    def __init__(
        self,
        k: int = 10,
        *,
        alpha: float = 0.05,
        delta: float | None = 0.05,
        statistic: Any = None,
        alternative: str = "two-sided",
        n_resamples: int = 10_000,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.k, self.alpha, self.delta = k, alpha, delta
        self.statistic, self.alternative, self.n_resamples = statistic, alternative, n_resamples
        self.random_state, self.n_jobs = random_state, n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        plan = self._plan(X, y, k_max=whole_number("k", self.k))
        if (k := plan.capacity.k_max) < self.k:
            warn(f"k={self.k} is more than the {k} features that vary, so k={k} is used.")
        return self._keep(answer_at_k(plan, Questions(k, self.alpha, self.delta), progress=False))


class SelectFDP(_Selector):
    """Keep the longest top list of features of which, with confidence 1 - alpha, at most a share `fdp` is false.

    Parameters
    ----------
    fdp : float
    alpha, delta, template
        As in `Null.uniform`.
    k_max
        As in `resample`.
    statistic, alternative, n_resamples, random_state, n_jobs
        As in `SelectKFWER`.

    Attributes
    ----------
    support_, scores_, pvalues_ : arrays of shape (features,)
    statistic_ : str
    result_ : Selection
    """

    def __init__(
        self,
        fdp: float = 0.1,
        *,
        alpha: float = 0.05,
        delta: float | None = 0.05,
        template: str | None = None,
        k_max: int | None = None,
        statistic: Any = None,
        alternative: str = "two-sided",
        n_resamples: int = 10_000,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fdp, self.alpha, self.delta, self.template, self.k_max = fdp, alpha, delta, template, k_max
        self.statistic, self.alternative, self.n_resamples = statistic, alternative, n_resamples
        self.random_state, self.n_jobs = random_state, n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        asked = Questions(alpha=self.alpha, delta=self.delta, fdp=self.fdp, template=self.template)
        return self._keep(answer_with_band(self._plan(X, y, self.k_max), asked, progress=False).selected)
