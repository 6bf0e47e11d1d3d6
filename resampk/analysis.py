"""The description of a run that travels with its results."""

from dataclasses import dataclass
from enum import StrEnum

from resampk.tails import Tail

SIDES = {"two-sided": 0, "greater": 1, "less": -1}


class Guarantee(StrEnum):
    """How far a stated error rate can be trusted. Members equal their text."""

    PROVED = "proved"
    COMPLETE_NULL = "under the complete null only"
    APPROXIMATE = "approximate"


@dataclass(frozen=True)
class Analysis:
    """What was compared, and how.

    Attributes
    ----------
    statistic, alternative, group : str
    assumption : str
        What the group assumes, as a clause.
    finding : str
        What it means for genes to be true discoveries, as a predicate: "differ between ALL and AML".
    effect : str
        What the effect sizes are.
    n_samples : int
    tail : Tail or None
    guarantee : Guarantee
    unit : str
        What is tested: "gene" or "word".
    sample_unit : str
        What `n_samples` counts: "sample", "pair" or "sequence".
    """

    statistic: str
    alternative: str
    group: str
    assumption: str
    finding: str
    effect: str
    n_samples: int
    tail: Tail | None
    guarantee: Guarantee = Guarantee.PROVED
    unit: str = "gene"
    sample_unit: str = "sample"

    @property
    def may_step_down(self) -> bool:
        """Dropping the rejected is sound only where the rest can still be null: words overlap each other."""
        return self.guarantee is not Guarantee.COMPLETE_NULL
