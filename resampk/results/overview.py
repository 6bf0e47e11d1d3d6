"""`Overview`: the little of the data that the figures of samples and top genes need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from resampk._support.arrays import FloatArray
from resampk.design import Design

TOP_GENES = 30


@dataclass(frozen=True, eq=False)
class Overview:
    """All that is per sample is in the order of `groups`.

    Attributes
    ----------
    groups : Series
        Each analysed sample's class, as a category, or its outcome, as a number.
    sheet : DataFrame
    spread : array of shape (some genes, samples)
        Tested genes from all over the matrix, chosen without regard to their values.
    top : array of shape (some genes, samples)
        The genes that rank first, less the means of any pairs or strata.
    values : array of shape (more genes, samples)
        The genes that rank first, as they were tested.
    reads : Series, optional
        For counts, each sample's total, by its name.
    """

    groups: pd.Series
    sheet: pd.DataFrame
    spread: FloatArray
    top: FloatArray
    values: FloatArray
    reads: pd.Series | None = None

    @classmethod
    def of(
        cls, design: Design, sheet: pd.DataFrame, spread: FloatArray, values: FloatArray, reads: pd.Series | None
    ) -> "Overview":
        """Keep the analysed samples. From the top genes, take the means of pairs or strata, as the test does."""
        used, blocks, top = design.cells.notna().to_numpy(), design.strata.codes, values[:TOP_GENES]
        if design.partners is not None:
            blocks = np.zeros(len(used), int)
            blocks[design.partners] = 1 + np.arange(design.partners.shape[1])
        if blocks.any():
            top = top - pd.DataFrame(top.T).groupby(blocks).transform("mean").to_numpy().T
        return cls(
            design.cells[used], sheet[used], spread[:, used], top[:, used], values[:, used].astype(np.float32), reads
        )

    @cached_property
    def components(self) -> tuple[FloatArray, FloatArray]:
        """The samples on the first two principal components of the standardised genes, and their shares of variance."""
        values = np.nan_to_num(standardised(self.spread))
        is_wide = values.shape[1] > len(values)
        sizes, axes = np.linalg.eigh(values @ values.T if is_wide else values.T @ values)
        sizes, axes = np.maximum(sizes[:-3:-1], 0), axes[:, :-3:-1]
        places, shares = np.zeros((values.shape[1], 2)), np.zeros(2)
        places[:, : len(sizes)] = values.T @ axes if is_wide else axes * np.sqrt(sizes)
        shares[: len(sizes)] = sizes / max((values**2).sum(), 1)
        # An axis has no direction of its own, so the first sample gives it one.
        return places * np.where(places[0] > 0, -1, 1), shares


def standardised(genes: FloatArray) -> FloatArray:
    """Give each row mean 0 and standard deviation 1. Gaps, infinite values and constant rows become NaN."""
    seen = np.isfinite(genes)
    count = seen.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        centred = np.where(seen, genes - np.where(seen, genes, 0).sum(axis=1, keepdims=True) / count, 0)
        scaled = centred / np.sqrt((centred**2).sum(axis=1, keepdims=True) / (count - 1))
    return np.where(seen & np.isfinite(scaled), scaled, np.nan)
