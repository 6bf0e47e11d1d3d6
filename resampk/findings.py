"""A whole analysis in one go: one k-FWER list, one band, and the list that the band selects."""

from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from resampk.band import Band
from resampk.checks import proportion
from resampk.null import Null
from resampk.plan import Plan
from resampk.results import KFWERResult, Selection


@dataclass(frozen=True)
class Questions:
    """What is asked of a run, all fixed before it starts."""

    k: int | None = None
    alpha: float = 0.05
    delta: float | None = 0.05
    fdp: float = 0.1
    ks: list[int] | None = None
    template: str | None = None
    step_down: bool | None = None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Questions":
        """Remove from the options those that are questions."""
        return cls(**{field.name: options.pop(field.name) for field in fields(cls) if field.name in options})


@dataclass(frozen=True, eq=False)
class Findings:
    null: Null
    kfwer: KFWERResult
    band: Band
    selected: Selection

    def to_frame(self) -> pd.DataFrame:
        return self.band.to_frame().assign(kfwer_rejected=self.kfwer.rejected, selected=self.selected.rejected)

    def __str__(self) -> str:
        each = "The k-FWER list and the bounds above it are separate statements: they do not hold jointly."
        return "\n".join(map(str, (self.null, self.band, self.selected, self.kfwer, each)))


def suited_statistic(y: pd.Series | None, *, has_covariates: bool) -> str:
    """Choose a rank statistic where there is one. Labels that are numbers count as an outcome."""
    if y is not None and y.nunique() > 2 and pd.api.types.is_numeric_dtype(y):
        return "pearson" if has_covariates else "spearman"
    if has_covariates:
        return "t"
    return "wilcoxon" if y is None or y.nunique() <= 2 else "kruskal"


def answer_at_k(plan: Plan, asked: Questions, progress: bool | None = None) -> KFWERResult:
    """Check that the run can answer the question, and only then start it."""
    k = plan.capacity.check_k(asked.k)
    plan.capacity.allowance(asked.alpha, asked.delta)
    return plan.run(progress).kfwer(k, asked.alpha, asked.delta)


def answer_with_band(plan: Plan, asked: Questions, progress: bool | None = None) -> Findings:
    capacity = plan.capacity
    k = capacity.check_k(min(10, capacity.k_max) if asked.k is None else asked.k)
    ks = capacity.band(asked.ks, asked.alpha, asked.delta, asked.template, asked.step_down).ks
    proportion("fdp", asked.fdp, zero=True, one=True)

    null = plan.run(progress)
    band = null.uniform(ks, asked.alpha, asked.delta, asked.template, asked.step_down)
    return Findings(null, null.kfwer(k, asked.alpha, asked.delta), band, band.select(asked.fdp))
