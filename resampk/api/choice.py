"""The statistic and the resampling for a caller who names none.

They follow from the design and alpha, and never from how the values go with the labels.
"""

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any

from resampk._support.checks import one_of, proportion
from resampk.api.settings import AUTO, Settings
from resampk.design import Design
from resampk.design.reach import least_alpha
from resampk.engine.manifest import begun_with
from resampk.errors import InputError
from resampk.groups import Group, LabelPermutations, Rotations, SignFlips
from resampk.patterns import Moderated

_ENOUGH_FOR_RANKS, _ENOUGH_TO_PERMUTE = 1_000_000, 64  # arrangements
_ENOUGH_DF = 10  # for Freedman and Lane's permutations


class Restriction(Enum):
    """A reason to choose only among the statistics that treat each gene by itself."""

    INFINITE_VALUES = auto()
    SELECTOR = auto()


@dataclass(frozen=True)
class Choice:
    """`sentence` says what was chosen and why. It is empty if the caller named all."""

    statistic: Any
    design: Design
    sentence: str = ""


def choose(design: Design, settings: Settings, restriction: Restriction | None = None) -> Choice:
    """Fill in what the settings leave open. The design comes with the group of `first_group`."""
    statistic, can_rotate = settings.statistic, not names_resampling(settings)
    if not is_open(settings):
        return Choice(statistic, design)
    chosen, rotating, reason = _from_the_table(design, settings, can_rotate)
    if restriction:
        chosen, rotating = _unmoderated(design), False
        reason = "some values are infinite" if restriction is Restriction.INFINITE_VALUES else "it suits the labels"
    elif settings.checkpoint is not None and (stored := begun_with(Path(settings.checkpoint))):
        then = stored["statistic"], can_rotate and stored["group"] == Rotations().name
        allowed = ("moderated", _unmoderated(design)) if is_auto(statistic) else ("moderated",)
        if then[0] in allowed and then != (chosen if is_auto(statistic) else "moderated", rotating):
            (chosen, rotating), reason = then, "the checkpoint was begun so"

    design = design.rotated() if rotating else design
    if not is_auto(statistic):
        return Choice(statistic, design, f"Chose {design.group.name}: {reason}.")
    return Choice(chosen, design, f"Chose the statistic {chosen}, with {design.group.name}: {reason}.")


def is_auto(statistic: Any) -> bool:
    return isinstance(statistic, str) and statistic == AUTO


def leaves_labels_open(statistic: Any) -> bool:
    """Tell whether the statistic takes both classes and an outcome, as "auto" and "moderated" do."""
    return isinstance(statistic, Moderated) or (isinstance(statistic, str) and statistic in (AUTO, Moderated.name))


def is_open(settings: Settings) -> bool:
    """Tell whether anything is left to choose. Naming "moderated" leaves the resampling open."""
    return is_auto(settings.statistic) or (leaves_labels_open(settings.statistic) and not names_resampling(settings))


def names_resampling(settings: Settings) -> bool:
    return settings.group is not None or bool(settings.resample_by)


def _from_the_table(design: Design, settings: Settings, can_rotate: bool) -> tuple[str, bool, str]:
    """Return the statistic, whether to change to rotations, and why."""
    if design.rotates:
        return "moderated", False, "it stands noise that is not normal best"
    if design.is_regression:
        left = f"the model leaves {design.error_df:,} degree{'s' * (design.error_df != 1)} of freedom"
        if design.error_df >= _ENOUGH_DF:
            return _unmoderated(design), False, f"{left}, enough to permute its residuals"
        return "moderated", can_rotate, f"{left}, too few to trust {'permuted residuals' if can_rotate else 'one gene'}"

    count = design.group.count(design.labels)
    if count is None or count >= _ENOUGH_FOR_RANKS:
        reason = "the samples have over a million arrangements" if count else "it suits the labels"
        return _unmoderated(design), False, reason
    mirrored = settings.alternative == "two-sided" or design.many_classes
    in_reach = least_alpha(design, mirrored=mirrored) <= proportion("alpha", settings.alpha)
    if design.error_df < 1:
        return _unmoderated(design), False, "no degree of freedom is left for a variance"
    if (count >= _ENOUGH_TO_PERMUTE and in_reach) or not can_rotate:
        return "moderated", False, f"the samples have {count:,} arrangements, too few for ranks"
    at = "" if count < _ENOUGH_TO_PERMUTE else f" at alpha = {settings.alpha:g}"
    return "moderated", True, f"the samples have only {count:,} arrangements, too few to permute{at}"


def _unmoderated(design: Design) -> str:
    """Return a rank statistic, or with covariates that of the least-squares fit."""
    if design.hypothesis:
        return "f" if design.n_tested_columns > 1 else "pearson" if design.hypothesis.is_slope else "t"
    if design.many_classes:
        return "f" if design.is_regression else "kruskal"
    if len(design.levels) > 2:
        return "pearson" if design.is_regression else "spearman"
    return "t" if design.is_regression else "wilcoxon"


def first_group(settings: Settings, strata: Any = None, pairs: Any = None, *, one_sample: bool = False) -> Group:
    """Return the group that the settings name, or else the permutations or sign flips that `choose` starts from."""
    if settings.group is not None:
        if not isinstance(settings.group, Group):
            raise InputError(f"group must be a resampk.Group, such as LabelPermutations(); got {settings.group!r}.")
        if settings.resample_by or one_sample or strata is not None or pairs is not None:
            raise InputError("A group says how to resample, and holds any strata or pairs: give only the group.")
        return settings.group
    if one_of("resample_by", settings.resample_by or "permutation", {"permutation": False, "rotation": True}):
        return Rotations(strata, pairs)
    return SignFlips(pairs) if one_sample or pairs is not None else LabelPermutations(strata)
