"""`Band`: thresholds that are uniform over k, and the bounds that follow for any set of genes."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from resampk._support import defaults
from resampk._support.arrays import BoolArray, FloatArray, IntArray
from resampk._support.checks import proportion
from resampk._support.display import as_html
from resampk.bounds import posthoc
from resampk.design.caveats import Caveat
from resampk.errors import warn
from resampk.results import sentences
from resampk.results.capacity import Calibration
from resampk.results.gene_lists import Selection, SetBound

if TYPE_CHECKING:
    from resampk.results.null import Null


class Band:
    """With probability 1 - `level`, fewer than k null genes exceed threshold k, for every k in `ks` at once.

    So `select` and `bound` may be called as often as you like, with choices made after looking.

    Attributes
    ----------
    ks, thresholds : arrays of shape (len(ks),)
    level : float
        The error rate that is guaranteed: at most `alpha`.
    template : str
    step_down : bool
    guarantee : Guarantee
    """

    def __init__(self, null: "Null", calibration: Calibration, thresholds: FloatArray) -> None:
        self.null, self.thresholds, self.guarantee = null, thresholds, calibration.guarantee
        self.alpha, self.delta, self.level = (
            calibration.asked.alpha,
            calibration.asked.delta,
            calibration.allowance.level,
        )
        self.ks, self.template, self.shift = calibration.ks, calibration.template, calibration.shift
        self.step_down = calibration.step_down
        self._scores = null.competing_scores
        self._rejections = posthoc.count_above(self._scores, thresholds)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return self.null.caveats

    @property
    def table(self) -> pd.DataFrame:
        """For each k: the threshold, the genes above it, and the bounds on how many are true and false."""
        false = self._max_false_of_top(self._rejections)
        columns = {
            "threshold": self.thresholds,
            "rejections": self._rejections,
            "min_true": self._rejections - false,
            "max_false": false,
            "max_fdp": false / np.maximum(self._rejections, 1),
        }
        return pd.DataFrame(columns, index=pd.Index(self.ks, name="k"))

    def select(self, fdp: float = defaults.FDP) -> Selection:
        """Return the longest top list of which at most a share `fdp` is false. It never splits a tie.

        Parameters
        ----------
        fdp : float
            The false discovery proportion. It may be chosen after looking.

        Returns
        -------
        Selection

        References
        ----------
        Blanchard G, Neuvial P, Roquain E (2020). Post hoc confidence bounds on false positives using reference
        families. Annals of Statistics 48:1281-1303.

        Examples
        --------
        >>> study, truth = rk.simulate.microarray(n_genes=1000, rng=0)  # 100 genes truly differ
        >>> null = rk.resample(study.X, study.y, n_resamples=2000, rng=0)
        >>> chosen = null.uniform().select(fdp=0.1)
        >>> chosen.size, chosen.max_false
        (81, 8)
        """
        size = posthoc.longest_list(*self.top_list_bounds(), proportion("fdp", fdp, zero=True, one=True))
        rejected = np.zeros(len(self._scores), dtype=bool)
        rejected[self.null.ranking[:size]] = True
        least = self._min_true(rejected)
        return Selection(self.null, size, least, self.alpha, self.guarantee, rejected, self.to_frame, fdp)

    def bound(self, genes: Any) -> SetBound:
        """Bound the false discoveries in any set of genes, which may be chosen after looking.

        Parameters
        ----------
        genes : gene ids, or one True or False for each gene
            An id that several rows share brings them all. Ids of another kind are matched through the annotation,
            or without their versions, and those that match nothing are left out, each with a warning.

        Returns
        -------
        SetBound

        References
        ----------
        Goeman JJ, Solari A (2011). Multiple testing for exploratory research. Statistical Science 26:584-597.

        Examples
        --------
        >>> study, truth = rk.simulate.microarray(n_genes=1000, rng=0)  # 100 genes truly differ
        >>> null = rk.resample(study.X, study.y, n_resamples=2000, rng=0)
        >>> raised = null.uniform().bound((null.effects > 0) & (null.pvalues < 0.001))
        >>> raised.size, raised.min_true
        (34, 31)
        """
        chosen, found = self.null.ids.mask(genes)
        n_ids = len(found.places) if found else self.null.genes[chosen].nunique(dropna=False)
        size, least = int(chosen.sum()), self._min_true(chosen)
        named: dict[str, Any] = {"n_ids": n_ids, "matched_by": found.how if found else ""}
        return SetBound(self.null, size, least, self.alpha, self.guarantee, chosen, self.to_frame, **named)

    def bound_sets(self, sets: Mapping[Any, Iterable[Any]]) -> pd.DataFrame:
        """Bound many sets of gene ids, such as those of `read_gene_sets`. All the bounds hold at once.

        Parameters
        ----------
        sets : mapping of names to gene ids

        Returns
        -------
        DataFrame
            For each set, its `size`, how many genes `matched` its ids, and their `min_true`, `max_false` and
            `max_fdp`, which is NaN if none matched. Those count rows of the matrix; `matched_ids` counts ids.
        """
        members = [set(genes) for genes in sets.values()]
        found = self.null.ids.match(sorted(set().union(*members), key=str))
        chosen = [found.rows(genes) for genes in members]
        columns = {"size": map(len, members), "matched": map(len, chosen), "min_true": map(self._min_true, chosen)}
        table = pd.DataFrame({name: list(values) for name, values in columns.items()}, pd.Index(list(sets), name="set"))
        table["max_false"] = table["matched"] - table["min_true"]
        table["max_fdp"] = table["max_false"] / table["matched"]
        table["matched_ids"] = [sum(gene in found.places for gene in genes) for genes in members]
        if (table["matched_ids"] < table["matched"]).any():
            warn(
                "Some ids name several rows of the matrix. All counts but `matched_ids` are of rows, and not of genes."
            )
        table.attrs["matched_by"] = found.how
        return table

    def top_list_bounds(self) -> tuple[IntArray, IntArray]:
        """Bound every top list.

        Returns
        -------
        sizes, max_false : int arrays of shape (tested genes,)
            By rank: the length of the list that ends with that gene and its ties, and its false discoveries at most.
        """
        sizes = posthoc.list_sizes(self._scores[self.null.ranking])
        return sizes, self._max_false_of_top(sizes)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each gene, in input order.

        Returns
        -------
        DataFrame
            `Null.to_frame`, with `max_false` and `max_fdp` for the top list that ends at each gene and its ties.
        """
        if self.null.analysis.complete_null_only:
            return self.null.to_frame()
        max_false, max_fdp = np.full((2, len(self._scores)), np.nan)
        sizes, false = self.top_list_bounds()
        max_false[self.null.ranking], max_fdp[self.null.ranking] = false, false / sizes
        table = self.null.to_frame().assign(max_false=pd.array(max_false, dtype="Int64"), max_fdp=max_fdp)
        return self.null.with_symbols(table)

    def __repr__(self) -> str:
        whole = self.bound(self.null.tested)
        lines = [sentences.set_bound(whole), *sentences.counting_rows(whole), *self._limit()]
        return "\n".join([*lines, *sentences.conditions(self, nothing=not whole.min_true)])

    def _limit(self) -> list[str]:
        """Say so if the count of true genes was still rising at the last k that was kept."""
        null, assured = self.null, self._rejections - (self.ks - 1)
        best = len(assured) - 1 - int(assured[::-1].argmax())
        is_rising = assured[best] > 1.05 * max(assured[: len(assured) // 2].max(initial=0), 10)
        if null.analysis.complete_null_only or null.k_max == null.n_tested or self.ks[best] < 0.95 * null.k_max:
            return []
        return [f"That count is limited by k_max = {null.k_max:,}, so more genes may well differ."] * bool(is_rising)

    def _repr_html_(self) -> str:
        return as_html(self, None if self.null.analysis.complete_null_only else self.table)

    def _max_false_of_top(self, sizes: IntArray) -> IntArray:
        return sizes - posthoc.min_true_of_top(sizes, self._rejections, self.ks)

    def _min_true(self, chosen: BoolArray | IntArray) -> int:
        return posthoc.min_true(self._scores[chosen], self.thresholds, self.ks)
