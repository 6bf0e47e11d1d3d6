"""The look that all plots share."""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for readers without colour vision.
BLUE, ORANGE, GREEN, PINK, SKY, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#999999"
_DASHES = ["-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3))]


def line_styles() -> "cycle[dict[str, Any]]":
    colours = [BLUE, ORANGE, GREEN, PINK, "black", SKY]
    return cycle({"color": colour, "linestyle": dashes} for colour, dashes in zip(colours, _DASHES, strict=True))


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(5.2, 3.8), layout="constrained")[1]


def finish(ax: Axes, x: str, y: str, legend: str | None = "best") -> Axes:
    # Labels may hold users' text, in which a dollar sign is no formula.
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.legend(frameon=False, fontsize="small", handlelength=2.8, loc=legend)  # type: ignore[call-overload]
    return ax
