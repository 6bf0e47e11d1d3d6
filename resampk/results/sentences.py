"""Results in plain words. A claim is one line; what must be read with it follows once, in `conditions`."""

import math
from typing import Protocol

import numpy as np

from resampk._support.arrays import BoolArray
from resampk.design.analysis import Guarantee
from resampk.errors import agreeing, counted
from resampk.results.run import Run, SetAside
from resampk.results.tested_genes import TestedGenes

_FEW_ARRANGEMENTS = 200
_SET_ASIDE = {
    SetAside.CONSTANT: "constant {}",
    SetAside.LOW_COUNTS: "{} with low counts",
    SetAside.GAPS: "{} with gaps",
    SetAside.INFINITE: "{} with an infinite value",
}
_HEDGES = {Guarantee.APPROXIMATE: "about ", Guarantee.COMPLETE_NULL: "a nominal "}
_STANDINGS = {
    Guarantee.APPROXIMATE: " The confidence is approximate.",
    Guarantee.COMPLETE_NULL: " The confidence is proved only where no gene differs at all (the complete null).",
    Guarantee.DOUBTFUL: " The data say otherwise, so the confidence is doubtful.",
}


class Claim(Protocol):
    """A result that holds with some confidence."""

    @property
    def null(self) -> TestedGenes: ...

    @property
    def alpha(self) -> float: ...

    @property
    def guarantee(self) -> Guarantee: ...


def percent(proportion: float) -> str:
    return f"{100 * proportion:.10g}%"


def share(part: int, whole: int) -> str:
    """Return a percentage, rounded up: a bound must never read as tighter than it is."""
    return f"{-(-1000 * part // max(whole, 1)) / 10:g}%"


def confidence(found: Claim) -> str:
    """Return the level, rounded down. A sentence that uses it ends with `doubt`."""
    return (
        f"{_HEDGES.get(found.guarantee, '')}{percent(math.floor(round(1e5 * (1 - found.alpha), 6)) / 1e5)} confidence"
    )


def short_confidence(found: Claim) -> str:
    """Return it for a figure, where there is no room for a second sentence."""
    return f"{confidence(found)}, doubtful" if found.guarantee is Guarantee.DOUBTFUL else confidence(found)


def doubt(found: Claim) -> str:
    return " That is doubtful: see the caveat." if found.guarantee is Guarantee.DOUBTFUL else ""


def describe_run(null: Run) -> list[str]:
    """Say what was chosen for the caller, if anything, and then what was done."""
    analysis = null.analysis
    resamples = f"{null.n_resamples:,} {analysis.group}"
    resamples = f"all {resamples}" if null.exact else f"{resamples} (seed {null.seed})"
    text = (
        f"Tested {counted(null.n_tested, analysis.unit)} in {counted(analysis.n_samples, analysis.sample_unit)} with "
        f"{analysis.title or f'{analysis.statistic} ({analysis.alternative})'}, against {resamples}."
    )
    if aside := set_aside(null):
        text += f" Set aside {aside}."
    if null.exact and null.n_resamples <= _FEW_ARRANGEMENTS:
        floor = max(analysis.least_alpha, 1 / null.n_resamples)
        text += f" With only {null.n_resamples} possible arrangements, no adjusted p-value can be under {floor:.2g}."
    return [analysis.choice, text] if analysis.choice else [text]


def set_aside(null: Run, but: SetAside = SetAside.NO) -> str:
    counts = np.bincount(null.set_aside, minlength=len(SetAside))
    return " and ".join(
        f"{counts[why]:,} {words.format('gene' if counts[why] == 1 else 'genes')}"
        for why, words in _SET_ASIDE.items()
        if counts[why] and why != but
    )


def kfwer(found: Claim, k: int, count: int) -> str:
    analysis = found.null.analysis
    if analysis.complete_null_only:
        return f"Reported {counted(count, 'word')}."
    if not count:
        return f"No {analysis.unit} passes the k-FWER threshold for k = {k:,}."
    passing = f"{counted(count, analysis.unit)} {agreeing(count, 'pass')} the k-FWER threshold for k = {k:,}"
    if count < k:
        return f"{passing}. That is fewer than k, so {'it' if count == 1 else 'all of them'} may be false."
    event = "it is" if count == 1 else "any of them is" if k == 1 else f"{k:,} or more of them are"
    hedge = _HEDGES.get(found.guarantee, "")
    chance = percent(math.ceil(round(1e7 * found.alpha, 6)) / 1e7)
    return f"{passing}: the chance that {event} false is at most {hedge}{chance}.{doubt(found)}"


def set_bound(found: Claim, size: int, least: int, *, of_rows: bool = False) -> str:
    analysis = found.null.analysis
    if analysis.complete_null_only:
        return f"The scores of {counted(size, 'word')} {'cross' if least else 'stay under'} the band."
    sure, finding = f"With {confidence(found)}", analysis.finding
    genes = counted(size, "row" if of_rows else analysis.unit)
    if not size:
        return f"The set holds no {analysis.unit}."
    if size == 1:
        verdict = agreeing(1, finding) if least else f"cannot be shown {_infinitive(finding)}"
        return f"{sure}, this {analysis.unit} {verdict}.{doubt(found)}"
    if not least:
        return f"{sure}, none of {genes} can be shown {_infinitive(finding)}.{doubt(found)}"
    return f"{sure}, at least {least:,} of {genes} {agreeing(least, finding)}.{doubt(found)}"


