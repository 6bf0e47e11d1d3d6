"""Whether the order that a file declares for its levels gives the reference, and the note where it does not."""

import shlex
from dataclasses import replace
from typing import Any

import pandas as pd

from resampk.api.choice import DECLARED
from resampk.api.cohort import Cohort
from resampk.api.settings import Settings
from resampk.data.levels import Orders, in_order, orders_of, unusual_order
from resampk.design import Model
from resampk.errors import warn


def with_levels_in_order(cohort: Cohort, orders: Orders) -> Cohort:
    """As ordered categoricals, the columns keep their order through every choice and merging of samples."""
    return replace(
        cohort,
        sheet=_sheet_in_order(cohort.sheet, orders),
        y=None if cohort.y is None else in_order(cohort.y, orders),
        covariates=tuple(in_order(column, orders) for column in cohort.covariates),
    )


def labels_in_order(y: Any, settings: Settings) -> Any:
    """Return the labels or the model that `resample` was given, as the settings read them."""
    if not (orders := orders_of(y.sheet if isinstance(y, Model) else y)) or isinstance(y, pd.DataFrame):
        return y
    if settings.level_order != DECLARED:
        note_unused_order(y, settings.reference, orders)
        return y
    if not isinstance(y, Model):
        return in_order(y, orders)
    test, reference = y.arguments
    return Model(y.formula, _sheet_in_order(y.sheet, orders), test, reference=reference)


def note_unused_order(y: Model | pd.Series | None, reference: Any, orders: Orders) -> None:
    """Say so where the alphabet gives another reference than the file does, and the caller has named none."""
    unchosen = y.unchosen if isinstance(y, Model) else [] if y is None or reference is not None else [y]
    for column in unchosen:
        if (levels := unusual_order(column, orders)) and levels[0] != min(levels):
            warn(
                f"The file has {levels[0]} as the first level of {column.name!r}, but the reference is {min(levels)}, "
                "by the alphabet: a named statistic, or a checkpoint that was begun so, keeps that rule. To follow the "
                f"file, use reference={levels[0]!r} (--reference {shlex.quote(levels[0])})."
            )


def _sheet_in_order(sheet: pd.DataFrame, orders: Orders) -> pd.DataFrame:
    if not orders:
        return sheet
    sheet = sheet.copy(deep=False)
    for at, (_, column) in enumerate(list(sheet.items())):
        sheet.isetitem(at, in_order(column, orders).array)
    return sheet
