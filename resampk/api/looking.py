"""Gathering an `Overview` while the data are still at hand."""

import secrets
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from resampk._support.arrays import FloatArray, IntArray
from resampk.data.matrix import Matrix, read_genes
from resampk.data.samples import per_sample
from resampk.design import Design, Model
from resampk.design.variables import is_factor
from resampk.engine.loading import add_columns
from resampk.engine.runner import Collectors, Graph
from resampk.engine.sweep import Sweep
from resampk.results.overview import Overview

_TOP_GENES, _SPREAD_GENES, _SPREAD_CELLS = 30, 5000, 1 << 21


def sample_groups(y: Any, design: Design, matrix: Matrix) -> pd.Series:
    """Return each sample's class or outcome, which is missing if the sample is not analysed."""
    if isinstance(y, Model):
        factors = [column for column in y.compared if is_factor(column)]
        groups = factors[0] if factors else y.y
        if len(factors) > 1:
            cells = pd.concat(factors, axis=1).groupby([*factors], observed=True)
            names = [", ".join(map(str, cell)) for cell in cells.size().index]
            groups = pd.Series(pd.Categorical.from_codes(cells.ngroup(), names))
        return groups.iloc[per_sample("The model", y.places, matrix.samples).to_numpy()].set_axis(matrix.samples)
    codes = np.full(len(matrix.samples), -1 if design.partners is not None else 0)
    if design.partners is not None:
        codes[design.partners] = [[0], [1]]
    elif not design.one_sample:
        codes = design.codes
        if not design.classes:
            return pd.Series(np.asarray(design.levels, float)[codes], matrix.samples, name=getattr(y, "name", None))
    return pd.Series(pd.Categorical.from_codes(codes, list(design.levels) or ["all"]), matrix.samples)


def overview(sweep: Sweep, groups: pd.Series, sheet: pd.DataFrame, sketch: FloatArray, ranking: IntArray) -> Overview:
    """Data on disk is not read again, but for the top genes: the survey's sketch stands for the rest."""
    matrix, used, top = sweep.matrix, groups.notna().to_numpy(), ranking[:_TOP_GENES]
    if matrix.in_memory:
        tested = np.flatnonzero(sweep.tested)
        step = -(-len(tested) // min(_SPREAD_GENES, max(_SPREAD_CELLS // len(groups), 100)))
        spread, values = (read_genes(matrix.data[:, genes]) for genes in (tested[::step], top))
    else:
        spread, values = sketch, _fetched(sweep, top)
    sheet = sheet[used] if len(sheet) == len(used) else pd.DataFrame(index=groups.index[used])
    return Overview(groups[used], sheet, spread[:, used], _within_blocks(values, sweep.job.design)[:, used])


def _within_blocks(values: FloatArray, design: Design) -> FloatArray:
    """Take away the means of pairs or strata, which the test ignores too."""
    blocks = np.zeros(values.shape[1], int)
    if design.partners is not None:
        blocks[design.partners] = 1 + np.arange(design.partners.shape[1])
    else:
        blocks = design.strata.codes
    table = pd.DataFrame(values.T)
    return (table - table.groupby(blocks).transform("mean")).to_numpy().T if blocks.any() else values


def _fetched(sweep: Sweep, genes: IntArray) -> FloatArray:
    graph: Graph = {}
    collectors: Collectors = {}
    values, token = np.empty((len(genes), len(sweep.matrix.samples))), secrets.token_hex(16)
    for row, gene in enumerate(genes.tolist()):
        columns = add_columns(graph, f"read-{token}", sweep.matrix, range(gene, gene + 1))
        graph[f"gene-{token}", gene] = (read_genes, columns)
        collectors[f"gene-{token}", gene] = partial(values.__setitem__, slice(row, row + 1))
    sweep.runner.run(graph, collectors)
    return values
