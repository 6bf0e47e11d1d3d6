"""The tasks that fetch a block of genes."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from resampk.data.matrix import Matrix, is_dask
from resampk.engine.runner import Graph


def add_columns(graph: Graph, name: str, matrix: Matrix, genes: range) -> Hashable:
    """Add what gives these columns to the graph, and return its key. Data on disk is read by the worker."""
    if is_dask(matrix.data):
        block = matrix.data[:, genes.start : genes.stop].rechunk(-1).to_delayed(optimize_graph=True)[0, 0]
        graph.update(block.__dask_graph__())
        return block.key
    # A callable, since dask would search a bare argument for keys.
    task = _InMemory(name, matrix.columns(genes), genes) if matrix.in_memory else partial(matrix.data.read, genes)
    graph[name, genes.start] = (task,)
    return name, genes.start


@dataclass(frozen=True, eq=False, repr=False)
class _InMemory:
    """Columns that travel with the graph. They have a name, so that dask need not copy and hash them to find one."""

    name: str
    columns: Any
    genes: range

    def __call__(self) -> Any:
        return self.columns

    def __dask_tokenize__(self) -> tuple[str, int]:
        return self.name, self.genes.start

    def __reduce__(self) -> tuple[type, tuple[str, Any, range]]:
        # Only a contiguous array is sent as it lies, without being copied into every message on its way.
        columns = self.columns.copy(order="K") if _is_strided(self.columns) else self.columns
        return _InMemory, (self.name, columns, self.genes)


def _is_strided(columns: Any) -> bool:
    return isinstance(columns, np.ndarray) and not columns.flags.forc
