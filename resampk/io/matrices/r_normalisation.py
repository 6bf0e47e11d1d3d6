"""The size factors and gene lengths that DESeq2, edgeR and tximport keep beside their counts."""

from typing import NamedTuple

import numpy as np

from resampk._support.arrays import FloatArray
from resampk.io.r_values import RValue


class Stored(NamedTuple):
    """`sizes` has one entry for each sample, and `lengths` is genes x samples."""

    sizes: FloatArray | None = None
    lengths: FloatArray | None = None


def of_summarized_experiment(value: RValue, assays: dict[str, RValue]) -> Stored:
    lengths = _numbers(assays.get("avgTxLength"))
    if value["metadata"]["countsFromAbundance"].texts() == ["no"] and lengths is None:  # tximeta's
        lengths = _numbers(assays.get("length"))
    if (factors := _numbers(assays.get("normalizationFactors"))) is not None:
        return _apart(np.log(factors), lengths)
    # A SingleCellExperiment has a column of this name too, but for cells.
    sizes = value["colData"]["listData"]["sizeFactor"] if "dispersionFunction" in value.attributes else None
    return Stored(sizes.numbers() if sizes else None, lengths)


def of_edger(value: RValue, shape: tuple[int, int]) -> Stored:
    if offset := value["offset"]:  # A number for each count, or one for each sample.
        logs = _numbers(offset)
        return _apart(np.broadcast_to(offset.numbers() if logs is None else logs, shape), None)
    totals, factors = value["samples"]["lib.size"], value["samples"]["norm.factors"]
    return Stored(totals.numbers() * factors.numbers()) if totals and factors else Stored()


def of_tximport(value: RValue) -> Stored:
    """Counts that were made from abundances have the lengths in them already."""
    return Stored(lengths=_numbers(value["length"]) if value["countsFromAbundance"].texts() == ["no"] else None)


def _numbers(assay: RValue | None) -> FloatArray | None:
    matrix = assay.matrix() if assay else None
    return matrix[0] if matrix and isinstance(matrix[0], np.ndarray) else None


def _apart(logs: FloatArray, lengths: FloatArray | None) -> Stored:
    """Split the logarithm of a factor for each count into the samples' sizes, and what is left for the genes."""
    shared = logs if lengths is None else logs - np.log(lengths)
    sizes = np.nanmedian(shared - shared.mean(axis=1, keepdims=True), axis=0)
    left = logs - sizes
    return Stored(np.exp(sizes), np.exp(left) if np.nanmax(np.ptp(left, axis=1)) > 1e-9 else None)
