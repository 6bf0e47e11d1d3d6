"""The main pass: every block of genes under every resample, a wave of blocks at a time."""

from collections.abc import Callable, Hashable
from functools import partial
from operator import attrgetter

from resampk.arrays import BoolArray
from resampk.engine.block import Block, Job, Observed
from resampk.engine.layout import chunk_size, cut, gene_blocks
from resampk.engine.progress import progress_meter
from resampk.engine.runner import Collectors, Graph, ThreadRunner
from resampk.engine.top_lists import TopLists, merge
from resampk.matrix import Matrix

_FAN_IN = 8


def compute_top(
    job: Job, matrix: Matrix, tested: BoolArray, runner: ThreadRunner, progress: bool | None
) -> tuple[Observed, TopLists]:
    blocks = [b for b in gene_blocks(len(tested), len(matrix.samples)) if tested[b.start : b.stop].any()]
    observed, top = Observed.of_constant(len(tested)), _Running(job.resamples.count, job.k_max)
    # A wave's blocks stay in memory until its last resample, so waves are what bounds the memory.
    per_wave = max(2, runner.threads // 4)
    with progress_meter(job.resamples.count * len(blocks), progress) as advance:
        for first in range(0, len(blocks), per_wave):
            wave = blocks[first : first + per_wave]
            graph: Graph = {}
            collectors: Collectors = {}
            for genes in wave:
                span = slice(genes.start, genes.stop)
                graph["prepare", genes.start] = (partial(Block, job, genes.start, tested[span], matrix.columns(genes)),)
                graph["observed", genes.start] = (attrgetter("observed"), ("prepare", genes.start))
                collectors["observed", genes.start] = partial(observed.put, span)
            size = chunk_size(job.resamples.count, wave, len(matrix.samples), runner.threads)
            for chunk in cut(range(job.resamples.count), size):
                keys: list[Hashable] = [("top", genes.start, chunk.start) for genes in wave]
                for key, genes in zip(keys, wave, strict=True):
                    graph[key] = (
                        partial(Block.top_lists, resamples=chunk, stop=runner.stop),
                        ("prepare", genes.start),
                    )
                root = _add_merge_tree(graph, keys, job.k_max)
                collectors[root] = partial(top.add, chunk, partial(advance, len(chunk) * len(wave)))
            runner.run(graph, collectors)
            top.end_wave()
    return observed, top.lists


def _add_merge_tree(graph: Graph, keys: list[Hashable], k: int) -> Hashable:
    while len(keys) > 1:
        groups = [keys[first : first + _FAN_IN] for first in range(0, len(keys), _FAN_IN)]
        keys = [("merge", len(graph) + i) for i in range(len(groups))]
        graph.update({key: (partial(merge, k), *group) for key, group in zip(keys, groups, strict=True)})
    return keys[0]


class _Running:
    """The top lists over the waves so far."""

    def __init__(self, n_resamples: int, k: int) -> None:
        self.lists, self._k, self._filled, self._filling = TopLists.empty(n_resamples, k), k, 0, 0

    def add(self, resamples: range, done: Callable[[], object], new: TopLists) -> None:
        rows = self.lists[resamples.start : resamples.stop]
        if self._filled:
            so_far = TopLists(rows.scores[:, : self._filled].copy(), rows.genes[:, : self._filled].copy())
            new = merge(self._k, so_far, new)
        self._filling = new.scores.shape[1]
        rows.scores[:, : self._filling], rows.genes[:, : self._filling] = new.scores, new.genes
        done()

    def end_wave(self) -> None:
        self._filled = self._filling
