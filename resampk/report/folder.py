"""The folder that a command writes, and reading its band back."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from resampk._support.atomic import atomic_folder, atomic_write, check_writable
from resampk.errors import InputError, collecting_notes
from resampk.io import write_table
from resampk.report.methods_paragraph import methods_paragraph
from resampk.report.summary import summarise, summarise_list
from resampk.results.band import Band
from resampk.results.findings import Findings
from resampk.results.gene_lists import KFWERResult
from resampk.results.null import load
from resampk.results.run import Run
from resampk.results.set_bounds import best_first
from resampk.results.storage import write_null

SETS = "gene_sets.tsv"
_LATER_COLUMNS = ["candidate"]
FIGURES = ("volcano", "samples", "pvalues", "heatmap", "curves", "tradeoff", "fdp")
FILES = ["genes.tsv", "words.tsv", "bounds.tsv", SETS, "null.npz", "report.html", "summary.json"]
FILES += [f"{name}.svg" for name in FIGURES]


def check_folder(folder: Path, inputs: list[Path | None]) -> None:
    check_writable([folder / name for name in FILES], [path for path in inputs if path])


def write_folder(
    folder: Path,
    findings: Findings,
    inputs: dict[str, Any],
    notes: list[str],
    gene_sets: Mapping[Any, Iterable[Any]] | None = None,
) -> None:
    from resampk.report import figures, html, page_data

    genes, band, sets = findings.to_frame(), findings.band, None
    tables = {"genes.tsv": _by_rank(_annotated(genes, band.null)), "bounds.tsv": band.table}
    if gene_sets is not None:
        members = {name: set(own) for name, own in gene_sets.items()}
        with collecting_notes() as more:
            matches = band.null.ids.match_sets(members)
            sets = page_data.BoundSets(members, matches, best_first(band._bound_matched(members, matches)))
        tables[SETS], notes = sets.table, [*notes, *more]
    summary, drawn = summarise(findings, inputs, notes, tables.get(SETS)), figures.of_findings(findings)
    page = html.render(summary, methods_paragraph(findings.kfwer, summary, findings), genes, band, drawn, sets)
    _write(folder, tables, band.null, summary, page, {f"{name}.svg": own.svg for name, own in drawn.items()})


def write_word_folder(
    folder: Path, found: KFWERResult, counts: pd.Series, inputs: dict[str, Any], notes: list[str]
) -> None:
    from resampk.report import figures, html

    words = found.null.to_frame().drop(columns=["pvalue", "flag"]).assign(count=counts, reported=found.rejected)
    summary, drawn = summarise_list(found, inputs, notes), figures.of_list(found)
    page = html.render(summary, methods_paragraph(found, summary), words, found, drawn)
    _write(folder, {"words.tsv": _by_rank(words)}, found.null, summary, page, {"curves.svg": drawn["curves"].svg})


def _write(
    folder: Path,
    tables: dict[str, pd.DataFrame],
    null: Run,
    summary: dict[str, Any],
    page: str,
    images: dict[str, bytes],
) -> None:
    summary, earlier = summary | {"files": [*tables, *images]}, _written_before(folder)
    texts = {"summary.json": json.dumps(summary, indent=2, default=str), "report.html": page}
    contents = images | {name: f"{text}\n".encode(errors="backslashreplace") for name, text in texts.items()}
    with atomic_folder(folder) as scratch:
        for name, table in tables.items():
            write_table(table, scratch / name)
        write_null(null, scratch / "null.npz")
        for name, content in contents.items():
            with atomic_write(scratch / name) as file:
                file.write(content)
    for name in earlier.difference(summary["files"]):  # They would pass for this run's.
        (folder / name).unlink(missing_ok=True)


def _written_before(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        return set(json.loads((folder / "summary.json").read_bytes())["files"]) & set(FILES)
    return set()


def read_band(folder: Path) -> Band:
    """Rebuild the band of a run with that run's own settings, so that all its bounds hold together."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(
            f"{folder} has no summary.json. Give the folder that `resampk run --out` wrote, or a table of p-values."
        )
    null = load(folder / "null.npz")
    if null.analysis.complete_null_only:
        raise InputError(f"{folder} holds words, for which only the complete null is tested: there are no such bounds.")
    try:
        summary = json.loads(path.read_bytes())
        settings = {name: summary["settings"][name] for name in ("ks", "alpha", "delta", "template", "step_down")}
        run = summary["seed"], summary["n_genes"], summary["n_resamples"], summary["settings"]["statistic"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or was not written by `resampk run`: {error!r}.") from None
    if run != (null.seed, len(null.genes), null.n_resamples, null.analysis.statistic):
        raise InputError(f"In {folder}, summary.json and null.npz are from different runs.")
    return null.uniform(**settings)


def _annotated(genes: pd.DataFrame, null: Run) -> pd.DataFrame:
    """Add the annotation's other columns, under names that are free. Columns of later releases stay behind them."""
    table = genes.copy()
    for name, cells in null.annotation.items() if null.annotation is not None else ():
        if "symbol" not in genes or (cells.to_numpy() != genes["symbol"].to_numpy()).any():
            table[f"annotation {name}" if name in (*table, table.index.name) else name] = cells.to_numpy()
    return table[[*table.columns.drop(_LATER_COLUMNS), *_LATER_COLUMNS]]


def _by_rank(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("rank", kind="stable")
