"""A quick first look at every gene, so that faults in the data are found before any long work."""

from functools import partial

import numpy as np
from scipy import special

from resampk.arrays import BoolArray, FloatArray
from resampk.design import Design
from resampk.engine.layout import gene_blocks
from resampk.engine.runner import ThreadRunner
from resampk.errors import InputError, warn
from resampk.matrix import Matrix
from resampk.patterns import Pattern
from resampk.patterns.inspection import Inspection

_SUSPICIOUS = 0.001  # the p-value under which gaps are said to go with the labels


def find_tested(matrix: Matrix, pattern: Pattern, design: Design, runner: ThreadRunner) -> BoolArray:
    """Return which genes vary, having checked that the statistic accepts their values."""
    blocks = gene_blocks(len(matrix.genes), len(matrix.samples))
    found: dict[int, Inspection] = {}
    runner.run(
        {("survey", genes.start): (partial(pattern.inspect, matrix.columns(genes), design),) for genes in blocks},
        {("survey", genes.start): partial(found.__setitem__, genes.start) for genes in blocks},
    )
    found = dict(sorted(found.items()))
    for first, block in found.items():
        if block.infinite:
            gene, row = block.infinite
            raise InputError(
                f"Gene {matrix.genes[first + gene]} is infinite in sample {matrix.samples[row]}, which "
                f"{pattern.name!r} cannot use. If that is the logarithm of 0, add an offset before taking logs, "
                "or use a rank statistic such as 'wilcoxon'."
            )
    tested = np.concatenate([block.varies for block in found.values()])
    if not tested.any():
        raise InputError("Every gene is constant, so there is nothing to test.")
    if gaps := [block.gaps for block in found.values() if block.gaps is not None]:
        pvalue, gene = min((block.most_lopsided[0], first + block.most_lopsided[1]) for first, block in found.items())
        lopsided = matrix.genes[gene] if pvalue * len(tested) < _SUSPICIOUS else None
        _warn_of_gaps(np.sum(gaps, axis=0) / len(tested), len(tested), design, lopsided)
    return tested


def _warn_of_gaps(rates: FloatArray, n_genes: int, design: Design, lopsided: object) -> None:
    """`rates` is each sample's share of missing values."""
    if design.one_sample:
        return
    need = "The guarantee needs gaps that are unrelated to the labels."
    if rates.sum() * n_genes >= 10 and _association(rates, design) < _SUSPICIOUS:
        by_class = (f"{rates[design.codes == code].mean():.1%} in {name}" for code, name in enumerate(design.levels))
        how = f"differs by class: {', '.join(by_class)}" if len(design.levels) <= 6 else "goes with the labels"
        warn(f"The share of missing values {how}. {need}")
    elif lopsided is not None:
        warn(f"Some genes, such as {lopsided}, are missing far more often in one class than chance explains. {need}")


def _association(rates: FloatArray, design: Design) -> float:
    """Return the p-value of an F test of the samples' rates on the labels. Samples, not cells, are independent."""
    strata, is_outcome = design.strata, design.is_numeric and len(design.levels) > 6
    labels = design.levels[design.codes][None] if is_outcome else np.eye(len(design.levels))[:, design.codes]
    columns, rates = strata.centre(strata.sort(labels * 1.0)).T, strata.centre(strata.sort(rates))
    coefficients, _, rank, _ = np.linalg.lstsq(columns, rates, rcond=1e-9)
    df = design.n_samples - len(strata) - rank
    if df < 1 or not rates.any():
        return 1.0
    unexplained = ((rates - columns @ coefficients) ** 2).sum() / (rates**2).sum()
    return float(special.betainc(df / 2, rank / 2, min(unexplained, 1)))
