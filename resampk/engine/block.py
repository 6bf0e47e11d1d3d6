"""The tasks of a run: prepare a block of genes, score it as observed, and find its top lists."""

from concurrent.futures import CancelledError
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from scipy import special

from resampk.arrays import BoolArray, FloatArray, IntArray
from resampk.design import Design
from resampk.engine.top_lists import TopLists, merge
from resampk.groups import Resamples
from resampk.matrix import read_genes
from resampk.patterns.base import Pairs, Pattern, Scorer
from resampk.patterns.effects import effect_sizes
from resampk.tails import Tail

STRIP = 512  # resamples that are drawn and screened together
_EXACT_CELLS = 1 << 17  # resamples x genes that are scored together where there is no screen


@dataclass(frozen=True, eq=False)
class Job:
    """All that a task needs beside its genes. `side` is 1 to compare T, -1 for -T, and 0 for |T|."""

    pattern: Pattern
    design: Design
    resamples: Resamples
    side: int
    tail: Tail | None
    k_max: int

    def scores(self, statistics: FloatArray) -> FloatArray:
        # Adding 0 turns -0.0 into 0.0, so that equal scores have equal bits.
        return statistics * self.side + 0.0 if self.side else np.abs(statistics)


@dataclass(frozen=True, eq=False)
class Observed:
    """What the real labels give, for each gene."""

    statistics: FloatArray
    scores: FloatArray
    pvalues: FloatArray
    effects: FloatArray

    @classmethod
    def of_constant(cls, n_genes: int) -> "Observed":
        return cls(np.zeros(n_genes), np.zeros(n_genes), np.ones(n_genes), np.zeros(n_genes))

    def put(self, genes: Any, other: "Observed", picked: Any = slice(None)) -> None:
        for name, values in vars(self).items():
            values[genes] = getattr(other, name)[picked]


class Block:
    """The genes from `first` on, prepared once for all resamples. Those not `tested` are left out."""

    def __init__(self, job: Job, first: int, tested: BoolArray, columns: Any) -> None:
        self._job, values = job, read_genes(columns)
        surplus, originals = _surplus_copies(values, job.k_max)
        kept = np.setdiff1d(np.flatnonzero(tested), surplus, assume_unique=True)
        values = values if len(kept) == len(values) else values[kept]
        scorer = job.pattern.prepare(values, job.design)
        self._parts = [((first + kept).astype(np.int32), scorer)]
        self.observed = Observed.of_constant(len(tested))
        self.observed.put(kept, _observe(job, scorer, values))
        self.observed.put(surplus, self.observed, originals)

    def top_lists(self, resamples: range, stop: Event | None) -> TopLists:
        k = min(self._job.k_max, sum(scorer.n_genes for _, scorer in self._parts))
        out = TopLists.empty(len(resamples), k)
        for first in range(0, len(resamples), STRIP):
            strip, rows = resamples[first : first + STRIP], slice(first, first + STRIP)
            arrangements = self._job.resamples.take(strip.start, strip.stop)
            best = merge(k, *(self._select(*part, arrangements, stop) for part in self._parts))
            out.scores[rows], out.genes[rows] = best.scores, best.genes
        return out

    def _select(self, genes: IntArray, scorer: Scorer, arrangements: IntArray, stop: Event | None) -> TopLists:
        from resampk.kernels.selection import keep_best, shortlist

        job, k = self._job, min(self._job.k_max, scorer.n_genes)
        out = TopLists.empty(len(arrangements), k)
        screens = scorer.screens and scorer.n_genes > 2 * k
        step = STRIP if screens else max(1, _EXACT_CELLS // scorer.n_genes)
        for first in range(0, len(arrangements), step):
            if stop and stop.is_set():
                raise CancelledError
            some, best = arrangements[first : first + step], out[first : first + step]
            if screens:
                rough = scorer.screen(some)
                pairs = Pairs(*shortlist(rough.values, scorer.n_genes, job.side, k, rough.slack, rough.shrink))
            else:
                pairs = Pairs.every(len(some), scorer.n_genes)
            keep_best(*pairs, job.scores(scorer.statistics(some, pairs)), best.scores, best.genes)
        return TopLists(out.scores, genes.take(out.genes))


def _observe(job: Job, scorer: Scorer, values: FloatArray) -> Observed:
    labels = job.design.labels
    statistics = scorer.statistics(labels[None], Pairs.every(1, scorer.n_genes))
    scores = job.scores(statistics)
    if job.tail is None:
        pvalues = np.full(len(scores), np.nan)
    elif (df := scorer.degrees_of_freedom(labels)) is not None:
        pvalues = special.stdtr(df, -scores) * (1 + job.tail.two_sided)
    else:
        pvalues = np.exp(job.tail.log_sf(scores))
    return Observed(statistics, scores, pvalues, effect_sizes(values, job.design))


def _surplus_copies(values: FloatArray, k: int) -> tuple[IntArray, IntArray]:
    """Find the genes that have k exact copies before them, and the first copy of each.

    Ties go to the lower gene, so these can enter no top list, while they would swell every shortlist.
    """
    with np.errstate(all="ignore"):
        hashes = np.einsum("ij,j->i", values, np.sqrt(np.arange(values.shape[1]) + np.pi))
    if not ((rising := np.sort(hashes))[k:] == rising[:-k]).any():
        return np.empty(0, int), np.empty(0, int)
    order = np.argsort(hashes, kind="stable")
    originals = order[np.searchsorted(rising, rising)]
    is_copy = (values[order] == values[originals]).all(axis=1)
    order, originals = order[is_copy], originals[is_copy]
    surplus = np.flatnonzero(originals[k:] == originals[:-k]) + k
    return order[surplus], originals[surplus]
