"""The main pass: every block of genes under every resample, a wave of blocks at a time."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

from resampk.arrays import BoolArray
from resampk.engine.block import Block
from resampk.engine.job import Job, Observed
from resampk.engine.layout import chunk_size, cut, gene_blocks
from resampk.engine.progress import progress_meter
from resampk.engine.runner import Collectors, Graph, ThreadRunner
from resampk.engine.tallies import Tally
from resampk.matrix import Matrix

_FAN_IN = 8


@dataclass(frozen=True, eq=False)
class Sweep:
    job: Job
    matrix: Matrix
    tested: BoolArray
    runner: ThreadRunner

    def run(self, tally: Tally | None, progress: bool | None) -> Observed:
        """Score the genes as observed, and let the tally, if any, gather what it needs of the resamples."""
        n_genes, n_samples = len(self.tested), len(self.matrix.samples)
        blocks = [genes for genes in gene_blocks(n_genes, n_samples) if self.tested[genes.start : genes.stop].any()]
        observed = Observed.of_constant(n_genes)
        # A wave's blocks stay in memory until its last resample, so waves are what bounds the memory.
        per_wave = max(2, self.runner.threads // 4)
        with progress_meter(self.job.resamples.count * len(blocks), progress) as advance:
            for first in range(0, len(blocks), per_wave):
                graph: Graph = {}
                collectors: Collectors = {}
                wave = blocks[first : first + per_wave]
                self._add_blocks(graph, collectors, wave, observed)
                if tally:
                    self._add_resamples(graph, collectors, wave, tally, advance)
                self.runner.run(graph, collectors)
        return observed

    def _add_blocks(self, graph: Graph, collectors: Collectors, wave: list[range], observed: Observed) -> None:
        for genes in wave:
            span, key = slice(genes.start, genes.stop), ("prepare", genes.start)
            graph[key] = (partial(Block, self.job, genes.start, self.tested[span], self.matrix.columns(genes)),)
            graph["observed", genes.start] = (attrgetter("observed"), key)
            collectors["observed", genes.start] = partial(observed.put, span)

    def _add_resamples(
        self, graph: Graph, collectors: Collectors, wave: list[range], tally: Tally, advance: Callable[[int], object]
    ) -> None:
        def collect(chunk: range, result: Any) -> None:
            tally.add(chunk, result)
            advance(len(chunk) * len(wave))

        count = self.job.resamples.count
        for chunk in cut(range(count), chunk_size(count, wave, len(self.matrix.samples), self.runner.threads)):
            task = partial(tally.task, resamples=chunk, stop=self.runner.stop)
            tasks: Graph = {("score", genes.start, chunk.start): (task, ("prepare", genes.start)) for genes in wave}
            graph |= tasks
            collectors[_add_tree(graph, list(tasks), tally.combine)] = partial(collect, chunk)


def _add_tree(graph: Graph, keys: list[Hashable], combine: Callable[..., Any]) -> Hashable:
    while len(keys) > 1:
        groups = [keys[first : first + _FAN_IN] for first in range(0, len(keys), _FAN_IN)]
        keys = [("merge", len(graph) + i) for i in range(len(groups))]
        graph.update({key: (combine, *group) for key, group in zip(keys, groups, strict=True)})
    return keys[0]
