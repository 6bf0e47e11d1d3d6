"""From counts of reads to log expression: the samples' sizes, a filter, and the logarithm."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd

from resampk._support.arrays import FloatArray
from resampk.data.matrix import Matrix, as_matrix, gene_slabs
from resampk.data.provenance import AS_GIVEN, Provenance
from resampk.data.transforms import Transform, applied, as_users, library_sizes
from resampk.errors import InputError, warn

LEAST_COUNT, OFFSET = 10, 2.0
_LEAST_WITHOUT_ZERO = 100  # genes; with fewer, sizes come from the positive counts of the strong ones
_LEAST_STRONG = 20  # genes; with fewer still, from the samples' totals
_HELD_CELLS = 1 << 25
_MADE_FROM = "resampk digest"


def normalised(counts: Matrix, y: pd.Series | None) -> Matrix:
    """Return log2(count / size + 2), with the weak genes marked. Of the labels, only the classes' sizes count."""
    if counts.provenance != AS_GIVEN:
        raise InputError(f"counts=True (--counts) needs the raw counts, but these are {counts.provenance.values}.")
    library_sizes(counts, least=0.0, are_counts=True)
    (sizes, by), needed = _sizes(counts), _samples_needed(y, len(counts.samples))
    kept, largest = np.empty(len(counts.genes), bool), 0.0
    for first, values in gene_slabs(counts):
        kept[first : first + len(values)] = (values / sizes >= LEAST_COUNT).sum(axis=1) >= needed
        largest = max(largest, np.fmax.reduce(values, axis=None))
    logged = "If the values are on a log scale already, leave out counts=True (--counts)."
    if not kept.any():
        raise InputError(f"No gene has {LEAST_COUNT} reads in {needed:,} samples, so all are filtered out. {logged}")
    if largest < 25:
        warn(f"The largest count is {largest:.3g}. {logged}")
    method = (
        f"Counts were divided by each sample's size, from {by}. We "
        f"kept the {kept.sum():,} of {len(kept):,} genes with at least {LEAST_COUNT} such counts in at least "
        f"{needed:,} samples, and tested log2(count / size + {OFFSET:g})."
    )
    provenance = Provenance("log2 of normalised counts", method, are_normalised=True, log2_offset=OFFSET)
    return replace(applied(Transform(sizes, OFFSET), counts, provenance), filtered=~kept)


def for_users(counts: Matrix, y: pd.Series | None) -> pd.DataFrame | Matrix:
    """Return the `normalised` values of the kept genes. A frame is marked, so that a later edit can be seen."""
    values = as_users(normalised(counts, y))
    if isinstance(values, pd.DataFrame):
        values.attrs[_MADE_FROM] = _digest(values, counts)
    return values


def is_made_from(values: pd.DataFrame, counts: Matrix) -> bool:
    return getattr(values, "attrs", {}).get(_MADE_FROM) == _digest(values, counts)


def _digest(values: pd.DataFrame, counts: Matrix) -> str:
    digest = hashlib.sha256()
    for matrix in (as_matrix(values), counts):
        digest.update(repr([matrix.samples.tolist(), matrix.genes.tolist()]).encode())
        for _, slab in gene_slabs(matrix):
            digest.update(slab.tobytes())
    return digest.hexdigest()


def _sizes(counts: Matrix) -> tuple[FloatArray, str]:
    """Return the median, over the genes with no zero, of each sample's count over the gene's geometric mean.

    With it comes the name of the method, since sparse counts need another.
    """
    n_samples, n_genes = counts.shape
    means, positives = np.empty(n_genes), np.empty(n_genes, int)
    for first, values in gene_slabs(counts):
        genes, logs = slice(first, first + len(values)), np.log(np.where(values > 0, values, 1), order="C")
        positives[genes] = (values > 0).sum(axis=1)
        means[genes] = np.exp(logs.sum(axis=1) / np.maximum(positives[genes], 1))
    used, among = positives == n_samples, "the genes with no zero"
    if used.sum() < _LEAST_WITHOUT_ZERO:
        # Among weak genes the positive counts are mostly 1 at any depth, so their ratios would hide the depth.
        used = (means >= LEAST_COUNT) & (2 * positives > n_samples)
        among = f"its positive counts in genes with a mean of {LEAST_COUNT} that most samples have"
    if used.sum() < min(_LEAST_STRONG, n_genes / 2):
        return _totals(counts)

    # A median needs all of a sample's ratios at once, so a large matrix is read once for each group of samples.
    sizes, step = np.empty(n_samples), max(1, _HELD_CELLS // int(used.sum()))
    for some in (slice(start, start + step) for start in range(0, n_samples, step)):
        parts = [values[used[first : first + len(values)], some] for first, values in gene_slabs(counts)]
        ratios = np.concatenate(parts) / means[used, None]
        sizes[some] = [np.median(own[own > 0]) if (own > 0).any() else 0 for own in ratios.T]
    by = f"the median ratio of its counts to the genes' geometric means, over {among}"
    return (sizes, by) if sizes.all() else _totals(counts)


def _totals(counts: Matrix) -> tuple[FloatArray, str]:
    logs = np.log(library_sizes(counts, least=0.0, are_counts=True))
    return np.exp(logs - logs.mean()), "its total count"


def has_classes(y: pd.Series | None) -> bool:
    return y is not None and (y.nunique() == 2 or not pd.api.types.is_numeric_dtype(y))


def _samples_needed(y: pd.Series | None, n_samples: int) -> int:
    if y is not None and has_classes(y) and y.nunique() > 1:
        return int(y.astype(object).value_counts().min())
    return min(max(-(-n_samples // 5), 2), n_samples)
