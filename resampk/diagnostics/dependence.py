"""Samples that are not independent: copies, and several from one donor."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from resampk._support.arrays import FloatArray, IntArray
from resampk.data.samples import copies
from resampk.data.spelling import letters
from resampk.design.analysis import Caveat, Fault
from resampk.diagnostics.evidence import Evidence
from resampk.errors import counted, listing

_DONOR = re.compile(
    r"(donor|patient|subject|individual|participant|person|mouse|rat|animal|specimen|sample|biosample|origident)"
    r"(id|name|no|nr|number)?"
)
_UNLIKELY = 0.001
_LEAST_VALUES = 10  # distinct ones, for two samples not to be equal by chance
_MERGE = "repeats={0!r} (--repeats {0}), which averages them, or sums counts"


def of_copies(groups: list[list[object]], unit: str) -> Caveat | None:
    if not groups:
        return None
    named, surplus = listing(" = ".join(map(str, group[:4])) for group in groups), sum(map(len, groups)) - len(groups)
    is_copy = "is a copy of another" if surplus == 1 else "are copies of others"
    finding = f"{counted(surplus, unit)} {is_copy}, and the guarantee needs independent ones: {named}."
    return Caveat(Fault.REPEATS, finding, "Keep one of each.")


def repeated_samples(evidence: Evidence) -> Caveat | None:
    columns = np.ascontiguousarray(np.where(np.isnan(evidence.sketch), np.nan, evidence.sketch + 0.0).T)
    groups = copies((place, columns[place].tobytes()) for place in evidence.used)
    telling = [group for group in groups if len(np.unique(columns[np.array(group[:1])])) >= _LEAST_VALUES]
    return of_copies([list(evidence.samples[group]) for group in telling], "sample")


def shared_donors(evidence: Evidence) -> Caveat | None:
    design = evidence.design
    if design.one_sample and evidence.has_labels:  # A pair has one sample of each class.
        return None
    for name, units, is_named, is_nested in _candidates(evidence):
        surplus = len(units) - len(np.unique(units))
        if surplus >= max(1, 0.1 * len(units)) and (is_named or _are_alike(evidence, units, is_nested)):
            found = (
                f"The {len(units):,} samples fall into only {len(units) - surplus:,} groups by {name or 'stratum'}"
                f"{' and class' * (not is_nested)}. If those are donors, or repeats of one sample, the samples are "
                "not independent, and most genes can seem to differ."
            )
            return Caveat(Fault.DONORS, found, f"Merge each group with {_MERGE.format(name or 'COLUMN')}.")
    return None


def _candidates(evidence: Evidence) -> Iterator[tuple[str, IntArray, bool, bool]]:
    """Yield the ways to group samples of one label: the column, the groups, and if it is named as donors, or nested."""
    design = evidence.design
    strata = design.strata.codes
    found = []
    for name, column in evidence.sheet.items():
        codes, is_named = pd.factorize(column)[0], bool(_DONOR.fullmatch(letters(name)))
        codes = np.where(codes < 0, len(codes) + np.arange(len(codes)), codes)
        units = np.unique(codes * len(design.codes) + design.codes, return_inverse=True)[1]
        is_nested = units.max() + 1 == len(np.unique(codes))
        if units.max() < max(len(design.levels), 1):  # It only names the classes again.
            continue
        if is_named and (is_nested or not _is_fitted(evidence, codes)):
            found.append((str(name), units, True, is_nested))
        elif is_named or (is_nested and _looks_like_donors(codes, evidence)):
            found.append((str(name), units, False, is_nested))
    yield from sorted(found, key=lambda candidate: not candidate[2])
    if len(design.strata) > 1:
        yield "", np.unique(strata * len(strata) + design.codes, return_inverse=True)[1], False, False


def _looks_like_donors(codes: IntArray, evidence: Evidence) -> bool:
    """Tell whether a column that is nested in the labels is so by no chance, with several values in every class."""
    labels = evidence.design.codes
    firsts = np.unique(codes, return_index=True)[1]
    sizes, shares = np.unique(codes, return_counts=True)[1], np.bincount(labels) / len(labels)
    if not evidence.has_labels or np.bincount(labels[firsts]).min() < 2 or (sizes > 1).mean() < 0.5:
        return False
    # The classes of two factors joined, such as KO_drug, are nested in each of them too.
    others = (pd.factorize(column)[0] for _, column in evidence.sheet.items())
    for other in (other for other in others if 1 < len(set(other)) < len(firsts)):
        if len(set(zip(labels, other, strict=True))) == len(set(zip(codes, other, strict=True))) == len(firsts):
            return False
    return bool(((sizes - 1) * np.log(shares[labels[firsts]])).sum() < np.log(10 * _UNLIKELY))


def _is_fitted(evidence: Evidence, codes: IntArray) -> bool:
    """Tell whether the design gives each value of a column a mean of its own."""
    probe = evidence.in_design(np.cos(codes * np.sqrt(2.0))[None])[0]
    return bool(np.allclose(probe, evidence.design.nuisance.T @ (evidence.design.nuisance @ probe), atol=1e-8))


def _are_alike(evidence: Evidence, units: IntArray, is_nested: bool) -> bool:
    """Tell whether the typical gene varies more between the groups than within them, beyond what the design fits."""
    design, values = evidence.design, evidence.sketch[np.isfinite(evidence.sketch).all(axis=1)]
    model, units = np.vstack([design.nuisance, design.tested_columns[1]]), design.strata.sort(units)

    def in_groups(rows: FloatArray) -> FloatArray:
        return rows - pd.DataFrame(rows.T).groupby(units).transform("mean").to_numpy().T

    if len(values) < 10:
        return False
    # The larger model has a mean for each group, and keeps whatever of the design varies within the groups.
    strata = np.eye(len(design.strata))[:, design.strata.spread(np.arange(len(design.strata)))]
    _, sizes, directions = np.linalg.svd(in_groups(np.vstack([model, strata])), full_matrices=False)
    values, directions = evidence.in_design(values), directions[sizes > 1e-8]
    within_df = len(units) - (units.max() + 1) - len(directions)
    if min(within_df, between_df := design.error_df - within_df) < 1:
        return False
    within = ((in_groups(values) ** 2).sum(axis=1) - ((values @ directions.T) ** 2).sum(axis=1)).clip(0)
    between = ((values - values @ model.T @ model) ** 2).sum(axis=1) - within
    typical = np.median(between / between_df / np.maximum(within / within_df, 1e-300))
    return bool(typical > 1.5 if is_nested else special.fdtrc(between_df, within_df, typical) < 10 * _UNLIKELY)
