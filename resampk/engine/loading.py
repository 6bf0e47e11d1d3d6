"""The tasks that fetch a block of genes."""

from collections.abc import Hashable
from functools import partial
from typing import Any

from resampk.engine.runner import Graph
from resampk.matrix import Matrix, is_dask


def add_columns(graph: Graph, name: str, matrix: Matrix, genes: range) -> Hashable:
    """Add what gives these columns to the graph, and return its key. Data on disk is read by the worker."""
    if is_dask(matrix.data):
        block = matrix.data[:, genes.start : genes.stop].rechunk(-1).to_delayed(optimize_graph=True)[0, 0]
        graph.update(block.__dask_graph__())
        return block.key
    # A partial, since dask would search a bare argument for keys.
    task = partial(_as_it_is, matrix.columns(genes)) if matrix.in_memory else partial(matrix.data.read, genes)
    graph[name, genes.start] = (task,)
    return name, genes.start


def _as_it_is(columns: Any) -> Any:
    return columns
