"""`Findings`: one k-FWER list, one band, and the list that the band selects."""

from dataclasses import dataclass

import pandas as pd

from resampk._support.display import as_html
from resampk.results.band import Band
from resampk.results.gene_lists import KFWERResult, Selection
from resampk.results.null import Null


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    null: Null
    kfwer: KFWERResult
    band: Band
    selected: Selection

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each gene, in input order.

        Returns
        -------
        DataFrame
            The columns of genes.tsv.
        """
        return self.band.to_frame().assign(kfwer_rejected=self.kfwer.rejected, selected=self.selected.rejected)

    def __repr__(self) -> str:
        each = "The k-FWER list and the bounds above it are separate statements: they do not hold jointly."
        parts = self.null, self.band, self.selected, self.kfwer, each, *self.null.analysis.remarks
        return "\n".join(map(str, parts))

    def _repr_html_(self) -> str:
        return as_html(self, self.to_frame().iloc[self.null.ranking])
