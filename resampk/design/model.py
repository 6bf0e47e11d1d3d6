"""`Model`: a formula and one test, as the columns that are tested and those that are adjusted for."""

import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from resampk._support.arrays import FloatArray, IntArray
from resampk._support.keywords import checking_options
from resampk.data.columns import plain_control
from resampk.data.samples import as_pandas
from resampk.design import model_words
from resampk.design.covariates import extend_basis
from resampk.design.formula import (
    Term,
    UnknownNameError,
    Variable,
    is_factor,
    parse_contrasts,
    parse_terms,
    term_columns,
)
from resampk.design.variables import read_variables
from resampk.errors import InputError, listing, warn


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """The coefficients of some columns are 0, whatever those of the others are.

    Attributes
    ----------
    tested, nuisance : arrays of shape (columns, samples)
        The intercept is in neither. The nuisance columns may depend on each other.
    is_slope : bool
        Whether the one tested column is a measurement.
    finding, effect : str
        As in `Analysis`.
    model : str
        The formula and the test, as a sentence.
    remarks : tuple of str
        What a reader could mistake.
    batches : tuple of str
        The factors that are only adjusted for.
    factors : dict of int arrays of shape (samples,)
        The levels of each factor that is no part of the tested term, by its name.
    parts : tuple of arrays of shape (columns, samples)
        For each variable of the tested term, its own columns: a factor's indicators but for the reference's.
    is_of_factors : bool
        Whether all of those are factors.
    named : int array of shape (samples,), optional
        For a contrast of one factor's levels: each sample's level, or -1 if the contrast does not name it.
    """

    tested: FloatArray
    nuisance: FloatArray
    is_slope: bool
    finding: str
    effect: str
    model: str
    remarks: tuple[str, ...] = ()
    batches: tuple[str, ...] = ()
    factors: Mapping[str, IntArray] = field(default_factory=dict)
    parts: tuple[FloatArray, ...] = ()
    is_of_factors: bool = False
    named: IntArray | None = None

    def of_samples(self, rows: IntArray) -> "Hypothesis":
        return replace(
            self,
            tested=self.tested[:, rows],
            nuisance=self.nuisance[:, rows],
            factors={name: levels[rows] for name, levels in self.factors.items()},
            parts=tuple(part[:, rows] for part in self.parts),
            named=None if self.named is None else self.named[rows],
        )


