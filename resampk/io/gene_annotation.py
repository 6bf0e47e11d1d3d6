"""A table that describes the genes, such as a GEO platform's, joined to what the matrix says of them."""

from collections.abc import Iterator
from contextlib import closing

import pandas as pd

from resampk.data.annotation import is_id_like, plain_id, tidied
from resampk.errors import InputError, counted, listing
from resampk.io.any_table import table_lines
from resampk.io.names import is_id_title
from resampk.io.sheets.labels import find_column
from resampk.io.sheets.sheet import sheet_of
from resampk.io.source import Source
from resampk.io.text.delimited import Table
from resampk.io.text.lines import Line
from resampk.io.text.numbers import is_number
from resampk.io.text.row_numbers import MADE_UP_TITLE, holds_numeric_ids, is_numbering, may_number_rows
from resampk.io.text.sniffing import is_row_counter


def joined(own: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Add the file's columns to a matrix's own annotation, through whichever ids the two share most of."""
    table = _read(source)
    ours = [own.index.to_series(), *(column for _, column in own.items())]
    ours = [column.astype(str).map(plain_id) for column in ours]
    keys = {name: cells.map(plain_id) for name, cells in table.items()}
    numbered = [name for name, cells in table.items() if may_number_rows(name, list(cells))]

    def merit(name: str, ids: pd.Series) -> float:
        """Row numbers match ids that are numbers by chance, so they must find over twice as many."""
        return float(ids.isin(set(keys[name]) - {""}).sum()) / (2.01 if name in numbered else 1)

    name, ids = max(((name, ids) for ids in ours for name in keys), key=lambda pair: merit(*pair))
    found = ids.isin(set(keys[name]) - {""})
    if not found.any():
        raise source.error(
            f"none of its columns holds the matrix's ids, which are like {listing(map(repr, own.index[:3]))}. Its "
            f"first has {listing(map(repr, table.iloc[:3, 0]))}."
        )
    if not found.all():
        source.note(
            f"its column {name!r} lacks {counted(int((~found).sum()), 'gene')} of the matrix: "
            f"{listing(own.index[~found], 3)}."
        )
    has_numeric_ids = any(holds_numeric_ids(title, list(cells)) for title, cells in table.items())
    counters = [title for title in numbered if has_numeric_ids or is_numbering(list(table[title]))]
    if name in counters:
        source.note(f"joined it by the numbers in {name!r}. If they only number its rows, remove that column.")
    rest = table.drop(columns=[name, *counters]).set_axis(keys[name])
    if rest.index.has_duplicates:  # BioMart has a row for each pair of ids.
        rest = rest.groupby(level=0).agg(lambda cells: " /// ".join(dict.fromkeys(filter(None, cells))))
    rest = rest.reindex(ids).set_axis(own.index)
    return pd.concat([rest, own.drop(columns=rest.columns, errors="ignore")], axis=1)


def with_other_ids(annotation: pd.DataFrame, title: str, source: Source) -> pd.DataFrame:
    """Make `source.id_column` the index. The ids so far, which stood under `title`, become a column."""
    try:
        name = find_column(annotation.assign(**{title: ""}), str(source.id_column), "matrix's annotation")
    except InputError as error:
        raise source.error(f"id_column= (--id-column): {error}") from None
    if name == title:
        return annotation
    cells = tidied(annotation[[name]])
    ids = pd.Series("" if cells is None else cells.iloc[:, 0].to_numpy(), annotation.index)
    if (empty := ids == "").any():
        source.note(f"{counted(int(empty.sum()), 'gene')} with no {name!r} keep their {title!r}.")
    return annotation.assign(**{title: annotation.index}).set_axis(
        pd.Index(ids.mask(empty, annotation.index.to_series()), name="gene")
    )


def _read(source: Source) -> pd.DataFrame:
    with closing(table_lines(source)) as lines:
        table = Table(source, _without_soft_lines(lines), spaces=False)
        rows = [table.cells(line, pad=True) for line in table.rows()]
    if not rows or len(table.names) < 2:
        raise source.error("an annotation needs a header, a column of the matrix's ids, and others beside it.")
    cells = sheet_of(table.names, zip(*rows, strict=True), source)

    # The ids stand first, or behind the row numbers.
    first = next((name for name in cells if not may_number_rows(name, list(cells[name]))), None)
    is_open = first == cells.columns[0] or is_numbering(list(cells.iloc[:, 0])) or MADE_UP_TITLE.fullmatch(first or "")
    leading = {cells.columns[0], first if is_open else None}

    def is_wanted(name: str) -> bool:
        """Positions and lengths would match ids that are numbers by chance."""
        is_measure = all(is_number(cell) for cell in cells[name][:200] if cell) and name not in leading
        return not is_row_counter(name, list(cells[name])) and (is_id_like(name) or is_id_title(name) or not is_measure)

    return cells[[name for name in cells if is_wanted(name)] or list(cells)]


def _without_soft_lines(lines: Iterator[Line]) -> Iterator[Line]:
    """GEO describes a platform and its columns above the table, and a family's file goes on after it."""
    for line in lines:
        if line.text.lower().startswith("!platform_table_end"):
            return
        if not (line.text.startswith(("^", "!")) or (line.text.startswith("#") and " = " in f"{line.text} ")):
            yield line
