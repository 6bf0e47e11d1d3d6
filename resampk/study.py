"""An expression matrix with its labels."""

from dataclasses import dataclass

import pandas as pd

from resampk.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Study:
    """An expression matrix with its labels, matched by sample name.

    Attributes
    ----------
    X : DataFrame of shape (samples, genes)
        For a .npy or zarr file, a `Matrix` that stays on disk.
    y : Series of shape (samples,), or None when there are no labels
    samples : DataFrame
        The whole sample sheet, in the order of the rows of `X`.
    notes : tuple of str
        What was guessed, dropped or merged while reading.
    """

    X: pd.DataFrame | Matrix
    y: pd.Series | None
    samples: pd.DataFrame
    notes: tuple[str, ...] = ()
