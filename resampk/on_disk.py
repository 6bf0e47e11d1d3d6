"""Arrays that stay on disk, and are read a block of genes at a time by whoever does the work."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from resampk.arrays import Array, IntArray
from resampk.errors import InputError

_MAPPED_BYTES = 1 << 26


@dataclass(frozen=True, eq=False)
class MappedFile:
    """Where a memory-mapped array lies in its file.

    The pages of a map count as a process's memory for as long as it is open, so this opens one for each read.
    It is also small to send, where pickling the map would copy all its data.
    """

    path: Path
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype

    @classmethod
    def behind(cls, array: Any) -> "MappedFile | None":
        """Return the file that an array maps, if reading it again gives that array."""
        whole = array
        while isinstance(whole, np.ndarray) and not isinstance(whole.base, mmap.mmap):
            whole = whole.base
        if not isinstance(whole, np.memmap) or whole.mode == "c" or not whole.filename:
            return None
        if array.ndim != 2 or np.ma.isMaskedArray(array):
            return None
        offset = whole.offset + array.ctypes.data - whole.ctypes.data
        file = cls(Path(whole.filename), offset, array.shape, array.strides, array.dtype)
        try:  # The file may have been removed or replaced since it was mapped.
            return file if file[:4, :256].tobytes() == array[:4, :256].tobytes() else None
        except (OSError, ValueError, TypeError):
            return None

    def __getitem__(self, where: tuple[slice, slice]) -> Array:
        out = np.empty_like(self._map()[where], subok=False)
        # Along the axis that is scattered over the file, a little at a time.
        axis = int(abs(self.strides[1]) > abs(self.strides[0]))
        step = max(1, _MAPPED_BYTES // max(abs(self.strides[axis]), 1))
        for first in range(0, out.shape[axis], step):
            part = (slice(None),) * axis + (slice(first, first + step),)
            out[part] = self._map()[where][part]
        return out

    def _map(self) -> Array:
        content = np.memmap(self.path, np.uint8, "r")
        return np.ndarray(self.shape, self.dtype, content, self.offset, self.strides)


@dataclass(frozen=True, eq=False)
class OnDisk:
    """A samples x genes view of an array that can be sliced, such as zarr's.

    Attributes
    ----------
    source : array-like
    transposed : bool
        Whether `source` is genes x samples.
    rows : int array, optional
        The samples to keep.
    transform : function, optional
        What to do to each block once it is read.
    """

    source: Any
    transposed: bool = False
    rows: IntArray | None = None
    transform: Callable[[Array], Array] | None = None
    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        samples, genes = self.source.shape[::-1] if self.transposed else self.source.shape
        return samples if self.rows is None else len(self.rows), genes

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.source.dtype)

    def take_samples(self, rows: IntArray) -> "OnDisk":
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def read(self, genes: range) -> Array:
        span, every = slice(genes.start, genes.stop), slice(None)
        try:
            block = np.asarray(self.source[span, every]).T if self.transposed else np.asarray(self.source[every, span])
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"Genes {genes.start:,} to {genes.stop:,} cannot be read from disk: {error}. The file may be damaged; "
                "on a cluster, every worker must see it under the same path."
            ) from error
        block = block if self.rows is None else block[self.rows]
        return self.transform(block) if self.transform else block
