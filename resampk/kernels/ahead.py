"""Compiling a run's last kernels into the cache, while another process compiles its first."""

import numpy as np

from resampk.kernels.exceedances import bin_or_list
from resampk.kernels.subset_sums import TILE, subset_sums
from resampk.kernels.top_genes import keep_best, shortlist


def compile_ahead(with_subsets: bool, with_tables: bool) -> None:
    """Call each on the smallest input, with the types that a run gives it."""
    screened, genes = np.zeros((4, TILE), np.int16), np.arange(TILE, dtype=np.int32)
    if with_subsets:
        subset_sums(np.zeros((1, 8, TILE), np.int16), None, np.zeros((4, 8), np.int8), False, screened)
    starts, listed, _ = shortlist(screened, TILE, 0, 1, np.zeros(4), 1.0)
    keep_best(starts, listed, np.zeros(len(listed)), genes, np.empty((4, 1)), np.empty((4, 1), np.int32))
    if with_tables:
        bin_or_list(screened, 0, np.int16(1), np.zeros(1, np.uint8), genes, genes, np.zeros((4, 1), np.int32))
