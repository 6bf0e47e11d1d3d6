"""What a `Null` and a table of p-values both know of their genes."""

from abc import ABC, abstractmethod

import pandas as pd

from resampk._support.arrays import BoolArray, FloatArray, IntArray
from resampk.data.annotation import SEPARATOR, symbol_column
from resampk.design.analysis import Analysis, Caveat, Guarantee
from resampk.results.gene_ids import GeneIds


class TestedGenes(ABC):
    genes: pd.Index
    pvalues: FloatArray
    effects: FloatArray | None
    tested: BoolArray
    analysis: Analysis
    annotation: pd.DataFrame | None

    @property
    @abstractmethod
    def ranking(self) -> IntArray: ...

    @abstractmethod
    def to_frame(self) -> pd.DataFrame: ...

    def _saturation(self, alpha: float) -> str:
        """Say so if over a share alpha of the resamples tie for a highest score that no gene exceeds."""
        return ""

    @property
    def ids(self) -> GeneIds:
        return GeneIds(self.genes, self.annotation)

    @property
    def symbols(self) -> pd.Index | None:
        """Each gene's symbol, or an empty text; None if the annotation has none."""
        name = None if self.annotation is None else symbol_column(self.annotation)
        return None if self.annotation is None or name is None else pd.Index(self.annotation[name], name="symbol")

    def names_of(self, places: IntArray) -> list[str]:
        """Name some genes as a figure would.

        Parameters
        ----------
        places : int array

        Returns
        -------
        list of str
            Each one's first symbol, or its id if it has none.
        """
        symbols = self.symbols
        firsts = [""] * len(places) if symbols is None else [SEPARATOR.split(own)[0] for own in symbols[places]]
        return [symbol or str(gene) for symbol, gene in zip(firsts, self.genes[places], strict=True)]

    @property
    def n_tested(self) -> int:
        return int(self.tested.sum())

    @property
    def guarantee(self) -> Guarantee:
        return self.analysis.lowered(self.analysis.guarantee)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return self.analysis.caveats

    def with_symbols(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put the symbols, if there are any, in the last column of a table of all genes.

        Parameters
        ----------
        table : DataFrame

        Returns
        -------
        DataFrame
        """
        if (symbols := self.symbols) is None:
            return table
        return table.drop(columns="symbol", errors="ignore").assign(symbol=symbols.to_numpy())
