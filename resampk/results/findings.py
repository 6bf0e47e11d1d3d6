"""`Findings`: one k-FWER list, one band, and the list that the band selects."""

from dataclasses import dataclass, field

import pandas as pd

from resampk._support.display import as_html
from resampk.results import sentences
from resampk.results.band import Band
from resampk.results.gene_lists import KFWERResult, Selection
from resampk.results.null import Null
from resampk.results.overview import Overview


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    null: Null
    kfwer: KFWERResult
    band: Band
    selected: Selection
    overview: Overview | None = field(default=None, kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each gene, in input order.

        Returns
        -------
        DataFrame
            The columns of genes.tsv.
        """
        table = self.band.to_frame().assign(kfwer_rejected=self.kfwer.rejected, selected=self.selected.rejected)
        return self.null.with_symbols(table)

    @property
    def claims(self) -> list[str]:
        """The three findings, with any caveat straight after the first, and then what they rest on."""
        whole = self.band.bound(self.null.tested)
        nothing = not whole.min_true and self.kfwer.rejected.sum() < self.kfwer.k
        conditions, n_caveats = sentences.conditions(self.band, nothing=nothing), len(self.null.analysis.warnings)
        first, *rest = whole._claims()
        lines = [first, *conditions[:n_caveats], *rest, *self.band._limit()]
        lines += [self.selected._claim(), self.kfwer._claim()]
        if whole.min_true and self.kfwer.rejected.any():
            lines.append("The k-FWER list and the bounds above it are separate statements: they do not hold jointly.")
        return lines + conditions[n_caveats:]

    def __repr__(self) -> str:
        return "\n".join([*sentences.describe_run(self.null), *self.claims])

    def _repr_html_(self) -> str:
        return as_html(self, self.to_frame().iloc[self.null.ranking])
