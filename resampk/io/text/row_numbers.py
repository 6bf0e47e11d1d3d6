"""Row numbers that R and pandas write before the ids, also once a table has been sorted or filtered."""

import re
from collections.abc import Sequence

from resampk.data.annotation import as_whole, is_id_like
from resampk.io.names import is_id_title
from resampk.io.text.numbers import is_missing

COUNTER_TITLE = re.compile(r"|x|x\.\d|v1|index|level_0|unnamed: ?\d+(\.\d+)?|\.{3}\d+|column \d+", re.IGNORECASE)
MADE_UP_TITLE = re.compile(r"x|[VX]\d+|\d+")  # of a vector or a column that had no name


def may_number_rows(title: str, cells: Sequence[str]) -> bool:
    """Tell whether a column could be row numbers. Row names such as Entrez ids can look just the same."""
    return bool(cells and COUNTER_TITLE.fullmatch(title)) and all(cell.isdecimal() and len(cell) < 7 for cell in cells)


def is_numbering(cells: Sequence[str]) -> bool:
    """Tell whether these are all the numbers from 0 or from 1, in any order."""
    return any(set(cells) == {str(start + n) for n in range(len(cells))} for start in (0, 1))


def whole_numbers(cells: Sequence[str]) -> list[int]:
    """Return the filled cells as whole numbers, or nothing if any is something else."""
    filled = [as_whole(cell) for cell in cells if not is_missing(cell)]
    return list(map(int, filled)) if all(cell.isdecimal() and len(cell) < 20 for cell in filled) else []


def holds_numeric_ids(title: str, cells: Sequence[str]) -> bool:
    return (is_id_title(title) or is_id_like(title)) and bool(whole_numbers(cells))
