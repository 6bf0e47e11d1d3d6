"""From the columns that a command names to the arguments of `resample`."""

from dataclasses import replace
from typing import Any

import pandas as pd

from resampk.api.choice import suited_statistic
from resampk.data.study import Study
from resampk.errors import InputError, listing, warn
from resampk.groups import Group, LabelPermutations, SignFlips
from resampk.io import sheet_column

_REASONS = {
    "wilcoxon": "two classes, pairs or one sample",
    "kruskal": "three or more classes",
    "spearman": "labels that are numbers, taken as an outcome and not as classes",
    "t": "two classes with covariates",
    "pearson": "a numeric outcome with covariates",
}


def design_arguments(study: Study, given: dict[str, Any]) -> dict[str, Any]:
    study, reference = _choose_classes(study, given["classes"])
    columns = [sheet_column(study.samples, name) for name in given["covariate"]]
    for column in columns:
        if pd.api.types.is_integer_dtype(column) and 2 < column.nunique() <= len(column) / 4:
            warn(f"Covariate {column.name!r} is taken as a number. If it names batches, write them as text: b1, b2.")
    y = None if given["one_sample"] else study.y
    return {
        "X": study.X,
        "y": y,
        "reference": reference,
        "group": _choose_group(study, given),
        "covariates": pd.concat(columns, axis=1) if columns else None,
        "statistic": given["statistic"] or suited_statistic(y, has_covariates=bool(columns)),
    }


def explain_choice(statistic: str) -> str:
    return f"Chose the statistic {statistic}, which suits {_REASONS[statistic]}."


def _choose_group(study: Study, given: dict[str, Any]) -> Group:
    chosen = [f"--{name.replace('_', '-')}" for name in ("strata", "pair", "one_sample") if given[name]]
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(chosen)} are different designs. Choose one.")
    if given["one_sample"]:
        if study.y is not None and study.y.nunique() > 1:
            raise InputError(
                f"--one-sample tests all samples against 0, but column {study.y.name!r} has classes "
                f"({listing(study.y.unique())}). Leave out --labels, or compare the classes, perhaps with --pair."
            )
        return SignFlips()
    if given["pair"]:
        return SignFlips(sheet_column(study.samples, given["pair"]))
    return LabelPermutations(sheet_column(study.samples, given["strata"]) if given["strata"] else None)


def _choose_classes(study: Study, classes: tuple[str, str] | None) -> tuple[Study, object]:
    """Keep the samples of two classes. Returns them and the reference class."""
    if not classes:
        return study, None
    if study.y is None:
        raise InputError("--classes needs labels: give a sample sheet with --labels.")
    chosen = [_find_class(name, study.y.unique().tolist()) for name in classes]
    if chosen[0] == chosen[1]:
        raise InputError(f"--classes names {chosen[0]} twice; it needs two different classes.")
    kept = study.y.isin(chosen).to_numpy()
    if not kept.all():
        warn(f"Left out {(~kept).sum():,} samples of other classes: {listing(study.y[~kept].unique())}.")
        study = replace(study, X=study.X[kept], y=study.y[kept], samples=study.samples[kept])
    return study, chosen[0]


def _find_class(name: str, classes: list[object]) -> object:
    for label in classes:
        spellings = [str(label), f"{label:.15g}"] if isinstance(label, float) else [str(label)]
        if name.strip().casefold() in (spelling.casefold() for spelling in spellings):
            return label
    raise InputError(f"--classes names {name!r}, but the classes are {listing(sorted(classes, key=str), 20)}.")
