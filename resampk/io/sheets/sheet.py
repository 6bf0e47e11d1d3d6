"""Read a sample sheet from delimited text."""

from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from resampk.errors import counted, listing
from resampk.io.container import begins_with
from resampk.io.matrices.raw_matrix import RawMatrix
from resampk.io.names import is_id_title
from resampk.io.sheets.decimal_mark import with_settled_marks
from resampk.io.source import Source
from resampk.io.text import workbook
from resampk.io.text.delimited import Table
from resampk.io.text.sniffing import Cells, extent


def read_text_sheet(table: Table, matrix: RawMatrix) -> pd.DataFrame:
    """Return the sheet's cells as text, without its empty and unnamed columns."""
    source, names, lines = table.source, table.names, list(table.rows())
    rows = [table.cells(line, pad=True) for line in lines]
    if short := [line.number for line in lines if len(table.split(line)) < extent(names)]:
        source.note(f"took the last cells of {counted(len(short), 'short row')} as empty: line {listing(short)}.")

    if _is_a_sample(names, rows, matrix):
        source.note("there is no header, so the columns are called 'column 1', 'column 2' and so on.")
        names, rows = [""] * len(names), [names, *rows]
    if not rows:
        raise source.error("there is a header, but no samples below it. Export or copy the file again.")
    sheet, is_typed = sheet_of(names, zip(*rows, strict=True), source), begins_with(source, workbook.MAGIC)
    return with_settled_marks(sheet, {*matrix.columns, *matrix.rows}, table.separator, source, is_typed=is_typed)


def sheet_of(names: Cells, contents: Iterable[Sequence[str]], source: Source) -> pd.DataFrame:
    """Make a sheet of these columns, each under a name of its own."""
    columns, seen = {}, Counter[str]()
    for position, (name, cells) in enumerate(zip(names, contents, strict=True), start=1):
        if name or any(cells):
            seen[name] += 1
            if name and seen[name] > 1:
                source.note(f"column {position} repeats the name {name!r}, and is called '{name} {position}'.")
                name = f"{name} {position}"
            columns[name or f"column {position}"] = list(cells)
    return pd.DataFrame(columns, dtype=object)


def _is_a_sample(first: Cells, rows: list[Cells], matrix: RawMatrix) -> bool:
    """Tell whether the first row describes a sample, as the rows below it do."""
    name = first[0]
    if not name or is_id_title(name):
        return False
    below = {row[0] for row in rows}
    return any(name in axis and not below.isdisjoint(axis) for axis in (matrix.columns, matrix.rows))
