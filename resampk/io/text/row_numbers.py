"""Row numbers that R and pandas write before the ids, also once a table has been sorted or filtered."""

import re
from collections.abc import Sequence

from resampk.data.annotation import as_whole, is_id_like
from resampk.io.names import is_id_title
from resampk.io.text.numbers import is_missing, is_number

COUNTER_TITLE = re.compile(r"|x|x\.\d|v1|index|level_0|unnamed: ?\d+(\.\d+)?|\.{3}\d+|column \d+", re.IGNORECASE)
MADE_UP_TITLE = re.compile(r"x|[VX]\d+|\d+")  # of a vector or a column that had no name
_MOST_ROWS = 10**6


def may_number_rows(title: str, cells: Sequence[str]) -> bool:
    """Tell whether a column could be row numbers. Row names such as Entrez ids can look just the same."""
    numbers = whole_numbers(cells) if COUNTER_TITLE.fullmatch(title) and title != "x" else []  # x heads a vector
    return bool(numbers) and max(numbers) < _MOST_ROWS


def is_numbering(cells: Sequence[str]) -> bool:
    """Tell whether these are all the numbers from 0 or from 1, in any order."""
    return any(set(cells) == {str(start + n) for n in range(len(cells))} for start in (0, 1))


def whole_numbers(cells: Sequence[str]) -> list[int]:
    """Return a column's whole numbers, or nothing if it has other numbers, or more than a stray word or so."""
    filled = [as_whole(cell) for cell in cells if not is_missing(cell)]
    numbers = [int(cell) for cell in filled if cell.isdecimal() and len(cell) < 20]
    has_others = any(is_number(cell) for cell in filled if not cell.isdecimal())
    return [] if has_others or 3 * len(numbers) < 2 * len(filled) else numbers


def holds_numeric_ids(title: str, cells: Sequence[str]) -> bool:
    return (is_id_title(title) or is_id_like(title)) and bool(whole_numbers(cells))
