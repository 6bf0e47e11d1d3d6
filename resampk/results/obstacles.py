"""What keeps a run from finding genes, however large their effects."""

from typing import TYPE_CHECKING

import numpy as np

from resampk.bounds.comparison import exceeds

if TYPE_CHECKING:
    from resampk.results.null import Null


def saturation(null: "Null", alpha: float) -> str:
    """Say so if over a share alpha of the resamples tie for a highest score that no gene exceeds."""
    highest, analysis = null.top[:, 0], null.analysis
    most = highest.max()
    ties = int((~exceeds(most, highest)).sum())
    if analysis.least_alpha > alpha:
        return (
            f"There are too few samples: no error rate under {analysis.least_alpha:.2g} can be reached with so few "
            f"{analysis.group}."
        )
    is_chance = not null.exact and ties < 3
    if ties <= alpha * len(highest) or is_chance or analysis.complete_null_only or exceeds(null.scores, most).any():
        return ""
    share, is_r = f"{ties:,} of the {len(highest):,} resamples", analysis.tail and analysis.tail.family == "r"
    if most >= (1 - 1e-12 if is_r else np.inf):
        return (
            f"The statistic is {'1' if is_r else 'infinite'} in {share}, because genes with few distinct values split "
            "perfectly by chance. So the highest thresholds cannot be passed, however large the effect."
        )
    return (
        f"With so few samples, {analysis.statistic!r} is saturated: in {share}, some gene reaches its most extreme "
        "value by chance. So the highest thresholds cannot be passed, however large the effect."
    )
