"""`Findings`: one k-FWER list, one band, the list that the band selects, and the candidates."""

from dataclasses import dataclass, field

import pandas as pd

from resampk._support.display import as_html
from resampk.results import sentences
from resampk.results.band import Band
from resampk.results.gene_lists import Candidates, KFWERResult, Selection
from resampk.results.null import Null
from resampk.results.overview import Overview
from resampk.results.questions import Questions

_EVEN_ODDS = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    null: Null
    kfwer: KFWERResult
    band: Band
    selected: Selection
    candidates: Candidates
    overview: Overview | None = field(default=None, kw_only=True)

    @staticmethod
    def _of(null: Null, asked: Questions, k: int) -> "Findings":
        band = null.uniform(asked.ks, asked.alpha, asked.delta, asked.template, asked.step_down, shift=asked.shift)
        selected = band.select(asked.fdp)
        return Findings(
            null, null.kfwer(k, asked.alpha, asked.delta), band, selected, _candidates(null, band, selected, asked)
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each gene, in input order.

        Returns
        -------
        DataFrame
            The columns of genes.tsv.
        """
        table = self.band.to_frame().assign(kfwer_rejected=self.kfwer.rejected, selected=self.selected.rejected)
        return self.null.with_symbols(table).assign(candidate=self.candidates.rejected)

    @property
    def claims(self) -> list[str]:
        """The three findings, with any caveat straight after the first, and then what they rest on."""
        whole = self.band.bound(self.null.tested)
        nothing = not whole.min_true and self.kfwer.rejected.sum() < self.kfwer.k
        conditions, n_caveats = sentences.conditions(self.band, nothing=nothing), len(self.null.analysis.warnings)
        first, *rest = whole._claims()
        lines = [first, *conditions[:n_caveats], *rest, *self.band._limit()]
        lines.append(self.selected._claim())
        if self.candidates.size:
            lines.append(self.candidates._claim())
        lines.append(self.kfwer._claim())
        if whole.min_true and self.kfwer.rejected.any():
            lines.append("The k-FWER list and the bounds above it are separate statements: they do not hold jointly.")
        return lines + conditions[n_caveats:]

    def __repr__(self) -> str:
        return "\n".join([*sentences.describe_run(self.null), *self.claims])

    def _repr_html_(self) -> str:
        return as_html(self, self.to_frame().iloc[self.null.ranking])


def _candidates(null: Null, band: Band, selected: Selection, asked: Questions) -> Candidates:
    """Bound the median of the false discovery proportion (Hemerik, Solari and Goeman, 2024).

    There are none unless the band assures a gene, since half of all studies of pure noise would have some.
    """
    longest = selected
    if asked.alpha < _EVEN_ODDS and band.bound(null.tested).min_true:
        ks = range(1, null.k_max + 1) if asked.ks is None else asked.ks  # the top lists, also where there are tables
        even = null.uniform(ks, _EVEN_ODDS, asked.delta, asked.template, asked.step_down, shift=asked.shift)
        longest = max(selected, even.select(asked.fdp), key=lambda own: own.size)
    bound = null, longest.size, longest.min_true, max(asked.alpha, _EVEN_ODDS), band.guarantee
    return Candidates(*bound, longest.chosen, band.to_frame, asked.fdp)
