"""What a sweep can gather from the resamples: their top lists, or how often they reach the observed scores."""

from collections.abc import Callable
from functools import partial
from threading import Event
from typing import Any

import numpy as np

from resampk._support.arrays import FloatArray, IntArray
from resampk.bounds.pointwise import single_step_counts
from resampk.engine.block import Block
from resampk.engine.job import Observed
from resampk.engine.top_lists import TopLists, merge


class Tally:
    """What a sweep has gathered so far. This one gathers only the observed values.

    `task(block, resamples, stop)` and `combine(*results)` run on the workers, and the rest where the run began.

    Attributes
    ----------
    observed : Observed
    is_observed : bool array of shape (genes,)
    covered : int array of shape (resamples,)
        For each resample, how many of the genes, from the first, it has been scored on.
    """

    task: Callable[..., Any]
    combine: Callable[..., Any]
    width = 1  # of a task's result for each resample

    def __init__(self, n_genes: int, n_resamples: int = 0) -> None:
        self.observed, self.is_observed = Observed.of_constant(n_genes), np.zeros(n_genes, bool)
        self.covered = np.zeros(n_resamples, np.int64)

    def is_complete(self, genes: range) -> bool:
        return bool(self.is_observed[genes.start : genes.stop].all() and (self.covered >= genes.stop).all())

    def observe(self, genes: range, observed: Observed) -> None:
        self.observed.put(slice(genes.start, genes.stop), observed)
        self.is_observed[genes.start : genes.stop] = True

    def add(self, resamples: range, covered: int, result: Any) -> None:
        self.covered[resamples.start : resamples.stop] = covered


class TopTally(Tally):
    """The top lists over the genes so far."""

    def __init__(self, n_genes: int, n_resamples: int, k: int) -> None:
        super().__init__(n_genes, n_resamples)
        self.task, self.combine = Block.top_lists, partial(merge, k)
        self.width = k
        self.lists, self._lengths = TopLists.empty(n_resamples, k), np.zeros(n_resamples, np.int32)

    def so_far(self, resamples: range) -> TopLists:
        rows, length = self.lists[resamples.start : resamples.stop], self._lengths[resamples.start]
        return TopLists(np.ascontiguousarray(rows.scores[:, :length]), np.ascontiguousarray(rows.genes[:, :length]))

    def add(self, resamples: range, covered: int, result: TopLists) -> None:
        if self._lengths[resamples.start]:
            result = self.combine(self.so_far(resamples), result)
        span, length = slice(resamples.start, resamples.stop), result.scores.shape[1]
        self.lists.scores[span, :length], self.lists.genes[span, :length] = result.scores, result.genes
        self._lengths[span] = length
        super().add(resamples, covered, result)


class CountTally(Tally):
    """For each gene, the resampled scores that tie or beat its own, and all that it was compared with.

    They are that gene's scores, or if `pooled` those of all genes. Where gaps leave no test, there is no score.
    """

    def __init__(self, scores: FloatArray, n_resamples: int, pooled: bool) -> None:
        super().__init__(len(scores), n_resamples)
        self.task, self.combine = partial(_count_pooled if pooled else _count_own, scores), lambda *counts: sum(counts)
        self.counts = np.zeros((2, len(scores)), np.int64)

    def add(self, resamples: range, covered: int, result: IntArray) -> None:
        self.counts += result
        super().add(resamples, covered, result)


def _count_own(observed: FloatArray, block: Block, resamples: range, stop: Event | None) -> IntArray:
    counts = np.zeros((2, len(observed)), np.int64)
    for part, arrangements in block.in_steps(resamples, stop, screening=True):
        counts[:, part.genes] += part.count(arrangements, observed[part.genes])
    return counts


def _count_pooled(observed: FloatArray, block: Block, resamples: range, stop: Event | None) -> IntArray:
    order, counts = np.argsort(observed), np.zeros((2, len(observed)), np.int64)
    for part, arrangements in block.in_steps(resamples, stop, screening=False):
        scores = part.all_scores(arrangements)
        pool = scores[~np.isnan(scores)]
        counts[0] += single_step_counts(observed[order], pool)
        counts[1] += len(pool)
    return counts[:, np.argsort(order)]
