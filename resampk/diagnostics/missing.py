"""Gaps that go with the labels."""

from resampk.design.caveats import Caveat, Fault
from resampk.diagnostics.evidence import Evidence

_SUSPICIOUS = 0.001
_LEAST_SPREAD = 0.25  # of the mean share: true genes that fall under a detection limit make some difference too
_REMEDY = "If the limit of detection differs, take all values under the highest limit as missing, in every sample."


def uneven_gaps(evidence: Evidence) -> Caveat | None:
    if evidence.gaps is None or evidence.gaps.sum() < 10:
        return None
    rates = evidence.gaps / evidence.n_genes
    pvalue, spread = evidence.association(rates)  # Samples, not cells, are independent.
    if pvalue < _SUSPICIOUS and spread > _LEAST_SPREAD * rates.mean():
        by_class = ", ".join(f"{rate:.1%} in {name}" for name, rate in evidence.by_class(rates).items())
        found = (
            f"The share of missing values {f'differs by class: {by_class}' if by_class else 'goes with the labels'}."
        )
    elif evidence.lopsided is not None:
        found = (
            f"Some genes, such as {evidence.lopsided}, are missing far more often in one class than chance explains."
        )
    else:
        return None
    return Caveat(Fault.GAPS, f"{found} The guarantee needs gaps that are unrelated to the labels.", _REMEDY)
