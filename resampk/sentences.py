"""Results in plain words. Every claim is worded by its guarantee."""

from resampk.analysis import Analysis, Guarantee
from resampk.errors import counted
from resampk.null_data import NullData

_FEW_ARRANGEMENTS = 200


def percent(proportion: float) -> str:
    return f"{100 * proportion:.10g}%"


def share(part: int, whole: int) -> str:
    """Return a percentage, rounded up: a bound must never read as tighter than it is."""
    return f"{-(-1000 * part // max(whole, 1)) / 10:g}%"


def describe_run(null: NullData) -> str:
    analysis, constant = null.analysis, len(null.genes) - null.n_tested
    resamples = f"{null.n_resamples:,} {analysis.group}"
    resamples = f"all {resamples}" if null.exact else f"{resamples} (seed {null.seed})"
    text = (
        f"Tested {counted(null.n_tested, analysis.unit)} in {counted(analysis.n_samples, analysis.sample_unit)} by "
        f"{analysis.statistic} ({analysis.alternative}), against {resamples}."
    )
    if constant:
        text += f" Set aside {counted(constant, 'constant gene')}."
    if null.exact and null.n_resamples <= _FEW_ARRANGEMENTS:
        text += (
            f" With only {null.n_resamples} possible arrangements, no adjusted p-value can be under "
            f"{1 / null.n_resamples:.2g}, so little can be learnt."
        )
    return text


def kfwer(analysis: Analysis, guarantee: Guarantee, alpha: float, k: int, rejections: int) -> str:
    if analysis.unit == "word":
        return _words(analysis, alpha, f"Reported {counted(rejections, 'word')}.", f"reporting {k:,} or more")
    passing = f"{counted(rejections, analysis.unit)} pass{'es' if rejections == 1 else ''}"
    event = "any of them is" if k == 1 else f"{k:,} or more of them are"
    bound = f"{'about ' if guarantee is Guarantee.APPROXIMATE else ''}{percent(alpha)}"
    text = f"{passing} the k-FWER threshold for k = {k:,}: the chance that {event} false is at most {bound}."
    if 0 < rejections < k:
        text += " The list is shorter than k, so all of it may be false."
    return text + caveat(guarantee)


def set_bound(analysis: Analysis, guarantee: Guarantee, alpha: float, size: int, min_true: int) -> str:
    if analysis.unit == "word":
        return _crossing(analysis, alpha, size, crossed=min_true > 0)
    genes, sure = counted(size, analysis.unit), f"With {confidence(guarantee, alpha)}"
    if not min_true:
        return f"{sure}, none of {genes} can be shown to {_infinitive(analysis.finding)}."
    return f"{sure}, at least {min_true:,} of {genes} {analysis.finding}.{caveat(guarantee)}"


def many_sets(guarantee: Guarantee, alpha: float, n_sets: int, n_found: int) -> str:
    return (
        f"With {confidence(guarantee, alpha)}, the bounds of all {counted(n_sets, 'set')} hold at once, and "
        f"{n_found:,} of them hold at least one true discovery.{caveat(guarantee)}"
    )


def selection(analysis: Analysis, guarantee: Guarantee, alpha: float, fdp: float, size: int, false: int) -> str:
    if analysis.unit == "word":
        return _crossing(analysis, alpha, size, crossed=false < size)
    sure = f"With {confidence(guarantee, alpha)}"
    if not size:
        return f"{sure}, no list of top {analysis.unit}s can be shown to be at most {percent(fdp)} false."
    return (
        f"{sure}, at most {false:,} ({share(false, size)}) of the top {counted(size, analysis.unit)} are false "
        f"discoveries.{caveat(guarantee)}"
    )


def _words(analysis: Analysis, alpha: float, found: str, event: str) -> str:
    return (
        f"{found} If {analysis.assumption}, the chance of {event} is at most {percent(alpha)}. "
        "Words that overlap a real motif stand out too."
    )


def _crossing(analysis: Analysis, alpha: float, size: int, crossed: bool) -> str:
    found = f"The scores of {counted(size, 'word')} {'cross' if crossed else 'stay under'} the band."
    return _words(analysis, alpha, found, "crossing it")


def confidence(guarantee: Guarantee, alpha: float) -> str:
    kind = {Guarantee.PROVED: "", Guarantee.APPROXIMATE: "about ", Guarantee.COMPLETE_NULL: "a nominal "}
    return f"{kind[guarantee]}{percent(1 - alpha)} confidence"


def caveat(guarantee: Guarantee) -> str:
    return {
        Guarantee.PROVED: "",
        Guarantee.APPROXIMATE: " This guarantee is approximate.",
        Guarantee.COMPLETE_NULL: " This is proved only under the complete null, where no gene is associated.",
    }[guarantee]


def _infinitive(finding: str) -> str:
    return "be " + finding.removeprefix("are ") if finding.startswith("are ") else finding