class Model:
    """A linear model of the samples, and what to test in it. Give it to `resample` in place of `y`.

    Parameters
    ----------
    formula : str
        Columns of `samples`, as in R: ``"~ batch + genotype * treatment"``. Text is a factor, and numbers are
        measurements unless they stand in ``factor(...)``; ``numeric``, ``log`` and ``log2`` are the other functions.
        Names may hold spaces and signs. There is always an intercept. Nothing is evaluated.
    samples : DataFrame
        The sample sheet. Samples that lack a value of the formula are left out, with a warning.
    test : str, optional
        A term, by default the last, with interactions after main effects. Or a contrast of one factor's levels,
        such as ``"KO - WT"`` or ``"(A + B)/2 - C"``; several between commas are tested together.
    reference : level, list of levels, or dict of them by column, optional
        The levels that others are compared with. By default each factor's first in sorted order.

    Attributes
    ----------
    y : Series
        The tested variable, or the combinations of the tested factors.
    compared : list of Series
        The tested variables, and those that they interact with.
    columns : list
        The sheet's columns that the formula uses.
    subject : str or None
        The column in a term ``(1|subject)``.

    Notes
    -----
    One tested coefficient gives a t, and its estimate is the effect size; several give an F. A main effect whose
    interaction is in the model is the effect at the reference level of the other factor.

    Examples
    --------
    >>> study, truth = rk.simulate.microarray(n_genes=1000, n_per_class=4, effect=6, rng=0)
    >>> sheet = study.samples.assign(batch=["x", "y"] * 4)
    >>> model = rk.Model("~ batch + class", sheet, test="treated - control")
    >>> rk.resample(study.X, model, statistic="moderated", rng=0).analysis.effect
    'the contrast treated - control, given batch'
    """

    @checking_options()
    def __init__(self, formula: str, samples: pd.DataFrame, test: str | None = None, *, reference: Any = None) -> None:
        samples = as_pandas(samples)
        if not (isinstance(formula, str) and isinstance(samples, pd.DataFrame) and isinstance(test, str | None)):
            raise InputError("A Model takes a formula, the sample sheet as a DataFrame, and one test as text.")
        self.formula, self._terms = "~ " + formula.strip().lstrip("~ "), parse_terms(formula, samples.columns)
        if not self._terms:
            raise InputError(f"The formula {formula!r} names no column. To test values against 0, use --one-sample.")
        self._values, self.kept, referenced = read_variables(self._terms, samples, reference)
        self.sheet, self.arguments = samples, (test, reference)
        term, weights = self._find_test(test, samples.columns)
        self.test = model_words.term_name(term) if test is None or weights is None else " ".join(test.split())
        self.y = _labels(term, self._values)
        joined = {variable for own in self._terms if set(own) & set(term) for variable in own}
        self.compared = [column for variable, column in self._values.items() if variable in joined]
        for variable, column in self._values.items() if weights is None else ():
            levels = list(column.cat.categories) if is_factor(column) and variable in joined - referenced else []
            if (control := plain_control(levels)) is not None and (len(levels) == 2 or variable not in term):
                warn(
                    f"The reference level of {variable} is {levels[0]}, by the alphabet. For effects against "
                    f"{control}, use reference={control!r} (--reference {shlex.quote(str(control))})."
                )
        self.columns = [variable.column for variable in self._values]
        self.places = pd.Series(np.arange(len(self.y)), self.y.index)
        self.reference = self.y.cat.categories[0] if is_factor(self.y) else None
        self.subject: Any = None
        self._tested = term, weights
        self.hypothesis: Hypothesis | None = None
        if len(self._terms) == len(term) == 1 and (weights is None or np.abs(weights).tolist() == [[1, 1]]):
            self.reference = self.reference if weights is None else self.y.cat.categories[weights.argmin()]
        else:
            self.hypothesis = self._hypothesis(term, weights)

    def __repr__(self) -> str:
        return f"The model {self.formula} of {len(self.y):,} samples, testing {self.test}."

    @property
    def cells(self) -> pd.Series:
        """Each sample's combination of the compared factors, or without any, its tested value."""
        factors = [column for column in self.compared if is_factor(column)]
        if len(factors) < 2:
            return factors[0] if factors else self.y
        cells = pd.concat(factors, axis=1).groupby([*factors], observed=True)
        names = [", ".join(map(str, cell)) for cell in cells.size().index]
        return pd.Series(pd.Categorical.from_codes(cells.ngroup(), names), self.y.index)

    def as_columns(self) -> Hypothesis:
        """Return the test as columns, also where the formula is one factor's plain design and has no `hypothesis`.

        Returns
        -------
        Hypothesis
        """
        return self.hypothesis or self._hypothesis(*self._tested)

    def _find_test(self, test: str | None, columns: pd.Index) -> tuple[Term, FloatArray | None]:
        """Return the term, and for a contrast the weights of its levels."""
        if test is None:
            return self._terms[-1], None
        with suppress(InputError):
            asked = [set(term) for term in parse_terms(test, columns)]
            same = [term for term in self._terms if asked == [set(term)]]
            # A bare name also stands for its column inside a function.
            alike = [term for term in self._terms if asked == [{Variable(variable.column) for variable in term}]]
            if len(same or alike) == 1:
                return (same or alike)[0], None
        factors = [term for term in self._terms if len(term) == 1 and is_factor(self._values[term[0]])]
        levels = {term: self._values[term[0]].cat.categories.tolist() for term in factors}
        found = {}
        for term in factors:
            with suppress(UnknownNameError):
                found[term] = parse_contrasts(test, str(term[0]), levels[term])
        if len(found) > 1:
            example = next(iter(found))
            raise InputError(
                f"The test {test!r} could be about {' or '.join(str(term[0]) for term in found)}. Put the column in "
                f"front of each level: {example[0]}[{levels[example][-1]}]."
            )
        if not found:
            known = "".join(f" The levels of {term[0]} are {listing(levels[term], 12)}." for term in factors)
            raise InputError(
                f"The test {test!r} is neither a term of {self.formula} nor a contrast of one factor's levels. The "
                f"terms are {listing(map(model_words.term_name, self._terms), 12)}.{known}"
            )
        ((term, weights),) = found.items()
        if not weights.any(axis=1).all() or (np.abs(weights.sum(axis=1)) > 1e-9 * np.abs(weights).sum(axis=1)).any():
            raise InputError(
                f"The test {test!r} compares nothing: its weights must add up to 0, as in "
                f"'{levels[term][-1]} - {levels[term][0]}'."
            )
        return term, weights

    def _hypothesis(self, term: Term, weights: FloatArray | None) -> Hypothesis:
        by_term = term_columns(self._terms, self._values)
        own, count = by_term.pop(term), len(self.y)
        others = {other: np.reshape(list(columns.values()), (-1, count)) for other, columns in by_term.items()}
        tested = np.reshape(list(own.values()), (-1, count))
        tested, rest = (tested, tested[:0]) if weights is None else _split(tested, weights[:, 1:], self.test)
        if not _is_estimable(tested, [rest, *others.values()]):
            for other in list(others):  # Keep only the terms that it takes to confound the test.
                if not _is_estimable(tested, [rest, *(others[each] for each in others if each != other)]):
                    del others[other]
            raise InputError(model_words.confounding(self.test, term, list(others), self._values))
        contrast = None if weights is None else self.test
        finding, effect, remarks = model_words.describe(
            term, contrast, list(own), len(tested), self._terms, self._values
        )
        nuisance, is_slope = np.vstack([rest, *others.values()]), len(term) == 1 and not is_factor(self.y)
        joined = {variable for own in self._terms if len(own) > 1 or own == term for variable in own}
        batches = tuple(str(v) for v, column in self._values.items() if is_factor(column) and v not in joined)
        sentence = f"The model was {self.formula}, and we tested {self.test}."
        codes = {v: column.cat.codes.to_numpy() for v, column in self._values.items() if is_factor(column)}
        return Hypothesis(
            *(tested, nuisance, is_slope, finding, effect, sentence, remarks, batches),
            factors={str(variable): levels for variable, levels in codes.items() if variable not in term},
            parts=tuple(np.array([*term_columns([(v,)], {v: self._values[v]})[v,].values()]) for v in term),
            is_of_factors=all(variable in codes for variable in term),
            named=None if weights is None else np.where(weights.any(axis=0)[codes[term[0]]], codes[term[0]], -1),
        )


