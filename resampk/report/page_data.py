"""What the page's scripts are given: the top of the table, the volcano plot, and the gene sets."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resampk._support.arrays import Array, FloatArray, IntArray
from resampk.bounds.comparison import tie_limit
from resampk.plot.genes import heights, linear_width
from resampk.results import sentences
from resampk.results.band import Band
from resampk.results.gene_ids import Matches
from resampk.results.run import Run

ROW_BYTES, SET_BYTES = 12_000_000, 3_000_000  # the most that the genes and the sets add to the page
_NUMBERS_OF_A_ROW = 90  # bytes
_FIRST_CHOSEN = 10  # genes, where no list is selected
_GRID = 250  # cells each way, in which the genes beyond the page's rows are drawn
# Each column's title, and whether a phone shows it.
COLUMNS = {
    "symbol": ("Symbol", False),
    "statistic": ("Statistic", False),
    "effect": ("Effect", True),
    "count": ("Count", True),
    "pvalue": ("p", True),
    "adjusted_pvalue": ("Adjusted p", False),
    "max_fdp": ("FDP bound", True),
    "candidate": ("Candidate", False),
    "kfwer_rejected": ("k-FWER list", False),
    "reported": ("Reported", True),
}


class BoundSets(NamedTuple):
    """Gene sets, the rows of their ids, and their table of `bound_sets`, the best first."""

    members: Mapping[Any, Iterable[Any]]
    matches: Matches
    table: pd.DataFrame


def rows(table: pd.DataFrame) -> tuple[IntArray, dict[str, Any]]:
    """Return the places of as many top genes as fit, and their cells."""
    order = np.argsort(table["rank"].to_numpy(), kind="stable")[: ROW_BYTES // _NUMBERS_OF_A_ROW]
    texts = [table.index[order].astype(str), *([table["symbol"].iloc[order]] if "symbol" in table else [])]
    sizes = _NUMBERS_OF_A_ROW + sum(np.array([len(json.dumps(cell)) for cell in cells]) for cells in texts)
    order = order[: np.searchsorted(np.cumsum(sizes), ROW_BYTES)]
    columns = [name for name in COLUMNS if name in table and table[name].notna().any()]
    return order, {
        "ids": texts[0][: len(order)].tolist(),
        "columns": {name: _plain(table[name].to_numpy()[order], digits=3, up=name == "max_fdp") for name in columns},
        "total": len(table),
    }


def volcano(band: Band, order: IntArray, n_selected: int) -> dict[str, Any]:
    """The page counts with `ks`, the k of the first threshold that each gene exceeds, so it compares no scores.

    Genes beyond `order` are only drawn. The cut-off stays above them, at `floor`, so that every bound is exact.
    """
    null, (height, name) = band.null, heights(band.null)
    firsts = np.searchsorted(-tie_limit(band.thresholds), -null.competing_scores[order], side="right")
    beyond = null.ranking[len(order) :]
    return {
        "effects": _plain(null.effects[order]),
        "heights": height[order].tolist(),
        "ks": np.append(band.ks, 0)[firsts].tolist(),
        "tested": min(null.n_tested, len(order)),
        "beyond": _thinned(null.effects[beyond], height[beyond]),
        "floor": (np.floor(height[beyond].max() * 1000) + 1) / 1000 if len(beyond) else None,
        "start": _cut_off(height[null.ranking], n_selected or _FIRST_CHOSEN),
        "linearWidth": linear_width(null.effects[null.tested]),
        "xLabel": null.analysis.effect,
        "yLabel": name,
        "confidence": f"With {sentences.confidence(band)}",
        "caveat": "".join(f" {caveat}" for caveat in band.caveats),
    }


def gene_sets(sets: BoundSets, null: Run, order: IntArray) -> list[dict[str, Any]]:
    """Return as many of the best sets as fit. The bounds are for whole sets, also where `rows` lacks some genes."""
    ranks, listed, room = np.full(len(null.genes), -1), [], SET_BYTES
    ranks[order] = np.arange(len(order))
    for name, size, least in sets.table.loc[sets.table["matched"] > 0, ["matched", "min_true"]].itertuples():
        own = np.sort(ranks[sets.matches.rows(sets.members[name])])
        listed.append({"name": str(name), "size": size, "least": least, "rows": own[own >= 0].tolist()})
        if (room := room - len(json.dumps(listed[-1]))) < 0:
            return listed[:-1]
    return listed


def _cut_off(heights: FloatArray, size: int) -> float:
    """Return a short number that these first genes reach, and as few others as can be."""
    lowest = heights[:size].min()
    cuts = (np.floor(lowest * 10**digits) / 10**digits for digits in range(1, 9))
    return next((cut for cut in cuts if cut <= lowest and not ((cut <= heights) & (heights < lowest)).any()), lowest)


def _thinned(effects: FloatArray, heights: FloatArray) -> list[list[float]]:
    points = np.column_stack([effects, heights])[np.isfinite(effects)]
    if not len(points):
        return []
    cells = ((points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300) * _GRID).astype(int)
    kept = np.unique(cells[:, 0] * (_GRID + 1) + cells[:, 1], return_index=True)[1]
    return [_plain(point, digits=4) for point in points[kept]]


def _plain(values: Array, digits: int = 17, up: bool = False) -> list[Any]:
    """Return values that JSON can hold. With `up`, round upwards, as befits a bound."""
    if values.dtype.kind != "f":
        return values.tolist()
    values = np.ceil(np.round(values * 1000, 6)) / 1000 if up else values
    plain = values.tolist() if digits == 17 else [float(f"{value:.{digits}g}") for value in values.tolist()]
    for place in np.flatnonzero(~np.isfinite(values)):
        plain[place] = None if np.isnan(values[place]) else str(values[place])
    return plain
