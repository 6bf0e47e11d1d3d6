"""report.html: one file that works offline."""

import base64
import io
from collections.abc import Callable
from typing import Any

import jinja2
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resampk import plot
from resampk._support.arrays import Array
from resampk.bounds.comparison import tie_limit
from resampk.plot.genes import heights
from resampk.results import sentences
from resampk.results.band import Band
from resampk.results.gene_lists import KFWERResult

_CAPTIONS: dict[Callable[..., Any], str] = {
    plot.curves: "The highest observed scores, over those of resampled data. Chance does not explain "
    "those that lie above the dashed line.",
    plot.tradeoff: "Allowing more false rejections assures more true ones. Any point of the solid curve may be picked "
    "after looking; of the dotted one, only a point fixed beforehand.",
    plot.fdp: "How much of a top list may be false, by its length.",
}
_COLUMNS = {
    "statistic": "Statistic",
    "effect": "Effect",
    "count": "Count",
    "pvalue": "p",
    "adjusted_pvalue": "Adjusted p",
    "max_fdp": "FDP bound",
    "kfwer_rejected": "k-FWER list",
    "reported": "Reported",
}


def render(summary: dict[str, Any], methods: str, table: pd.DataFrame, result: Band | KFWERResult) -> str:
    """Return the page. `table` has a row for each gene, in input order. Without a band, it claims no FDP."""
    order = np.argsort(table["rank"].to_numpy(), kind="stable")
    columns = [name for name in _COLUMNS if name in table and table[name].notna().any()]
    data: dict[str, Any] = {
        "ids": table.index[order].astype(str).tolist(),
        "columns": [_plain(table[name].to_numpy()[order], digits=3, up=name == "max_fdp") for name in columns],
    }
    if isinstance(result, Band):
        data["volcano"] = _volcano(result, order, summary["selected"])
    plots = list(_CAPTIONS) if isinstance(result, Band) else [plot.curves]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("resampk.report", "page"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        summary=summary,
        methods=methods,
        claims=summary["findings"][1:],
        caveats=[str(caveat) for caveat in result.caveats],
        unit=table.index.name,
        headers=[_COLUMNS[name] for name in columns],
        figures=[(_as_image(draw, result), _CAPTIONS[draw]) for draw in plots],
        data=data,
    )


def _volcano(band: Band, order: Array, n_selected: int) -> dict[str, Any]:
    """The page counts with `firsts`, the first threshold that each gene exceeds, so it compares no scores itself."""
    null, (height, name) = band.null, heights(band.null)
    firsts = np.searchsorted(-tie_limit(band.thresholds), -null.competing_scores, side="right")
    return {
        "effects": _plain(null.effects[order]),
        "heights": height[order].tolist(),
        "firsts": firsts[order].tolist(),
        "ks": band.ks.tolist(),
        "tested": null.n_tested,
        "start": height[order[:n_selected]].min() if n_selected else 3 if null.analysis.tail else height.max(),
        "xLabel": null.analysis.effect,
        "yLabel": name,
        "confidence": f"With {sentences.confidence(band)}",
        "caveat": "".join(f" {caveat}" for caveat in band.caveats),
    }


def _plain(values: Array, digits: int = 17, up: bool = False) -> list[Any]:
    """Return values that JSON can hold. With `up`, round upwards, as befits a bound."""
    if values.dtype.kind != "f":
        return values.tolist()
    values = np.ceil(np.round(values * 1000, 6)) / 1000 if up else values
    plain = values.tolist() if digits == 17 else [float(f"{value:.{digits}g}") for value in values.tolist()]
    for place in np.flatnonzero(~np.isfinite(values)):
        plain[place] = None if np.isnan(values[place]) else str(values[place])
    return plain


def _as_image(draw: Callable[..., Any], result: Band | KFWERResult) -> str:
    # Neither pyplot nor the user's settings: no window opens, and a run gives the same page everywhere.
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams["svg.hashsalt"] = "resampk"
        figure, image = Figure(figsize=(4.4, 3.4)), io.BytesIO()
        figure.subplots_adjust(left=0.17, right=0.97, bottom=0.14, top=0.97)
        draw(result, ax=figure.subplots())
        figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
