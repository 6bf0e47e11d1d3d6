"""Results in plain words. Every claim is worded by its guarantee."""

from typing import TYPE_CHECKING

from resampk.design.analysis import Guarantee
from resampk.errors import counted
from resampk.results.set_aside import SetAside

if TYPE_CHECKING:
    from resampk.results.band import Band
    from resampk.results.gene_lists import KFWERResult, Selection, SetBound
    from resampk.results.null import Null

_FEW_ARRANGEMENTS = 200


def percent(proportion: float) -> str:
    return f"{100 * proportion:.10g}%"


def share(part: int, whole: int) -> str:
    """Return a percentage, rounded up: a bound must never read as tighter than it is."""
    return f"{-(-1000 * part // max(whole, 1)) / 10:g}%"


def describe_run(null: "Null") -> str:
    analysis = null.analysis
    resamples = f"{null.n_resamples:,} {analysis.group}"
    resamples = f"all {resamples}" if null.exact else f"{resamples} (seed {null.seed})"
    text = (
        f"Tested {counted(null.n_tested, analysis.unit)} in {counted(analysis.n_samples, analysis.sample_unit)} by "
        f"{analysis.statistic} ({analysis.alternative}), against {resamples}."
    )
    kinds = {
        SetAside.CONSTANT: lambda count: counted(count, "constant gene"),
        SetAside.LOW_COUNTS: lambda count: f"{counted(count, 'gene')} with low counts",
        SetAside.GAPS: lambda count: f"{counted(count, 'gene')} with gaps",
    }
    if parts := [say(count) for kind, say in kinds.items() if (count := int((null.set_aside == kind).sum()))]:
        text += f" Set aside {' and '.join(parts)}."
    if null.exact and null.n_resamples <= _FEW_ARRANGEMENTS:
        floor = max(analysis.least_alpha, 1 / null.n_resamples)
        text += f" With only {null.n_resamples} possible arrangements, no adjusted p-value can be under {floor:.2g}."
    return f"{analysis.choice}\n{text}".strip()


def kfwer(found: "KFWERResult") -> list[str]:
    """Like the others here, return the claim first, and then what must be read with it."""
    analysis, k, count = found.null.analysis, found.k, int(found.rejected.sum())
    if analysis.complete_null_only:
        return _words(found, f"Reported {counted(count, 'word')}.", f"reporting {k:,} or more")
    passing = f"{counted(count, analysis.unit)} pass{'es' if count == 1 else ''}"
    event = "any of them is" if k == 1 else f"{k:,} or more of them are"
    bound = f"{'about ' if found.guarantee is Guarantee.APPROXIMATE else ''}{percent(found.alpha)}"
    text = f"{passing} the k-FWER threshold for k = {k:,}: the chance that {event} false is at most {bound}."
    if 0 < count < k:
        text += " The list is shorter than k, so all of it may be false."
    return [text + caveat(found.guarantee)]


def set_bound(found: "SetBound") -> list[str]:
    analysis = found.null.analysis
    if analysis.complete_null_only:
        return _crossing(found)
    genes, sure = counted(found.size, analysis.unit), f"With {confidence(found)}"
    if not found.min_true:
        return [f"{sure}, none of {genes} can be shown to {_infinitive(analysis.finding)}."]
    return [f"{sure}, at least {found.min_true:,} of {genes} {analysis.finding}.{caveat(found.guarantee)}"]


def many_sets(band: "Band", n_sets: int, n_found: int) -> str:
    return (
        f"With {confidence(band)}, the bounds of all {counted(n_sets, 'set')} hold at once, and "
        f"{n_found:,} of them hold at least one true discovery.{caveat(band.guarantee)}"
    )


def selection(found: "Selection") -> list[str]:
    analysis, size, false = found.null.analysis, found.size, found.max_false
    if analysis.complete_null_only:
        return _crossing(found)
    sure = f"With {confidence(found)}"
    if not size:
        return [f"{sure}, no list of top {analysis.unit}s can be shown to be at most {percent(found.fdp)} false."]
    return [
        f"{sure}, at most {false:,} ({share(false, size)}) of the top {counted(size, analysis.unit)} are false "
        f"discoveries.{caveat(found.guarantee)}"
    ]


def _words(found: "KFWERResult | SetBound", claim: str, event: str) -> list[str]:
    return [
        claim,
        f"If {found.null.analysis.assumption}, the chance of {event} is at most {percent(found.alpha)}. "
        "Words that overlap a real motif stand out too.",
    ]


def _crossing(found: "SetBound") -> list[str]:
    claim = f"The scores of {counted(found.size, 'word')} {'cross' if found.min_true else 'stay under'} the band."
    return _words(found, claim, "crossing it")


def confidence(found: "Band | KFWERResult | SetBound") -> str:
    kind = {Guarantee.APPROXIMATE: "about ", Guarantee.COMPLETE_NULL: "a nominal "}
    return f"{kind.get(found.guarantee, '')}{percent(1 - found.alpha)} confidence"


def caveat(guarantee: Guarantee) -> str:
    return {
        Guarantee.PROVED: "",
        Guarantee.NORMAL_ERRORS: " This holds if the errors are normal.",
        Guarantee.APPROXIMATE: " This guarantee is approximate.",
        Guarantee.COMPLETE_NULL: " This is proved only under the complete null, where no gene is associated.",
    }[guarantee]


def _infinitive(finding: str) -> str:
    return "be " + finding.removeprefix("are ") if finding.startswith("are ") else finding
