"""From the user's labels, group and covariates to a `Design`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from resampk._support.arrays import Array, IntArray
from resampk.data.samples import Strata, named_after, per_sample
from resampk.design.covariates import covariate_basis
from resampk.design.design import Design
from resampk.design.pairs import find_partners
from resampk.errors import InputError, listing, warn
from resampk.groups import Group, SignFlips


def make_design(y: Any, samples: pd.Index, group: Group, reference: object, covariates: Any, seed: int) -> Design:
    samples = named_after(samples, y)
    group = group.matched_to(samples)
    if group.moves == "signs":
        if covariates is not None:
            raise InputError("Covariates cannot be used with sign flips or pairs.")
        return _one_sample(y, samples, group, reference, seed)
    if y is None:
        raise InputError(
            "Labels are needed: pass y, with one label for each sample (--labels). If the values are differences "
            "or log ratios, ask for a one-sample test with group=SignFlips() (--one-sample)."
        )
    codes, levels = _encode(per_sample("y", y, samples), reference)
    strata = group.partition(len(samples))
    design = Design(group, seed, codes, codes, levels, strata)
    if len(strata) > 1:
        _check_mixing(codes, strata)
        if len(levels) > 2:
            # An outcome is centred or ranked within its stratum, so equal values in two strata are not alike.
            in_strata = strata.unsort(strata.spread(np.arange(len(strata)))) * len(levels) + codes
            design = replace(design, labels=np.unique(in_strata, return_inverse=True)[1].astype(np.int32))
    if covariates is None:
        return design
    if len(levels) > 2 and not design.is_numeric:
        raise InputError(
            f"Covariates work with two classes or a numeric outcome, but the labels are {listing(levels)}. Choose "
            "two (--classes), or use a categorical covariate as strata (--strata)."
        )
    basis = covariate_basis(covariates, samples, strata, design.outcome("A model with covariates"))
    return replace(design, labels=np.arange(len(samples), dtype=np.int32), covariates=basis)


def _one_sample(y: Any, samples: pd.Index, group: Group, reference: object, seed: int) -> Design:
    pairs = group.pairs if isinstance(group, SignFlips) else None
    if pairs is None and (y is not None or reference is not None):
        raise InputError(
            "Sign flips test one sample against 0, and take no labels. To compare two classes within pairs, "
            "use SignFlips(pairs=...) (--pair)."
        )
    levels, partners, count = np.empty(0), None, len(samples)
    if pairs is not None:
        if y is None:
            raise InputError("Pairs need labels too (--labels), to tell the two samples of a pair apart.")
        codes, levels = _encode(per_sample("y", y, samples), reference)
        partners = find_partners(per_sample("pairs", pairs, samples, gaps=True), codes, levels)
        count = partners.shape[1]
    ones = np.ones(count, np.int32)
    return Design(group, seed, ones, 0 * ones, levels, Strata.single(count), partners=partners)


def _encode(y: pd.Series, reference: object) -> tuple[IntArray, Array]:
    if isinstance(y.dtype, pd.CategoricalDtype) and not y.dtype.ordered:
        y = y.astype(object)
    codes, distinct = pd.factorize(y.infer_objects(), sort=True)
    levels = np.asarray(distinct)
    if len(levels) < 2:
        raise InputError(f"The labels have only one class ({listing(levels)}), so there is nothing to compare.")
    if levels.dtype.kind == "f" and np.isinf(levels).any():
        raise InputError(f"y is infinite for sample {listing(y.index[np.isinf(levels)[codes]])}.")
    order = list(range(len(levels)))
    if reference is not None:
        if reference not in levels.tolist():
            raise InputError(f"The reference {reference!r} is not one of the classes: {listing(levels)}.")
        order.insert(0, order.pop(levels.tolist().index(reference)))
    return np.argsort(order)[codes].astype(np.int32), levels[order]


def _check_mixing(codes: IntArray, strata: Strata) -> None:
    idle = sum(len(part) for part in strata.split(codes) if (part == part[0]).all())
    if idle == len(codes):
        raise InputError(
            "The labels are wholly confounded with the strata: each stratum holds one class only, so no label "
            "can move, and a difference between classes cannot be told from one between strata."
        )
    if 2 * idle > len(codes):
        warn(
            f"{idle:,} of the {len(codes):,} samples are in strata that hold one class only, so the comparison "
            f"rests on the other {len(codes) - idle:,}."
        )
