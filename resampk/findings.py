"""What a command reports of a run: one k-FWER list, one band, and the list that the band selects."""

from dataclasses import dataclass, fields
from typing import Any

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
    def among(cls, options: dict[str, Any]) -> "Questions":
        return cls(**{field.name: options[field.name] for field in fields(cls) if field.name in options})


@dataclass(frozen=True, eq=False)
class Findings:
    null: Null
    kfwer: KFWERResult
    band: Band
    selected: Selection

    def __str__(self) -> str:
        each = "The k-FWER list and the bounds above it are separate statements: they do not hold jointly."
        return "\n".join(map(str, (self.null, self.band, self.selected, self.kfwer, each)))


def answer_for_words(plan: Plan, asked: Questions, progress: bool | None = None) -> KFWERResult:
    k = plan.capacity.check_k(asked.k)
    plan.capacity.allowance(asked.alpha, asked.delta)
    return plan.run(progress).kfwer(k, asked.alpha, asked.delta)


def answer(plan: Plan, asked: Questions, progress: bool | None = None) -> Findings:
    """Check that the run can answer the questions, and only then start it."""
    capacity = plan.capacity
    k = capacity.check_k(min(10, capacity.k_max) if asked.k is None else asked.k)
    capacity.band(asked.ks, asked.alpha, asked.delta, asked.template, asked.step_down)
    proportion("fdp", asked.fdp, zero=True, one=True)

    null = plan.run(progress)
    band = null.uniform(asked.ks, asked.alpha, asked.delta, asked.template, asked.step_down)
    return Findings(null, null.kfwer(k, asked.alpha, asked.delta), band, band.select(asked.fdp))
