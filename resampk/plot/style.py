"""The look that all plots share."""

import os
import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

# Okabe and Ito's colours, which stay apart for readers without colour vision.
BLUE, ORANGE, GREEN, PINK, SKY, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#999999"
YELLOW = "#E69F00"
COLOURS = [BLUE, ORANGE, GREEN, PINK, "black", SKY, YELLOW, GREY]
_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1.02), "alignment": "left", "fontsize": "small"}
_ABOVE |= {"frameon": False, "borderaxespad": 0, "borderpad": 0, "labelspacing": 0.25, "columnspacing": 1}
_DASHES = ["-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3))]


def line_styles() -> "cycle[dict[str, Any]]":
    return cycle({"color": colour, "linestyle": dashes} for colour, dashes in zip(COLOURS, _DASHES, strict=False))


def axes(ax: Axes | None, height: float = 4.0) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(5.2, height), layout="constrained")[1]


def shortened(name: object, most: int = 22) -> str:
    """Return a name without any folders in front, and cut in the middle, since names often differ only at the end."""
    text = re.sub(r"^(?:[A-Za-z]:|~|\.\.?)?[/\\].*[/\\]|^.*/(?=[^/]*\.[a-z]{3}$)", "", str(name))
    return text if len(text) <= most else f"{text[: most // 3]}\N{HORIZONTAL ELLIPSIS}{text[most // 3 + 1 - most :]}"


def told_apart(names: Sequence[object], most: int) -> list[str]:
    """Shorten names so that they stay distinct: by what all share at either end, and else by numbering them."""
    texts = [shortened(name, 200) for name in names]
    if max(map(len, texts)) > most and len(set(texts)) > 1:
        start = len(re.sub(r"[^\W_]*$", "", os.path.commonprefix(texts)))  # noqa: RUF071
        end = len(re.sub(r"[^\W_]*$", "", os.path.commonprefix([text[start:][::-1] for text in texts])))  # noqa: RUF071
        texts = [text[start : len(text) - end] or text for text in texts]
    short = [shortened(text, most) for text in texts]
    return (
        short
        if len(set(short)) == len(short)
        else [f"{at}: {shortened(text, most - 4)}" for at, text in enumerate(texts, 1)]
    )


def finish(ax: Axes, x: str, y: str, legend: str | None = "above") -> Axes:
    # Labels may hold users' text, in which a dollar sign is no formula.
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if legend == "above":
        legend_above(ax, ax.get_legend_handles_labels()[0])
    elif legend:
        ax.legend(frameon=False, fontsize="small", handlelength=2.8, loc=legend)  # type: ignore[call-overload]
    return ax


def legend_above(ax: Axes, keys: Sequence[Any], title: str | None = None) -> None:
    """There it covers nothing, whatever the data."""
    labels = [key.get_label() for key in keys]
    columns = max(1, min(3, 54 // (5 + max(map(len, labels), default=1))))
    lengths: dict[str, Any] = {"handlelength": 2.2 if any(key.get_linestyle() != "None" for key in keys) else 0.8}
    legend = ax.legend(keys, labels, title=title, ncols=columns, **lengths | _ABOVE)
    for text in legend.get_texts():
        text.set_parse_math(False)
    if ax.get_in_layout():
        # matplotlib lifts a title over an inset, and not over a legend. So an empty one stands behind the legend.
        inches = ax.figure.dpi_scale_trans
        height = legend.get_window_extent().transformed(inches.inverted()).height
        above = ScaledTranslation(0, 1.02, ax.transAxes)  # type: ignore[arg-type]
        ax.inset_axes((0, 0, 0.01, height), transform=inches + above).set_axis_off()
