"""Formulas and contrasts, parsed by formulaic.

formulaic would evaluate any Python in them. It is therefore shown only placeholders, operators and numbers, and never
the name of a column or a level.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from resampk._support.arrays import FloatArray
from resampk.data.samples import as_days
from resampk.errors import InputError, listing

Meaning = TypeVar("Meaning")

_OF_FORMULAS = re.compile(r"\s+|[-+*:/()^]|%in%|\d+(?![\w.])")
_OF_CONTRASTS = re.compile(r"\s+|[-+*/(),]|(\d+\.?\d*|\.\d+)(?![\w.])")
_QUOTES = ("", "`", "'", '"')


def _logarithm(column: pd.Series, base: float) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column) or (column <= 0).any():
        raise InputError(f"The logarithm of column {column.name!r} needs numbers above 0.")
    return np.log(column) / np.log(base)


def _numeric(column: pd.Series) -> pd.Series:
    try:
        return as_days(column).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Column {column.name!r} is not numeric: {error}.") from None


FUNCTIONS: dict[str, Callable[[pd.Series], pd.Series]] = {
    **dict.fromkeys(["factor", "as.factor", "C"], lambda column: column.astype("category")),
    "numeric": _numeric,
    "log": lambda column: _logarithm(column, np.e),
    "log2": lambda column: _logarithm(column, 2),
}


@dataclass(frozen=True)
class Variable:
    """A column of the sheet, perhaps inside one of `FUNCTIONS`."""

    column: Any
    function: str = ""

    def __str__(self) -> str:
        return f"{self.function}({self.column})" if self.function.startswith("log") else str(self.column)


Term = tuple[Variable, ...]


class UnknownNameError(InputError):
    """A formula or a contrast has text that is neither a name nor an operator."""


def variable_names(columns: pd.Index) -> dict[str, Variable]:
    """Return every way to write each column, bare or inside a function."""
    names = {
        f"{function}({quote}{column}{quote})": Variable(column, function)
        for function in FUNCTIONS
        for column in columns
        for quote in _QUOTES
    }
    return names | {str(column): Variable(column) for column in columns}


def parse_terms(formula: str, columns: pd.Index) -> list[Term]:
    """Return the terms of a formula in R's order: main effects first. The intercept is not among them."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    try:
        text, variables = _with_placeholders(formula.strip().removeprefix("~"), variable_names(columns), _OF_FORMULAS)
    except UnknownNameError as error:
        raise UnknownNameError(
            f"The formula {formula!r} has {error}, which is no column of the sample sheet. Its columns are "
            f"{listing(map(repr, columns), 30)}, and the functions are {listing(FUNCTIONS)}."
        ) from None
    try:
        parsed: Any = Formula(text)
        terms = [[factor.expr for factor in term.factors] for term in parsed if term != "1"]
        return [tuple(variables[name] for name in term) for term in terms]
    except (FormulaicError, KeyError, SyntaxError, ValueError):
        raise InputError(
            f"The formula {formula!r} cannot be read. Join columns with +, and use : or * for an interaction, as in "
            "'~ batch + genotype * treatment'."
        ) from None


def parse_contrasts(test: str, column: str, levels: list[Any]) -> FloatArray:
    """Return the weight of each level in each contrast. Raises `UnknownNameError` if the levels are not these."""
    from formulaic.errors import FormulaicError
    from formulaic.utils.constraints import LinearConstraints

    names = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in levels]
    bare = {name: place for place, name in enumerate(names)}
    prefixed = {form.format(column, name): bare[name] for form in ("{}{}", "{}[{}]") for name in names}
    # Prefixed levels come first, since beside them a bare number is a weight even if a level is called so.
    for spellings in (prefixed, prefixed | bare):
        try:
            text, places = _with_placeholders(test, spellings, _OF_CONTRASTS)
        except UnknownNameError:
            if spellings is not prefixed:
                raise
        else:
            if places:
                break
    else:
        raise UnknownNameError("no level")
    try:
        parsed = LinearConstraints.from_spec(text, list(places))
    except (FormulaicError, RuntimeError, ArithmeticError, ValueError, KeyError, TypeError):
        parsed = None
    if parsed is None or np.any(parsed.constraint_values) or not np.isfinite(parsed.constraint_matrix).all():
        raise InputError(
            f"The test {test!r} is no linear combination of levels, such as '{names[-1]} - {names[0]}'. A level that "
            f"is a number can be told from a weight by its column in front: {column}[{names[-1]}]."
        )
    weights = np.zeros((len(parsed.constraint_matrix), len(levels)))
    weights[:, list(places.values())] = parsed.constraint_matrix
    return weights


def term_columns(terms: list[Term], values: Mapping[Variable, pd.Series]) -> dict[Term, dict[str, FloatArray]]:
    """Return each term's columns by name, beside an intercept. A factor's first category is its reference."""
    from formulaic import model_matrix

    names = {variable: f"v{place}" for place, variable in enumerate(values)}
    data = pd.DataFrame({names[variable]: _numbered(column) for variable, column in values.items()})
    formula = " + ".join(["1", *(":".join(names[variable] for variable in term) for term in terms)])
    matrix = model_matrix(formula, data, context={}, output="numpy", na_action="ignore")
    spec, variables = matrix.model_spec, list(values)

    def spelt(part: re.Match[str]) -> str:
        variable = variables[int(part[1])]
        return f"{variable}[{values[variable].cat.categories[int(part[2])]}]" if part[2] else str(variable)

    titles = [re.sub(r"v(\d+)(?:\[(?:T\.)?(\d+)\])?", spelt, title) for title in spec.column_names]
    places = [found for term, found in spec.term_indices.items() if term != "1"]
    return {
        term: {titles[place]: np.asarray(matrix, float)[:, place] for place in own}
        for term, own in zip(terms, places, strict=True)
    }


def is_factor(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def _numbered(column: pd.Series) -> Any:
    return pd.Categorical(column.cat.codes.to_numpy()) if is_factor(column) else column.to_numpy(float)


def _with_placeholders(
    text: str, names: Mapping[str, Meaning], operators: re.Pattern[str]
) -> tuple[str, dict[str, Meaning]]:
    """Replace each name, the longest that fits, by v0, v1, ... Letter case counts only where it tells names apart."""
    spellings = {f"{quote}{name}{quote}": meaning for name, meaning in names.items() if name for quote in _QUOTES}
    lowered: dict[str, set[Meaning]] = {}
    for name, meaning in spellings.items():
        lowered.setdefault(name.lower(), set()).add(meaning)
    placeholders: dict[Meaning, str] = {}
    parts, at = [], 0
    while at < len(text):
        for end in range(len(text), at, -1):
            found = {spellings[text[at:end]]} if text[at:end] in spellings else lowered.get(text[at:end].lower(), set())
            if len(found) == 1 and not re.match(r"[\w.]", text[end:]):
                parts.append(placeholders.setdefault(next(iter(found)), f"v{len(placeholders)}"))
                break
        else:
            if not (operator := operators.match(text, at)):
                raise UnknownNameError(repr(re.split(r"(?<=.)[-+*:/()^,]", text[at:])[0].strip()))
            parts.append(operator[0].strip() or " ")
            end = operator.end()
        at = end
    return "".join(parts).strip(), {placeholder: meaning for meaning, placeholder in placeholders.items()}
