"""The folder that a command writes, and reading its band back."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resampk._version import __version__
from resampk.atomic import atomic_folder, atomic_write, check_writable
from resampk.band import Band
from resampk.errors import InputError
from resampk.io import write_table
from resampk.null import load
from resampk.null_data import NullData
from resampk.results import KFWERResult
from resampk.storage import write_null

if TYPE_CHECKING:
    from resampk.findings import Findings

FILES = ("genes.tsv", "words.tsv", "bounds.tsv", "null.npz", "summary.json")
SUMMARY_VERSION = 1
ADJUSTED_NOTE = (
    "adjusted_pvalue is Westfall and Young's step-down value for k = 1, with no delta. It can disagree with "
    "the k-FWER list, which is single-step, even at k = 1."
)


def check_folder(folder: Path, inputs: list[Path | None]) -> None:
    check_writable([folder / name for name in FILES], [path for path in inputs if path])


def write_folder(folder: Path, findings: "Findings", inputs: dict[str, Any], notes: list[str]) -> None:
    kfwer, band, selected = findings.kfwer, findings.band, findings.selected
    genes = band.to_frame().assign(kfwer_rejected=kfwer.rejected, selected=selected.rejected)
    summary: dict[str, Any] = _summary(kfwer, str(findings), inputs, notes) | {
        "min_true": band.bound(band.null.tested).min_true,
        "selected": selected.size,
        "selected_max_false": selected.max_false,
        "level": band.level,
        "guarantee": band.guarantee,
        "adjusted_pvalue": ADJUSTED_NOTE,
    }
    ks = None if len(band.ks) == band.null.k_max else band.ks.tolist()
    summary["settings"] |= {"fdp": selected.fdp, "template": band.template, "step_down": band.step_down, "ks": ks}
    _write(folder, {"genes.tsv": _by_rank(genes), "bounds.tsv": band.table}, band.null, summary)


def write_word_folder(
    folder: Path, found: KFWERResult, counts: pd.Series, inputs: dict[str, Any], notes: list[str]
) -> None:
    words = found.null.to_frame().drop(columns=["pvalue", "flag"]).assign(count=counts, reported=found.rejected)
    summary = _summary(found, f"{found.null}\n{found}", inputs, notes) | {
        "adjusted_pvalue": "adjusted_pvalue is single-step, for k = 1, with no delta, so it can disagree with the list."
    }
    _write(folder, {"words.tsv": _by_rank(words)}, found.null, summary)


def _write(folder: Path, tables: dict[str, pd.DataFrame], null: NullData, summary: dict[str, Any]) -> None:
    with atomic_folder(folder) as scratch:
        for name, table in tables.items():
            write_table(table, scratch / name)
        write_null(null, scratch / "null.npz")
        with atomic_write(scratch / "summary.json") as file:
            file.write(f"{json.dumps(summary, indent=2, default=str)}\n".encode())


def read_band(folder: Path) -> Band:
    """Rebuild the band of a run with that run's own settings, so that all its bounds hold together."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder} has no summary.json. Give the folder that `resampk run --out` wrote.")
    null = load(folder / "null.npz")
    if null.analysis.unit == "word":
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


def _by_rank(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("rank", kind="stable")


def _summary(kfwer: KFWERResult, text: str, inputs: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    null, analysis = kfwer.null, kfwer.null.analysis
    return {
        "format_version": SUMMARY_VERSION,
        "version": __version__,
        "findings": text.splitlines(),
        "notes": notes,
        "inputs": inputs,
        "settings": {
            "statistic": analysis.statistic,
            "alternative": analysis.alternative,
            "group": analysis.group,
            "k": kfwer.k,
            "k_max": null.k_max,
            "alpha": kfwer.alpha,
            "delta": kfwer.delta,
        },
        "seed": null.seed,
        "n_resamples": null.n_resamples,
        "exact": null.exact,
        "n_genes": len(null.genes),
        "n_constant": len(null.genes) - null.n_tested,
        "n_flagged": int(null.flagged.sum()),
        "n_samples": analysis.n_samples,
        "assumption": analysis.assumption,
        "effect": analysis.effect,
        "kfwer_rejections": int(kfwer.rejected.sum()),
        "kfwer_level": kfwer.level,
        "kfwer_guarantee": kfwer.guarantee,
        "guarantee": kfwer.guarantee,
    }
