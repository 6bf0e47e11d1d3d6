"""report.html: one file that works offline, and that names no folder, since reports get shared."""

import base64
import re
from pathlib import PurePath
from typing import Any

import jinja2
import pandas as pd

from resampk.report import page_data
from resampk.report.figures import Drawn
from resampk.results.band import Band
from resampk.results.gene_lists import KFWERResult

_FOLDERS = re.compile(r"(?<![^\s('\"])(?:[A-Za-z]:|~|\.\.?)?(?:[/\\][^\s/\\,;:<>]+)+[/\\](?=\w)")


def render(
    summary: dict[str, Any],
    methods: str,
    table: pd.DataFrame,
    result: Band | KFWERResult,
    figures: dict[str, Drawn],
    sets: page_data.BoundSets | None = None,
) -> str:
    """Return the page. `table` has a row for each gene, in input order. Without a band, it claims no FDP."""
    order, data = page_data.rows(table)
    if isinstance(result, Band):
        data["volcano"] = page_data.volcano(result, order, summary["selected"])
        data["sets"] = page_data.gene_sets(sets, result.null, order) if sets else []
    paths = [path for path in summary["inputs"].values() if isinstance(path, PurePath)]

    def private(text: str) -> str:
        for path in sorted(paths, key=lambda path: -len(str(path))):
            text = text.replace(str(path), path.name)
        return _FOLDERS.sub("", text)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("resampk.report", "page"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["private"] = private
    data["narrow"] = [page_data.COLUMNS[name][1] for name in data["columns"]]
    if "volcano" in data:
        data["volcano"]["caveat"] = private(data["volcano"]["caveat"])
    return environment.get_template("report.html").render(
        summary=summary,
        settings=_settings(summary),
        methods=methods,
        claims=summary["findings"][1:],
        caveats=result.null.analysis.warnings,
        classes=result.null.analysis.classes,
        unit=table.index.name,
        headers=[page_data.COLUMNS[name] for name in data["columns"]],
        figures={name: (base64.b64encode(svg).decode(), caption) for name, (svg, caption) in figures.items()},
        data=data,
    )


def _settings(summary: dict[str, Any]) -> dict[str, str]:
    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return "; ".join(f"{name} = {shown(own)}" for name, own in value.items())
        if isinstance(value, list | tuple):
            return ", ".join(map(shown, value))
        if isinstance(value, bool):
            return "yes" if value else "no"
        return value.name if isinstance(value, PurePath) else str(value)

    given = {name: value for name, value in summary["inputs"].items() if value is not False and value is not None}
    settings = {name: value for name, value in summary["settings"].items() if name != "ks" or value}
    if settings.pop("all_k", False):
        settings = {name: value for name, value in settings.items() if name != "k_max"} | {"ks": "all"}
    run = {"resamples": f"{summary['n_resamples']:,}{' (all)' * summary['exact']}"}
    run |= {name: summary[name] for name in ("seed", "version")}
    return {name: text for name, value in (given | settings | run).items() if (text := shown(value))}
