"""What the test of a formula means, in words."""

import itertools
from collections.abc import Mapping

import pandas as pd

from resampk.design.formula import Term, Variable, is_factor
from resampk.errors import listing

Values = Mapping[Variable, pd.Series]


def term_name(term: Term) -> str:
    return ":".join(map(str, term))


def describe(
    term: Term, contrast: str | None, columns: list[str], count: int, terms: list[Term], values: Values
) -> tuple[str, str, tuple[str, ...]]:
    """Return what true discoveries do, what the effect size is, and any remark. `count` coefficients are tested."""
    levels = [list(values[variable].cat.categories) if is_factor(values[variable]) else [] for variable in term]
    if contrast:
        finding = f"differ in the contrast {contrast}"
        effect = f"the contrast {contrast}" if count == 1 else "range of the contrasts and 0"
    elif len(term) > 1:
        finding, effect = _of_interaction(term, columns, levels, terms)
    elif not levels[0]:
        finding, effect = f"are associated with {term[0]}", f"slope on {term[0]}"
    elif count > 1:
        finding, effect = f"differ among {listing(levels[0])}", "highest class mean minus lowest"
    else:
        reference, other = levels[0]
        finding, effect = f"differ between {reference} and {other}", f"mean of {other} minus mean of {reference}"

    partners = dict.fromkeys(v for other in terms if set(term) < set(other) for v in other if v not in term)
    at = " and ".join(f"{v} is {values[v].cat.categories[0] if is_factor(values[v]) else 0}" for v in partners)
    adjusted = [variable for variable in values if variable not in term and variable not in partners]
    rest = (f" where {at}" if at else "") + (f", given {listing(adjusted)}" if adjusted else "")
    remark = (
        f"The model has an interaction of {term_name(term)}, so this is its effect at the reference level alone, where "
        f"{at}, and no average over {listing(partners)}."
    )
    return finding + rest, effect + rest, (remark,) if at else ()


def _of_interaction(term: Term, columns: list[str], levels: list[list[object]], terms: list[Term]) -> tuple[str, str]:
    effect = f"coefficient of {columns[0]}" if len(columns) == 1 else "range of the term's coefficients and 0"
    present = [set(other) for other in terms]
    if not all(set(term) - {variable} in present for variable in term):  # The term takes in a main effect.
        return f"depend on {term_name(term)}", effect
    if [len(own) for own in levels] == [2, 2]:
        (a, b), (c, d) = levels
        effect = f"({d} minus {c}) in {b}, minus the same in {a}"
    return f"have an interaction of {' and '.join(map(str, term))}", effect


def confounding(test: str, term: Term, others: list[Term], values: Values) -> str:
    """Say why a test cannot be estimated."""
    for joined in (each for each in (term, *others) if len(each) > 1 and all(is_factor(values[v]) for v in each)):
        seen = set(zip(*(values[variable] for variable in joined), strict=True))
        cells = itertools.product(*(values[variable].cat.categories for variable in joined))
        if empty := [" with ".join(map(str, cell)) for cell in cells if cell not in seen]:
            return (
                f"The test {test!r} cannot be estimated: columns {' and '.join(repr(str(v)) for v in joined)} are "
                f"confounded, since no sample has {listing(empty, 3)}. Leave out their interaction, or join them in "
                "one column and test a contrast of its levels."
            )
    named = " and ".join(repr(term_name(other)) for other in others) or "the intercept"
    return (
        f"The test {test!r} cannot be estimated: column {term_name(term)!r} is confounded with {named}, so their "
        "effects cannot be told apart in these samples."
    )
