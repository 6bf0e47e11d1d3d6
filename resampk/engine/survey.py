"""A quick first look at every gene, so that faults in the data are found before any long work."""

from functools import partial
from typing import Any

import numpy as np

from resampk.arrays import BoolArray
from resampk.engine.layout import gene_blocks
from resampk.engine.runner import ThreadRunner
from resampk.errors import InputError
from resampk.matrix import Matrix, read_genes
from resampk.patterns import Pattern


def find_tested(matrix: Matrix, pattern: Pattern, runner: ThreadRunner) -> BoolArray:
    """Return which genes vary, having checked that the statistic accepts their values."""
    tested = np.empty(len(matrix.genes), bool)
    faults: list[tuple[int, int]] = []

    def collect(genes: range, result: tuple[BoolArray, list[tuple[int, int]]]) -> None:
        tested[genes.start : genes.stop] = result[0]
        faults.extend((genes.start + gene, sample) for gene, sample in result[1])

    blocks = gene_blocks(len(matrix.genes), len(matrix.samples))
    runner.run(
        {("survey", b): (partial(_survey, pattern.ranked, matrix.columns(genes)),) for b, genes in enumerate(blocks)},
        {("survey", b): partial(collect, genes) for b, genes in enumerate(blocks)},
    )
    if faults:
        gene, sample = min(faults)
        raise InputError(
            f"Gene {matrix.genes[gene]} is missing or infinite in sample {matrix.samples[sample]}, which "
            f"{pattern.name!r} cannot use. If that is the logarithm of 0, add an offset before taking logs, "
            "or use a rank statistic such as 'wilcoxon'."
        )
    if not tested.any():
        raise InputError("Every gene is constant, so there is nothing to test.")
    return tested


def _survey(ranked: bool, columns: Any) -> tuple[BoolArray, list[tuple[int, int]]]:
    values = read_genes(columns)
    unusable = np.isnan(values) if ranked else ~np.isfinite(values)
    faults = np.argwhere(unusable)[:1].tolist() if unusable.any() else []
    return (values != values[:, :1]).any(axis=1), faults
