"""Read a sample sheet from delimited text."""

from collections import Counter

import pandas as pd

from resampk.errors import listing
from resampk.io.delimited import open_table
from resampk.io.layout import Cells, extent
from resampk.io.matrix import Matrix
from resampk.io.names import is_id_title
from resampk.io.source import Source, counted


def read_text_sheet(source: Source, matrix: Matrix) -> pd.DataFrame:
    """Return the sheet's cells as text, without its empty and unnamed columns."""
    with open_table(source) as table:
        names, lines = table.names, list(table.rows())
        rows = [table.cells(line, pad=True) for line in lines]
        if short := [line.number for line in lines if len(table.split(line)) < extent(names)]:
            source.note(f"took the last cells of {counted(len(short), 'short row')} as empty: line {listing(short)}.")

    if _is_a_sample(names, rows, matrix):
        source.note("there is no header, so the columns are called 'column 1', 'column 2' and so on.")
        names, rows = [""] * len(names), [names, *rows]
    if not rows:
        raise source.error("there is a header, but no samples below it. Export or copy the file again.")

    columns, seen = {}, Counter[str]()
    for position, (name, cells) in enumerate(zip(names, zip(*rows, strict=True), strict=True), start=1):
        if name or any(cells):
            seen[name] += 1
            if name and seen[name] > 1:
                source.note(f"column {position} repeats the name {name!r}, and is called '{name} {position}'.")
                name = f"{name} {position}"
            columns[name or f"column {position}"] = list(cells)
    return pd.DataFrame(columns, dtype=object)


def _is_a_sample(first: Cells, rows: list[Cells], matrix: Matrix) -> bool:
    """Tell whether the first row describes a sample, as the rows below it do."""
    name = first[0]
    if not name or is_id_title(name):
        return False
    below = {row[0] for row in rows}
    return any(name in axis and not below.isdisjoint(axis) for axis in (matrix.columns, matrix.rows))
