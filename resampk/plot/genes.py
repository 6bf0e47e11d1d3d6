"""The volcano plot."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from resampk._support.arrays import FloatArray
from resampk.errors import InputError, agreeing
from resampk.plot.style import BLUE, axes, finish
from resampk.results.band import Band
from resampk.results.null import Null
from resampk.results.sentences import confidence, share


def heights(null: Null) -> tuple[FloatArray, str]:
    """Return what a volcano plot shows upwards, and its name. An infinite height is drawn just above the others."""
    with np.errstate(divide="ignore"):
        values = 0.0 - np.log10(null.pvalues) if null.analysis.tail else null.scores
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    room = 0.05 * max(float(np.ptp(finite)), 1)
    name = "\N{MINUS SIGN}log10 p" if null.analysis.tail else f"score ({null.analysis.statistic})"
    return np.nan_to_num(values, posinf=finite.max() + room, neginf=finite.min() - room), name


def volcano(
    band: Band, genes: Any = None, *, max_p: float | None = None, min_effect: float = 0.0, ax: Axes | None = None
) -> Axes:
    """Plot each gene's p-value against its effect, with a selection and the bound that holds for it.

    Parameters
    ----------
    band : Band
    genes : ids or mask, optional
        The selection. By default all that pass the cut-offs, or with none, the top list at an FDP of 0.1.
    max_p, min_effect : float, optional
        Cut-offs on the marginal p-value and the size of the effect. They may be chosen after looking.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib Axes
    """
    null = band.null
    if null.analysis.complete_null_only:
        raise InputError("For words only the complete null is tested, so a selection has no bound to plot.")
    if max_p is not None and null.analysis.tail is None:
        raise InputError(f"max_p needs p-values, and {null.analysis.statistic!r} has none.")
    if genes is None:
        genes = null.tested if max_p is not None or min_effect else band.select().rejected
    ax, (height, name), chosen = axes(ax), heights(null), null.ids.mask(genes)[0]
    if max_p is not None:
        chosen = chosen & (null.pvalues <= max_p)
        ax.axhline(-np.log10(max_p), color="0.3", linestyle="--", linewidth=0.8)
    if min_effect:
        chosen = chosen & (np.abs(null.effects) >= min_effect)
        for side in (-1, 1) if (null.effects < 0).any() else (1,):
            ax.axvline(side * min_effect, color="0.3", linestyle="--", linewidth=0.8)

    dots: dict[str, Any] = {"linewidths": 0, "rasterized": len(height) > 5000}
    ax.scatter(null.effects[~chosen], height[~chosen], s=5, color="0.75", **dots)
    ax.scatter(null.effects[chosen], height[chosen], s=11, color=BLUE, **dots)
    found = band.bound(chosen)
    ax.set_title(
        f"At least {found.min_true:,} of these {found.size:,} {agreeing(found.min_true, 'are true')}\n(at most "
        f"{share(found.max_false, found.size)} false, with {confidence(band)})",
        fontsize="medium",
    )
    return finish(ax, textwrap.fill(null.analysis.effect, 50), name, legend=None)
