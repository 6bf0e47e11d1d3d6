"""A methods paragraph, ready for a paper."""

from resampk._version import __version__
from resampk.analysis import Analysis, Guarantee
from resampk.band import Band
from resampk.errors import counted
from resampk.results import KFWERResult
from resampk.sentences import confidence, percent

_STATISTICS = {
    "wilcoxon": "Wilcoxon's rank-sum statistic",
    "t": "Student's t statistic",
    "welch": "Welch's t statistic",
    "pearson": "Pearson's correlation",
    "spearman": "Spearman's correlation",
    "f": "the F statistic of the analysis of variance",
    "kruskal": "the Kruskal-Wallis statistic",
}


def methods_paragraph(kfwer: KFWERResult, band: Band | None = None, fdp: float | None = None) -> str:
    null, analysis = kfwer.null, kfwer.null.analysis
    draws = f"all {null.n_resamples:,}" if null.exact else f"{null.n_resamples:,} random"
    seed, units = "" if null.exact else f"; seed {null.seed}", f"{analysis.unit}s"
    sentences = [
        f"We tested {counted(null.n_tested, analysis.unit)} in {counted(analysis.n_samples, analysis.sample_unit)} "
        f"with {_statistic(analysis)}, against {draws} {analysis.group} (resampk {__version__}{seed})."
    ]
    if analysis.guarantee is Guarantee.APPROXIMATE:
        sentences.append("Covariates were handled by Freedman and Lane's method, so all error rates are approximate.")
    event = f"reporting {kfwer.k:,} or more" if analysis.unit == "word" else f"{kfwer.k:,} or more false rejections"
    sentences.append(
        f"We chose a threshold for the {units} by the method of De Bie and Shawe-Taylor, so that the probability of "
        f"{event} is at most {kfwer.alpha:g}."
    )
    if band is not None:
        sentences.append(
            f"Separately, we bounded the false discoveries in all gene sets simultaneously, with "
            f"{confidence(band.guarantee, band.alpha)}, from thresholds that hold jointly for {_ks(band)} (Blanchard, "
            f"Neuvial and Roquain, 2020; {band.template} template{', step-down' if band.step_down else ''})."
        )
        if band.guarantee is Guarantee.COMPLETE_NULL:
            sentences.append("For a learned template, that is proved only under the complete null.")
    if fdp is not None:
        sentences.append(
            f"We report the longest top list whose false discovery proportion is bounded by {percent(fdp)}."
        )
    if kfwer.delta is not None and not null.exact:
        sentences.append(f"Monte Carlo error was allowed for by binomial-tail inversion (delta = {kfwer.delta:g}).")
    return " ".join([*sentences, f"The analysis assumes that {analysis.assumption}."])


def _statistic(analysis: Analysis) -> str:
    name = _STATISTICS.get(analysis.statistic, analysis.statistic)
    if analysis.statistic == "wilcoxon" and "sign" in analysis.group:
        name = "Wilcoxon's signed-rank statistic"
    elif analysis.statistic == "wilcoxon" and "strata" in analysis.group:
        name = "van Elteren's stratified rank statistic"
    if analysis.statistic in ("f", "kruskal") or (analysis.unit == "gene" and analysis.statistic not in _STATISTICS):
        return name
    return f"{name} ({'two-sided' if analysis.alternative == 'two-sided' else f'one-sided, {analysis.alternative}'})"


def _ks(band: Band) -> str:
    first, last, size = band.ks[0], band.ks[-1], len(band.ks)
    return (
        f"k = {first:,} to {last:,}" if last - first + 1 == size else f"{size:,} values of k from {first:,} to {last:,}"
    )
