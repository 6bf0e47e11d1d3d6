"""Turning one plot into SVG, in one pass and without matplotlib's costliest parts: its ticks, and measuring text."""

import io
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.text import Annotation, Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox, offset_copy

_POINTS, _DOTS = 72, 250  # in an inch: the unit of SVG, and the pixels of a cloud of genes
_WIDTH, _LINE = 4.6, 0.16  # inches; the second is one row of a legend
_LEFT, _BELOW, _ABOVE = 0.78, 0.52, 0.45  # inches: the least margins, so that figures side by side line up
_MOST_MARGIN = 0.45  # of a figure. A text that needs more is cut off.
_EDGE = 2.0  # points that stay free around a figure
_TICK, _GAP = 3.5, 4.0  # points: the length of a tick, and the room between the numbers and their axis's label
_HEIGHT, _DESCENT = 0.97, 0.21  # of a line of DejaVu Sans, as shares of its size
_STYLE = {
    "svg.hashsalt": "resampk",
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "axes.titley": 1.0,
}


def as_svg(draw: Callable[..., object], result: Any, height: float = 3.6, right: float = 0.14) -> bytes:
    """Return what `draw(result, ax=...)` plots. The figure's height and its least right margin are in inches."""
    text, metadata = io.StringIO(), {"Date": None, "Creator": None}
    with _own_settings():
        figure = Figure(figsize=(_WIDTH, height), dpi=_POINTS)
        figure.subplots_adjust(_LEFT / _WIDTH, _BELOW / height, 1 - right / _WIDTH, 1 - _ABOVE / height)
        ax = figure.add_subplot()
        ax.set_in_layout(False)
        draw(result, ax=ax)
        renderer = _Renderer(_WIDTH * _POINTS, height * _POINTS, text, image_dpi=_DOTS, metadata=metadata)
        _lay_out(ax, renderer)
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


def _lay_out(ax: Axes, renderer: _Renderer) -> None:
    """Widen the margins until the texts fit. A layout engine would draw everything twice for that."""
    figure, legend, (width, height) = ax.figure, ax.get_legend(), ax.figure.bbox.size
    keys = legend.get_window_extent(renderer) if legend else Bbox.unit()
    figure.subplots_adjust(top=1 - min(max(_ABOVE, keys.height / _POINTS + _LINE) * _POINTS / height, _MOST_MARGIN))

    outermost = _replace_ticks(ax, ax.xaxis, renderer)[-1:]
    _replace_ticks(ax, ax.yaxis, renderer)
    outermost += [label for label in (ax.xaxis.label, ax.yaxis.label) if label.get_text()]
    for rotation in (0, 90):  # the names of rows, and of columns
        names = [text for text in ax.texts if text.get_rotation() == rotation and not isinstance(text, Annotation)]
        outermost += sorted(names, key=lambda name: sum(map(_width, name.get_text())))[-1:]
    box = ax.bbox.frozen()
    used = Bbox.union([box, *(text.get_window_extent(renderer) for text in outermost)]).padded(_EDGE)
    left = min(box.x0 - min(used.x0, 0), _MOST_MARGIN * width)
    bottom = min(box.y0 - min(used.y0, 0), _MOST_MARGIN * height)
    right = max(box.x1 - max(used.x1 - width, 0), (1 - _MOST_MARGIN) * width)
    figure.subplots_adjust(left / width, bottom / height, right / width)
    if legend and (excess := min(left + keys.width + _EDGE - width, left)) > 0:
        legend.set_bbox_to_anchor((-excess / (right - left), 1.02))


def _replace_ticks(ax: Axes, axis: Axis, renderer: _Renderer) -> list[Text]:
    """Draw the ticks as one line of marks, and a text for each. Return the texts.

    matplotlib makes five artists for a tick, and places and measures all ticks three times. That is half of a plot.
    """
    is_x, formatter = axis is ax.xaxis, axis.get_major_formatter()
    low, high = sorted(ax.get_xlim() if is_x else ax.get_ylim())
    places, slack = axis.get_majorticklocs(), 1e-10 * (high - low)
    labels = formatter.format_ticks(list(places))
    ticks = {at: label for at, label in zip(places, labels, strict=True) if low - slack <= at <= high + slack}
    if not ticks or formatter.get_offset():  # matplotlib knows where an offset, such as 1e6, belongs.
        return []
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
    return texts
