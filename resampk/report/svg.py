"""Turning one plot into SVG, in one pass and without matplotlib's costliest parts: its ticks, and measuring text."""

import io
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import offset_copy

_POINTS, _DOTS = 72, 250  # in an inch: the unit of SVG, and the pixels of a cloud of genes
_WIDTH, _LINE = 4.6, 0.16  # inches; the second is one row of a legend
_TICK, _GAP = 3.5, 4.0  # points: the length of a tick, and the room between the numbers and their axis's label
_HEIGHT, _DESCENT = 0.97, 0.21  # of a line of DejaVu Sans, as shares of its size
_STYLE = {
    "svg.hashsalt": "resampk",
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "axes.titley": 1.0,
}


class Frame(NamedTuple):
    """The height of a figure and its margins, in inches. They are fixed, since a layout engine draws twice."""

    height: float = 3.6
    left: float = 0.78
    right: float = 0.14
    below: float = 0.52
    above: float = 0.45


def as_svg(draw: Callable[..., Axes], result: Any, frame: Frame) -> bytes:
    """Return what `draw(result, ax=...)` plots."""
    height, text = frame.height, io.StringIO()
    with _own_settings():
        figure = Figure(figsize=(_WIDTH, height), dpi=_POINTS)
        figure.subplots_adjust(
            frame.left / _WIDTH, frame.below / height, 1 - frame.right / _WIDTH, 1 - frame.above / height
        )
        ax = figure.add_subplot()
        ax.set_in_layout(False)
        draw(result, ax=ax)
        metadata = {"Date": None, "Creator": None}
        renderer = _Renderer(_WIDTH * _POINTS, height * _POINTS, text, image_dpi=_DOTS, metadata=metadata)
        if legend := ax.get_legend():
            needed = legend.get_window_extent(renderer).height / _POINTS + _LINE
            figure.subplots_adjust(top=1 - max(frame.above, needed) / height)
        for axis in (ax.xaxis, ax.yaxis):
            _replace_ticks(ax, axis, renderer)
        figure.draw(MixedModeRenderer(figure, _WIDTH, height, _DOTS, renderer))  # type: ignore[arg-type]
        renderer.finalize()
    return text.getvalue().encode(errors="backslashreplace")


@contextmanager
def _own_settings() -> Iterator[None]:
    """Not the user's, so that a run gives the same page everywhere."""
    users, defaults = matplotlib.rcParams, matplotlib.rcParamsDefault.items()
    changed = {name: value for name, value in defaults if name != "backend" and users[name] != value}
    with matplotlib.rc_context(changed | _STYLE):  # type: ignore[arg-type]
        yield


class _Renderer(RendererSVG):
    """The browser sets the text, in the font that it has. So the sum of the letters' widths is exact enough."""

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        size = prop.get_size_in_points()
        return size * sum(map(_width, s)), size * _HEIGHT, size * _DESCENT


@cache
def _width(letter: str) -> float:
    """Return it as a share of the font's size."""
    if unicodedata.east_asian_width(letter) in ("W", "F"):
        return 1.0
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    font.set_size(_POINTS, _POINTS)
    return font.load_glyph(font.get_char_index(ord(letter))).linearHoriAdvance / 2**16 / _POINTS


def _replace_ticks(ax: Axes, axis: Axis, renderer: _Renderer) -> None:
    """Draw the ticks as one line of marks, and a text for each.

    matplotlib makes five artists for a tick, and places and measures all ticks three times. That is half of a plot.
    """
    is_x, formatter = axis is ax.xaxis, axis.get_major_formatter()
    low, high = sorted(ax.get_xlim() if is_x else ax.get_ylim())
    places, slack = axis.get_majorticklocs(), 1e-10 * (high - low)
    labels = formatter.format_ticks(list(places))
    ticks = {at: label for at, label in zip(places, labels, strict=True) if low - slack <= at <= high + slack}
    if not ticks or formatter.get_offset():  # matplotlib knows where an offset, such as 1e6, belongs.
        return
    axis.set_major_locator(NullLocator())

    along = ax.get_xaxis_transform() if is_x else ax.get_yaxis_transform()
    x, y = (list(ticks), [0] * len(ticks)) if is_x else ([0] * len(ticks), list(ticks))
    marks = Line2D(x, y, linestyle="", color="black", transform=along)
    marks.set(marker=TICKDOWN if is_x else TICKLEFT, markersize=_TICK, markeredgewidth=0.8)
    ax.figure.add_artist(marks)

    def outwards(transform: Any, points: float) -> Any:
        return offset_copy(transform, ax.figure, -points * (not is_x), -points * is_x, "points")  # type: ignore[arg-type]

    look: dict[str, Any] = {"ha": "center", "va": "top"} if is_x else {"ha": "right", "va": "center_baseline"}
    look |= {"transform": outwards(along, 2 * _TICK), "fontsize": axis.get_tick_params().get("labelsize")}
    texts = [Text(*tick, **look) for tick in zip(x, y, ticks.values(), strict=True)]
    for text in texts:
        ax.figure.add_artist(text)

    if is_x:
        depth = _HEIGHT * float(texts[0].get_fontsize())
    else:
        depth = max(text.get_window_extent(renderer).width for text in texts)
    across, up = (0.5, 0.0) if is_x else (0.0, 0.5)
    axis.set_label_coords(across, up, transform=outwards(ax.transAxes, 2 * _TICK + depth + _GAP))