def _labels(term: Term, values: Mapping[Variable, pd.Series]) -> pd.Series:
    if len(term) == 1:
        return values[term[0]]
    if factors := [values[variable].astype(str) for variable in term if is_factor(values[variable])]:
        return pd.concat(factors, axis=1).agg(", ".join, axis=1).astype("category").rename(model_words.term_name(term))
    return pd.concat([values[variable] for variable in term], axis=1).prod(axis=1).rename(model_words.term_name(term))


def _split(columns: FloatArray, weights: FloatArray, test: str) -> tuple[FloatArray, FloatArray]:
    """Recombine a factor's columns so that the coefficients of the first are the contrasts."""
    columns, weights = columns.copy(), weights.copy()
    pivots: list[int] = []
    for row in weights:
        free = np.abs(row)
        free[pivots] = 0
        if free.max() <= 1e-9 * np.abs(row).max():
            raise InputError(f"In the test {test!r}, one contrast follows from the others. Leave it out.")
        pivots.append(pivot := int(free.argmax()))
        shares, size = row / row[pivot], row[pivot]
        shares[pivot] = 0
        # The same steps on the columns and on the weights, until this contrast's weights are 1 there and else 0.
        for table in (columns, weights.T):
            table -= shares[:, None] * table[pivot]
            table[pivot] /= size
    return columns[pivots], np.delete(columns, pivots, axis=0)


def _is_estimable(tested: FloatArray, nuisance: Iterable[FloatArray]) -> bool:
    basis = extend_basis(tested[:0], np.vstack([np.ones(tested.shape[1]), *nuisance]))[1]
    return len(extend_basis(basis, tested)[0]) == len(tested) > 0
