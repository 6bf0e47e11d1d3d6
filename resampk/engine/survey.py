"""A quick first look at every gene, so that faults in the data are found before any long work."""

import hashlib
import secrets
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from resampk._support.arrays import BoolArray, FloatArray
from resampk.data.matrix import Matrix, read_genes
from resampk.design import Design
from resampk.engine.layout import SURVEY_CELLS, gene_blocks
from resampk.engine.loading import add_columns
from resampk.engine.runner import Collectors, Graph, Runner
from resampk.errors import InputError, warn
from resampk.patterns import Pattern
from resampk.patterns.inspection import Inspection

_SUSPICIOUS = 0.001  # the p-value under which gaps are said to go with the labels


@dataclass(frozen=True, eq=False)
class Survey:
    """Which genes vary; and, if it was asked for, a digest of all values that does not depend on their storage."""

    tested: BoolArray
    digest: bytes


def survey(matrix: Matrix, pattern: Pattern, design: Design, runner: Runner, *, digest: bool) -> Survey:
    graph: Graph = {}
    collectors: Collectors = {}
    results: dict[int, tuple[Inspection, bytes]] = {}
    token, look = secrets.token_hex(16), partial(_look, pattern, design, digest)
    for genes in gene_blocks(len(matrix.genes), len(matrix.samples), SURVEY_CELLS):
        graph[f"survey-{token}", genes.start] = (look, add_columns(graph, f"read-{token}", matrix, genes))
        collectors[f"survey-{token}", genes.start] = partial(results.__setitem__, genes.start)
    runner.run(graph, collectors)
    tested = _check({first: results[first][0] for first in sorted(results)}, matrix, pattern, design)
    return Survey(tested, hashlib.sha256(b"".join(results[first][1] for first in sorted(results))).digest())


def _look(pattern: Pattern, design: Design, digest: bool, columns: Any) -> tuple[Inspection, bytes]:
    genes = np.add(read_genes(columns), 0.0, order="C") if digest else np.empty((0, 0))
    genes[np.isnan(genes)] = np.nan  # There are many NaNs, and two zeros.
    return pattern.inspect(columns, design), b"".join(hashlib.sha256(gene.data).digest()[:8] for gene in genes)


def _check(found: dict[int, Inspection], matrix: Matrix, pattern: Pattern, design: Design) -> BoolArray:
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
