"""How genes and resamples are cut into tasks. No choice made here changes a bit of the result."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from resampk._support.arrays import IntArray
from resampk.engine.selection import STRIP

BLOCK_GENES = 1 << 15
BLOCK_CELLS = 24_000_000  # Every block picks and sorts its own top k, so few and large ones are fastest.
SURVEY_CELLS = 4_000_000
TASK_CELLS = 1 << 35  # genes x samples x resamples: about a quarter of a second
_MOST_TASKS = 4096  # in one graph
_RESULT_ENTRIES = 1 << 20  # in one task's top lists, of which several are on their way at once


def cut(whole: range, size: int) -> list[range]:
    return [whole[first : first + size] for first in range(0, len(whole), size)]


def runs(values: IntArray) -> list[range]:
    """Return the stretches over which the values stay the same."""
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return [range(start, stop) for start, stop in pairwise(edges) if start < stop]


def gene_blocks(n_genes: int, n_samples: int, cells: int = 0, also_at: Iterable[int] = ()) -> list[range]:
    """Cut the genes into blocks of nearly one size, and again wherever an earlier run stopped."""
    most = max(1, min(BLOCK_GENES, (cells or BLOCK_CELLS) // n_samples))
    edges = sorted({*range(0, n_genes, -(-n_genes // -(-n_genes // most))), n_genes, *also_at})
    return [range(start, stop) for start, stop in pairwise(edges)]


def chunk_size(n_resamples: int, blocks: list[range], cost: int, k: int, threads: int) -> int:
    """Return how many resamples one task takes: few enough to keep all threads busy, in a small graph.

    `cost` is the work for one gene under one resample, in samples.
    """
    quick = TASK_CELLS // (max(map(len, blocks)) * max(cost, 256))
    shared = -(-n_resamples * len(blocks) // (4 * threads))
    size = max(1, min(quick, shared, _RESULT_ENTRIES // k), n_resamples * len(blocks) // max(_MOST_TASKS, 4 * threads))
    return size if size < STRIP // 2 else -(-size // STRIP) * STRIP
