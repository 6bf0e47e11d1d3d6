"""`Findings`: one k-FWER list, one band, and the list that the band selects."""

from dataclasses import dataclass

import pandas as pd

from resampk.results.band import Band
from resampk.results.gene_lists import KFWERResult, Selection
from resampk.results.null import Null


@dataclass(frozen=True, eq=False)
class Findings:
    null: Null
    kfwer: KFWERResult
    band: Band
    selected: Selection

    def to_frame(self) -> pd.DataFrame:
        return self.band.to_frame().assign(kfwer_rejected=self.kfwer.rejected, selected=self.selected.rejected)

    def __str__(self) -> str:
        each = "The k-FWER list and the bounds above it are separate statements: they do not hold jointly."
        return "\n".join(map(str, (self.null, self.band, self.selected, self.kfwer, each)))
