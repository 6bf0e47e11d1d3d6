"""What a sweep can gather from the resamples: their top lists, or how often they reach the observed scores."""

from collections.abc import Callable
from functools import partial
from threading import Event
from typing import Any, Protocol

import numpy as np

from resampk.arrays import FloatArray, IntArray
from resampk.bounds.comparison import exceeds
from resampk.bounds.pointwise import single_step_counts
from resampk.engine.block import Block
from resampk.engine.top_lists import TopLists, merge


class Tally(Protocol):
    """`task(block, resamples, stop)` and `combine(*results)` run on the workers, and `add` where the run began."""

    task: Callable[..., Any]
    combine: Callable[..., Any]

    def add(self, resamples: range, result: Any) -> None: ...


class TopTally:
    """The top lists over the genes so far."""

    def __init__(self, n_resamples: int, k: int) -> None:
        self.task: Callable[..., Any] = Block.top_lists
        self.combine: Callable[..., Any] = partial(merge, k)
        self.lists, self._lengths = TopLists.empty(n_resamples, k), np.zeros(n_resamples, np.int32)

    def add(self, resamples: range, result: TopLists) -> None:
        span = slice(resamples.start, resamples.stop)
        rows = self.lists[span]
        if length := self._lengths[resamples.start]:
            result = self.combine(TopLists(rows.scores[:, :length].copy(), rows.genes[:, :length].copy()), result)
        length = self._lengths[span] = result.scores.shape[1]
        rows.scores[:, :length], rows.genes[:, :length] = result.scores, result.genes


class CountTally:
    """For each gene, the resampled scores that tie or beat its own, and all that it was compared with.

    They are that gene's scores, or if `pooled` those of all genes. Where gaps leave no test, there is no score.
    """

    def __init__(self, scores: FloatArray, pooled: bool) -> None:
        self.task: Callable[..., Any] = partial(_count_pooled if pooled else _count_own, scores)
        self.combine: Callable[..., Any] = lambda *counts: sum(counts)
        self.counts = np.zeros((2, len(scores)), np.int64)

    def add(self, resamples: range, result: IntArray) -> None:
        self.counts += result


def _count_own(observed: FloatArray, block: Block, resamples: range, stop: Event | None) -> IntArray:
    counts = np.zeros((2, len(observed)), np.int64)
    for genes, scores in block.all_scores(resamples, stop):
        compared = len(scores) - np.isnan(scores).sum(axis=0)
        counts[:, genes] += [compared - exceeds(observed[genes], scores).sum(axis=0), compared]
    return counts


def _count_pooled(observed: FloatArray, block: Block, resamples: range, stop: Event | None) -> IntArray:
    order, counts = np.argsort(observed), np.zeros((2, len(observed)), np.int64)
    for _, scores in block.all_scores(resamples, stop):
        pool = scores[~np.isnan(scores)]
        counts[0] += single_step_counts(observed[order], pool)
        counts[1] += len(pool)
    return counts[:, np.argsort(order)]
