"""How genes and resamples are cut into tasks. No choice made here changes a bit of the result."""

from resampk.engine.block import STRIP

BLOCK_GENES = 1 << 15
BLOCK_CELLS = 24_000_000  # Every block picks and sorts its own top k, so few and large ones are fastest.
_TASK_CELLS = 1 << 33  # genes x samples x resamples: about a quarter of a second
_MOST_TASKS = 4096  # in one graph


def cut(whole: range, size: int) -> list[range]:
    return [whole[first : first + size] for first in range(0, len(whole), size)]


def gene_blocks(n_genes: int, n_samples: int) -> list[range]:
    """Cut the genes into blocks of nearly one size."""
    most = max(1, min(BLOCK_GENES, BLOCK_CELLS // n_samples))
    return cut(range(n_genes), -(-n_genes // -(-n_genes // most)))


def chunk_size(n_resamples: int, blocks: list[range], n_samples: int, threads: int) -> int:
    """Return how many resamples one task takes: few enough to keep all threads busy, in a small graph."""
    quick = _TASK_CELLS // (len(blocks[0]) * max(n_samples, 256))
    shared = -(-n_resamples * len(blocks) // (4 * threads))
    size = max(min(quick, shared), n_resamples * len(blocks) // max(_MOST_TASKS, 4 * threads))
    return size if size == shared < STRIP else -(-size // STRIP) * STRIP
