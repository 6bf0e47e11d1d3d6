"""The user's matrix, handed out a block of genes at a time."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from resampk.arrays import FloatArray
from resampk.errors import InputError, listing
from resampk.samples import sample_index


@dataclass(frozen=True, eq=False)
class Matrix:
    """A samples x genes array, with the names of its rows and columns."""

    data: Any
    samples: pd.Index
    genes: pd.Index

    def columns(self, genes: range) -> Any:
        """Return some genes, as something cheap to pass around that `read_genes` accepts."""
        return self.data[:, genes.start : genes.stop]


def read_genes(columns: Any) -> FloatArray:
    """Return genes x samples in float64."""
    return np.ascontiguousarray(columns.T.toarray() if _is_sparse(columns) else columns.T, dtype=float)


def _is_sparse(data: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # Slow to import, and already imported by whoever has such a matrix.
    return sparse is not None and sparse.issparse(data)


def as_matrix(X: Any) -> Matrix:
    data = _numbers_of_frame(X) if isinstance(X, pd.DataFrame) else _numbers(X)
    if data.ndim != 2 or 0 in data.shape:
        raise InputError(f"X must be samples x genes, with at least one of each; its shape is {data.shape}.")
    genes = X.columns if isinstance(X, pd.DataFrame) else pd.RangeIndex(data.shape[1])
    return Matrix(data, sample_index(X, data.shape[0]), genes.to_flat_index())


def _numbers_of_frame(X: pd.DataFrame) -> Any:
    kinds = set(X.dtypes)
    if kinds and all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds):
        return _numbers(X.sparse.to_coo())
    if all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in kinds):
        return X.to_numpy()
    X = X.infer_objects()
    other = [name for name, kind in X.dtypes.items() if kind.kind not in "biuf"]
    if other:
        raise InputError(f"X must hold only numbers, but these columns do not: {listing(other)}.")
    return X.to_numpy(dtype=float, na_value=np.nan)


def _numbers(X: Any) -> Any:
    data = X.tocsc() if _is_sparse(X) and X.ndim == 2 else _dense(X)
    if data.dtype.kind not in "biuf":
        raise InputError(f"X must hold real numbers, not values of type {data.dtype}.")
    return data


def _dense(X: Any) -> Any:
    try:
        data = np.ma.filled(X.astype(float), np.nan) if np.ma.isMaskedArray(X) else np.asarray(X)
        return data.astype(float) if data.dtype == object else data
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a matrix of numbers, samples x genes: {error}") from None
