"""A methods paragraph, ready for a paper."""

from pathlib import PurePath
from typing import Any

from resampk._version import __version__
from resampk.design.analysis import Analysis, Guarantee
from resampk.errors import counted
from resampk.results.band import Band
from resampk.results.findings import Findings
from resampk.results.gene_lists import KFWERResult
from resampk.results.run import SetAside
from resampk.results.sentences import confidence, percent, set_aside


def methods_paragraph(kfwer: KFWERResult, summary: dict[str, Any], findings: Findings | None = None) -> str:
    null, analysis = kfwer.null, kfwer.null.analysis
    band, fdp = (findings.band, findings.selected.fdp) if findings else (None, None)
    draws = f"all {null.n_resamples:,}" if null.exact else f"{null.n_resamples:,} random"
    seed, units = "" if null.exact else f"; seed {null.seed}", f"{analysis.unit}s"
    source = summary["inputs"].get("expression") or summary["inputs"].get("fasta")
    origin = f" from {source.name}" if isinstance(source, PurePath) else ""
    samples = counted(analysis.n_samples, analysis.sample_unit) + _sizes(analysis, findings)
    sentences = [f"We analysed {counted(len(null.genes), analysis.unit)} in {samples}{origin}."]
    sentences += analysis.steps
    if aside := set_aside(null, but=SetAside.LOW_COUNTS):  # The filter is among the steps.
        sentences.append(f"We set aside {aside}.")
    sentences.append(
        f"We tested {counted(null.n_tested, analysis.unit)} with {analysis.title}, against {draws} {analysis.group} "
        f"(resampk {__version__}{seed})."
    )
    if analysis.guarantee is Guarantee.APPROXIMATE:
        sentences.append("With this method, all error rates are approximate.")
    if findings:
        sentences.append(analysis.effect_sentence)
    event = f"reporting {kfwer.k:,} or more" if analysis.complete_null_only else f"{kfwer.k:,} or more false rejections"
    sentences.append(
        f"We chose a threshold for the {units} by the method of De Bie and Shawe-Taylor, so that the probability of "
        f"{event} is at most {kfwer.alpha:g}."
    )
    if band is not None:
        sentences.append(
            f"Separately, we bounded the false discoveries in all gene sets simultaneously, with "
            f"{confidence(band)}, from thresholds that hold jointly for {_ks(band)} (Blanchard, "
            f"Neuvial and Roquain, 2020; {band.template} template{', step-down' if band.step_down else ''})."
        )
        if band.guarantee is Guarantee.COMPLETE_NULL:
            sentences.append("For a learned template, that is proved only under the complete null.")
    if fdp is not None:
        sentences.append(
            f"We report the longest top list whose false discovery proportion is bounded by {percent(fdp)}."
        )
    if findings and findings.candidates.size:
        sentences.append(
            "The candidates are the longest top list for which that bound holds more likely than not (Hemerik, Solari "
            "and Goeman, 2024)."
        )
    if kfwer.delta is not None and not null.exact:
        sentences.append(f"Monte Carlo error was allowed for by binomial-tail inversion (delta = {kfwer.delta:g}).")
    sentences.append(f"The analysis tests {analysis.tests}, and assumes that {analysis.assumption}.")
    if analysis.caveats:
        sentences += ["Checks of the data cast doubt on these error rates.", *map(str, analysis.caveats)]
    return " ".join([*sentences, *analysis.cautions, *analysis.remarks])


def _ks(band: Band) -> str:
    if band.all_k:
        return "all k"
    first, last, size = band.ks[0], band.ks[-1], len(band.ks)
    span = f"{first:,} to {last:,}"
    return f"k = {span}" if last - first + 1 == size else f"{size:,} values of k from {span}"


def _sizes(analysis: Analysis, findings: Findings | None) -> str:
    groups = findings.overview.groups if findings and findings.overview else None
    has_cells = groups is not None and groups.dtype == "category" and groups.nunique() > 1
    sizes = groups.value_counts(sort=False).items() if groups is not None and has_cells else analysis.classes
    listed = "; ".join(f"{name}: {size:,}" for name, size in sizes)
    return f" ({listed})" if listed else ""
