"""The folder that a command writes, and reading its band back."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from resampk._support.atomic import atomic_folder, atomic_write, check_writable
from resampk.errors import InputError
from resampk.io import write_table
from resampk.report.methods_paragraph import methods_paragraph
from resampk.report.summary import summarise, summarise_list
from resampk.results.band import Band
from resampk.results.findings import Findings
from resampk.results.gene_lists import KFWERResult
from resampk.results.null import Null, load
from resampk.results.storage import write_null

FILES = ("genes.tsv", "words.tsv", "bounds.tsv", "null.npz", "report.html", "summary.json")


def check_folder(folder: Path, inputs: list[Path | None]) -> None:
    check_writable([folder / name for name in FILES], [path for path in inputs if path])


def write_folder(folder: Path, findings: Findings, inputs: dict[str, Any], notes: list[str]) -> None:
    from resampk.report.html import render

    genes, band, summary = findings.to_frame(), findings.band, summarise(findings, inputs, notes)
    page = render(summary, methods_paragraph(findings.kfwer, band, findings.selected.fdp), genes, band)
    _write(
        folder,
        {"genes.tsv": _by_rank(_annotated(genes, band.null)), "bounds.tsv": band.table},
        findings.kfwer,
        summary,
        page,
    )


def write_word_folder(
    folder: Path, found: KFWERResult, counts: pd.Series, inputs: dict[str, Any], notes: list[str]
) -> None:
    from resampk.report.html import render

    words = found.null.to_frame().drop(columns=["pvalue", "flag"]).assign(count=counts, reported=found.rejected)
    summary = summarise_list(found, inputs, notes)
    _write(
        folder, {"words.tsv": _by_rank(words)}, found, summary, render(summary, methods_paragraph(found), words, found)
    )


def _write(
    folder: Path, tables: dict[str, pd.DataFrame], found: KFWERResult, summary: dict[str, Any], page: str
) -> None:
    with atomic_folder(folder) as scratch:
        for name, table in tables.items():
            write_table(table, scratch / name)
        write_null(found.null, scratch / "null.npz")
        for name, text in {"summary.json": json.dumps(summary, indent=2, default=str), "report.html": page}.items():
            with atomic_write(scratch / name) as file:
                file.write(f"{text}\n".encode(errors="backslashreplace"))


def read_band(folder: Path) -> Band:
    """Rebuild the band of a run with that run's own settings, so that all its bounds hold together."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder} has no summary.json. Give the folder that `resampk run --out` wrote.")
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


def _annotated(genes: pd.DataFrame, null: Null) -> pd.DataFrame:
    """Add the annotation's other columns, under names that are free."""
    table = genes.copy()
    for name, cells in null.annotation.items() if null.annotation is not None else ():
        if "symbol" not in genes or (cells.to_numpy() != genes["symbol"].to_numpy()).any():
            table[f"annotation {name}" if name in (*table, table.index.name) else name] = cells.to_numpy()
    return table


def _by_rank(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("rank", kind="stable")
