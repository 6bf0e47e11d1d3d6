"""One decimal mark for a whole sheet, as for a matrix: 1.250 beside 34,5 is 1250."""

from collections.abc import Collection

import pandas as pd

from resampk.io.sheets.labels import words_for_missing
from resampk.io.source import Source, excerpt
from resampk.io.text.numbers import NumberReader, has_open_mark
from resampk.io.text.sniffing import Cells, is_text


def with_settled_marks(
    sheet: pd.DataFrame, names: Collection[str], separator: str | None, source: Source, *, is_typed: bool
) -> pd.DataFrame:
    """Respell the numbers that could be read two ways, so that they mean the same in any subset of the sheet.

    A column that shows its own mark keeps it. In a workbook (`is_typed`), one column says nothing of another.
    Columns that hold the matrix's `names` are left as they are.
    """
    numeric = {title: list(cells) for title, cells in sheet.items() if _are_numbers(list(cells))}
    whole = NumberReader(source.decimal)
    whole.learn(cell for cells in numeric.values() for cell in cells)
    sheet = sheet.copy()
    for title, cells in numeric.items():
        unclear = [cell for cell in cells if has_open_mark(cell)]
        if not unclear or any(cell in names for cell in unclear):
            continue
        reader = NumberReader(source.decimal if is_typed or whole.doubtful else whole.mark)
        reader.learn(cells)
        if reader.mark is None:
            continue
        if grouped := [cell for cell in unclear if reader.mark not in cell]:
            source.note(f"in column {title!r}, read {excerpt(grouped[0])} and its like as having thousands separators.")
        elif reader.doubtful and separator == ";":
            source.note(
                f"in column {title!r}, read the point in {excerpt(reader.doubtful)} as a decimal mark. "
                "If it separates thousands, set decimal=',' (--decimal ,)."
            )
        sheet[title] = [_settled(cell, reader.mark) if has_open_mark(cell) else cell for cell in cells]
    return sheet


def _are_numbers(cells: Cells) -> bool:
    unknown = words_for_missing(cells)
    return not any(is_text(cell) for cell in cells if cell not in unknown)


def _settled(cell: str, mark: str) -> str:
    """A fourth decimal shows that the mark separates no thousands."""
    return f"{cell}0" if mark in cell else cell.replace(".", "").replace(",", "")
