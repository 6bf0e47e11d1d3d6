"""Counts per million and logarithms. Neither looks at the labels, so the null genes stay exchangeable as scaled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from resampk._support.arrays import Array, FloatArray
from resampk.data.matrix import Matrix, as_matrix, is_sparse, read_genes
from resampk.data.on_disk import OnDisk
from resampk.errors import InputError, listing

_CELLS = 1 << 19
_UNEQUAL = 2  # the ratio of the largest library to the smallest from which raw counts bring a warning


@dataclass(frozen=True, eq=False)
class _Transform:
    """Divide each sample by its `millions`, if given; then take log2 of the value plus `offset`, if given."""

    millions: FloatArray | None
    offset: float | None

    def __call__(self, block: Array) -> FloatArray:
        return self.of(block, slice(None), np.newaxis)

    def of(self, values: Array, *samples: Any) -> FloatArray:
        """`samples` indexes the samples so that they line up with the values."""
        values = values / (1.0 if self.millions is None else self.millions[samples])
        with np.errstate(divide="ignore"):
            return values if self.offset is None else np.log2(values.astype(float, copy=False) + self.offset)


def transformed(X: Any, cpm: bool, log2: float | bool | None, note: Callable[[str], None]) -> Any:
    """Return a data frame, or a `Matrix` on disk, as counts per million and then as log2(value + offset)."""
    offset = None if log2 is None or log2 is False else log2
    if offset is not None and not (isinstance(offset, Real) and 0 <= float(offset) < np.inf):
        raise InputError(f"The offset for log2 (--offset) must be a number, at least 0; got {log2!r}.")
    matrix, offset = as_matrix(X), None if offset is None else float(offset)
    if not cpm:
        _note_raw_counts(matrix, note)
        if offset is None:
            return X

    totals = _library_sizes(matrix, least=0.0 if cpm else -(offset or 0.0), cpm=cpm)
    transform = _Transform(totals / 1e6 if cpm else None, offset)
    if isinstance(matrix.data, OnDisk):
        return replace(matrix, data=matrix.data.then(transform))
    if is_sparse(matrix.data) and offset in (None, 1):  # Zeros stay zeros.
        stored = matrix.data.astype(float)
        stored.data = transform.of(stored.data, stored.indices)
        return sparse_frame(stored, matrix.samples, matrix.genes)
    return pd.DataFrame(transform(read_genes(matrix.data).T), matrix.samples, matrix.genes, copy=False)


def sparse_frame(values: Any, samples: pd.Index, genes: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame.sparse.from_spmatrix(values, samples, genes)
    if frame.dtypes.iloc[0].fill_value != 0:  # pandas 3 takes what is not stored as NaN.
        zeros = pd.SparseDtype(float, 0.0)
        columns = (frame.iloc[:, at].array for at in range(len(genes)))
        arrays = [pd.arrays.SparseArray(c.sp_values, sparse_index=c.sp_index, dtype=zeros) for c in columns]
        frame = pd.DataFrame(dict(enumerate(arrays)), samples).set_axis(genes, axis=1)
    return frame


def _blocks(matrix: Matrix) -> Iterator[tuple[int, FloatArray]]:
    n_samples, n_genes = matrix.shape
    for first in range(0, n_genes, step := 1 + _CELLS // n_samples):
        yield first, read_genes(matrix.columns(range(first, min(first + step, n_genes))))


def _library_sizes(matrix: Matrix, least: float, cpm: bool) -> FloatArray:
    totals = np.zeros(len(matrix.samples))
    for first, values in _blocks(matrix):
        if len(low := np.argwhere(values < least)):
            gene, sample = low[0]
            problem = "is no count" if cpm else f"has no logarithm with offset {abs(least):g} (--offset)"
            raise InputError(
                f"Gene {matrix.genes[first + gene]} is {values[gene, sample]:g} in sample {matrix.samples[sample]}, "
                f"which {problem}. The values may be on a log scale already."
            )
        totals += np.nansum(values, axis=0)
    if cpm and (unusable := (totals == 0) | np.isinf(totals)).any():
        raise InputError(
            f"Counts per million need a total above 0, and finite, in {listing(matrix.samples[unusable])}."
        )
    return totals


def _note_raw_counts(matrix: Matrix, note: Callable[[str], None]) -> None:
    totals = np.zeros(len(matrix.samples))
    for _, values in _blocks(matrix):
        if (values < 0).any() or (values > np.floor(values)).any():
            return
        totals += np.nansum(values, axis=0)
        if not matrix.in_memory:  # The first genes must do: this is not worth a pass over the disk.
            break
    if len(matrix.genes) >= 10 and totals.max() >= _UNEQUAL * totals.min():
        smallest, largest = matrix.samples[totals.argmin()], matrix.samples[totals.argmax()]
        note(
            f"these look like raw counts with very unequal library sizes, from {totals.min():,.0f} in {smallest} to "
            f"{totals.max():,.0f} in {largest}. As they are, they compare depth as much as expression: use counts per "
            "million, cpm=True (--cpm)."
        )
