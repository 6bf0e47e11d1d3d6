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

if TYPE_CHECKING:
    from resampk.findings import Findings

FILES = ("genes.tsv", "bounds.tsv", "null.npz", "summary.json")
SUMMARY_VERSION = 1
ADJUSTED_NOTE = (
    "adjusted_pvalue is Westfall and Young's step-down value for k = 1, with no delta. It can disagree with "
    "the k-FWER list, which is single-step, even at k = 1."
)


def check_folder(folder: Path, inputs: list[Path | None]) -> None:
    check_writable([folder / name for name in FILES], [path for path in inputs if path])


def write_folder(folder: Path, findings: "Findings", inputs: dict[str, Any], notes: list[str]) -> None:
    summary = json.dumps(_summary(findings, inputs, notes), indent=2, default=str)
    with atomic_folder(folder) as scratch:
        write_table(_gene_table(findings), scratch / "genes.tsv")
        write_table(findings.band.table, scratch / "bounds.tsv")
        findings.null.save(scratch / "null.npz")
        with atomic_write(scratch / "summary.json") as file:
            file.write(f"{summary}\n".encode())


def read_band(folder: Path) -> Band:
    """Rebuild the band of a run with that run's own settings, so that all its bounds hold together."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder} has no summary.json. Give the folder that `resampk run --out` wrote.")
    null = load(folder / "null.npz")
    try:
        summary = json.loads(path.read_bytes())
        settings = {name: summary["settings"][name] for name in ("ks", "alpha", "delta", "template", "step_down")}
        run = summary["seed"], summary["n_genes"], summary["n_resamples"], summary["settings"]["statistic"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or was not written by `resampk run`: {error!r}.") from None
    if run != (null.seed, len(null.genes), null.n_resamples, null.analysis.statistic):
        raise InputError(f"In {folder}, summary.json and null.npz are from different runs.")
    return null.uniform(**settings)


def _gene_table(findings: "Findings") -> pd.DataFrame:
    table = findings.band.to_frame()
    table["kfwer_rejected"], table["selected"] = findings.kfwer.rejected, findings.selected.rejected
    return table.sort_values("rank", kind="stable")


def _summary(findings: "Findings", inputs: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    null, kfwer, band, analysis = findings.null, findings.kfwer, findings.band, findings.null.analysis
    return {
        "format_version": SUMMARY_VERSION,
        "version": __version__,
        "findings": str(findings).splitlines(),
        "n_genes": len(null.genes),
        "n_constant": len(null.genes) - null.n_tested,
        "n_samples": analysis.n_samples,
        "n_resamples": null.n_resamples,
        "exact": null.exact,
        "seed": null.seed,
        "kfwer_rejections": int(kfwer.rejected.sum()),
        "kfwer_level": kfwer.level,
        "kfwer_guarantee": kfwer.guarantee,
        "min_true": band.bound(null.tested).min_true,
        "selected": findings.selected.size,
        "selected_max_false": findings.selected.max_false,
        "level": band.level,
        "guarantee": band.guarantee,
        "assumption": analysis.assumption,
        "effect": analysis.effect,
        "adjusted_pvalue": ADJUSTED_NOTE,
        "notes": notes,
        "inputs": inputs,
        "settings": {
            "statistic": analysis.statistic,
            "alternative": analysis.alternative,
            "group": analysis.group,
            "k": kfwer.k,
            "k_max": null.k_max,
            "alpha": band.alpha,
            "delta": band.delta,
            "fdp": findings.selected.fdp,
            "template": band.template,
            "step_down": band.step_down,
            "ks": None if len(band.ks) == null.k_max else band.ks.tolist(),
        },
    }