def directions(null: TestedGenes, chosen: BoolArray) -> str:
    """Say how many of some genes go each way, in brackets; or nothing if the effects have no sign."""
    if null.effects is None or not null.analysis.is_signed:
        return ""
    up, down = (int((sign * null.effects[chosen] > 0).sum()) for sign in (1, -1))
    where = f" in {null.analysis.raised}" if null.analysis.raised else ""
    return f" ({up:,} up and {down:,} down{where})"


def selection(found: Claim, chosen: BoolArray, false: int, fdp: float, nearest: tuple[int, int] | None) -> str:
    analysis, size = found.null.analysis, int(chosen.sum())
    if analysis.complete_null_only:
        return set_bound(found, size, size - false)
    if not size:
        none = f"The assured list is empty: no top list can be shown to be at most {percent(fdp)} false."
        if nearest is None:
            return none
        best = f"the top {counted(nearest[0], analysis.unit)} are at most {share(nearest[1], nearest[0])} false"
        return f"{none} At best, with {confidence(found)}, {best}.{doubt(found)}"
    top = f"the top {analysis.unit}" if size == 1 else f"the top {counted(size, analysis.unit)}"
    bound = false_among(false, size, "it" if size == 1 else "them")
    return (
        f"The assured list is {top}{directions(found.null, chosen)}. With {confidence(found)}, {bound}.{doubt(found)}"
    )


def candidates(found: Claim, chosen: BoolArray, fdp: float) -> str:
    if not (size := int(chosen.sum())):
        return "There are no candidates."
    top = f"the top {counted(size, found.null.analysis.unit)}{directions(found.null, chosen)}"
    hedge = _HEDGES.get(found.guarantee, "")
    promise = f"more likely than not, at most {hedge}{percent(fdp)} of them are false"
    return f"The candidates are {top}. Their promise is weaker: {promise}.{doubt(found)}"


def false_among(false: int, size: int, genes: str) -> str:
    if not false:
        return f"{genes} is not a false discovery" if size == 1 else f"none of {genes} is a false discovery"
    are = "is a false discovery" if false == 1 else "are false discoveries"
    return f"at most {false:,} ({share(false, size)}) of {genes} {are}"


def many_sets(band: Claim, n_sets: int, n_found: int) -> str:
    sure = f"With {confidence(band)}"
    if n_sets == 1:
        return f"{sure}, the set {'holds' if n_found else 'cannot be shown to hold'} a true discovery.{doubt(band)}"
    found = f"{n_found:,} of them {agreeing(n_found, 'hold')}" if n_found else "none of them can be shown to hold"
    return f"{sure}, the bounds of all {n_sets:,} sets hold at once, and {found} a true discovery.{doubt(band)}"


def conditions(found: Claim, *, nothing: bool, k: int | None = None) -> list[str]:
    """Return what must be read with a claim, and then what it rests on."""
    return [*qualifications(found, nothing=nothing), *basis(found, k)]


def qualifications(found: Claim, *, nothing: bool, elsewhere: bool = False) -> list[str]:
    """Return the caveats, and the meaning of finding `nothing`, perhaps in a set, with findings `elsewhere`."""
    analysis = found.null.analysis
    if not nothing:
        return analysis.warnings
    sought = "motif" if analysis.complete_null_only else "difference"
    cause = (
        "These bounds hold for all sets at once, and so can miss a few genes that differ."
        if elsewhere
        else found.null._saturation(found.alpha) or analysis.obstacle or "The study may be too small to show it."
    )
    return [*analysis.warnings, f"That is no evidence that there is no {sought}. {cause}"]


def basis(found: Claim, k: int | None = None) -> list[str]:
    """Say what was tested, under which assumption."""
    analysis = found.null.analysis
    if analysis.complete_null_only:
        event = "crossing it" if k is None else f"reporting {k:,} or more"
        text = (
            f"If {analysis.assumption}, the chance of {event} is at most {percent(found.alpha)}. Words that overlap a "
            f"real motif stand out too.{_STANDINGS[Guarantee.DOUBTFUL] if analysis.caveats else ''}"
        )
    else:
        standing = _STANDINGS.get(found.guarantee, "")
        text = f"This tests {analysis.tests}, using {analysis.values}. It assumes that {analysis.assumption}.{standing}"
    return [text, *analysis.remarks]


def _infinitive(finding: str) -> str:
    if finding.startswith("are not "):
        return f"not to be {finding.removeprefix('are not ')}"
    return f"to be {finding.removeprefix('are ')}" if finding.startswith("are ") else f"to {finding}"


def true_among(size: int, least: int) -> str:
    """Return the few words of a plot's title."""
    if size < 2:
        verdict = "is true" if least else "cannot be shown to be true"
        return f"This gene {verdict}" if size else "No gene is chosen"
    if not least:
        return f"None of these {size:,} can be shown to be true"
    if least == size:
        return f"All of these {size:,} are true"
    return f"At least {least:,} of these {size:,} {agreeing(least, 'are true')}"


def of_several(alpha: float | None, count: int) -> str:
    """Say whether several analyses, each at `alpha`, hold together. The words stay true of any later band."""
    if alpha is None:
        return "Each holds by itself, and not jointly with the others."
    return (
        f"Their bounds at an alpha of {100 * alpha:.3g}% hold together, sharing {100 * alpha * count:.3g}%: that is "
        "the chance allowed for any of them to be wrong. Their candidates do not hold together."
    )
