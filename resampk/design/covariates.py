"""Covariates as an orthonormal basis."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from resampk._support.arrays import FloatArray
from resampk.data.samples import Strata, per_sample
from resampk.errors import InputError


def unit_residual(column: FloatArray, basis: list[FloatArray]) -> FloatArray | None:
    """Return what a column adds to an orthonormal basis, with length 1, or None if it adds nothing."""
    if not column.any():
        return None
    # Plain sums, not LAPACK, whose last bits differ between processors; and twice over, to lose no digits.
    column = column / np.abs(column).max()
    before = np.sqrt((column**2).sum())
    for direction in 2 * basis:
        column = column - (column * direction).sum() * direction
    after = np.sqrt((column**2).sum())
    return column / after if after > 1e-7 * before else None


def covariate_basis(covariates: Any, samples: pd.Index, strata: Strata, outcome: FloatArray) -> FloatArray:
    """Return columns x samples, sorted and centred by stratum. Text and categories become indicators."""
    basis: list[FloatArray] = []
    before = "the intercept" if len(strata) == 1 else "the strata"
    explains_labels = None
    outcome = strata.centre(strata.sort(outcome))
    for name, column in _columns(covariates, samples):
        direction = unit_residual(strata.centre(strata.sort(column)), basis)
        if direction is None:
            raise InputError(
                f"The design has deficient rank: covariate {name} follows from {before}"
                f"{' and the covariates before it' if basis else ''}. Leave it out."
            )
        basis.append(direction)
        if explains_labels is None and unit_residual(outcome, basis) is None:
            explains_labels = name
    if not basis:
        raise InputError("covariates has no columns.")
    if explains_labels:
        raise InputError(
            f"The design has deficient rank: with covariate {explains_labels}, the labels follow from the "
            "covariates, so their effect cannot be told apart. Leave it out."
        )
    return np.array(basis)


def _columns(covariates: Any, samples: pd.Index) -> Iterator[tuple[str, FloatArray]]:
    if isinstance(covariates, pd.DataFrame | Mapping):
        named = list(covariates.items())
    elif np.ndim(covariates) == 2:
        named = list(enumerate(zip(*covariates, strict=True)))
    else:
        named = [(getattr(covariates, "name", None) or 0, covariates)]
    for name, given in named:
        values = per_sample(f"Covariate {name!r}", given, samples).infer_objects()
        if values.dtype.kind in "Mm":
            values = (values - values.min()) / pd.Timedelta(days=1)
        if pd.api.types.is_numeric_dtype(values):
            if np.isinf(numbers := values.to_numpy(dtype=float)).any():
                raise InputError(f"Covariate {name!r} is infinite for sample {samples[np.isinf(numbers)][0]}.")
            yield repr(name), numbers
            continue
        codes, levels = pd.factorize(values)
        for code in range(min(1, len(levels) - 1), len(levels)):
            yield f"{name!r} (level {levels[code]})", (codes == code).astype(float)
