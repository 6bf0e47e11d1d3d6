"""Read a set of gene ids."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from resampk.io.any_table import table_lines
from resampk.io.names import is_id_title, is_total
from resampk.io.source import FilePath, Source
from resampk.io.text.delimited import Table
from resampk.io.text.numbers import is_number
from resampk.io.text.sniffing import Cells, find_id_column, is_row_counter


def read_gene_list(
    path: FilePath,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    merit: Callable[[list[str]], int] | None = None,
) -> list[str]:
    """Read gene ids: one on each line, all on one line, or a column of a table in any format.

    Parameters
    ----------
    path : path
    encoding : str, optional
        The encoding of a file that is not recognisably Unicode.
    sheet : str, optional
        The worksheet of an xlsx workbook.
    merit : callable, optional
        Says how many of some ids are known. The column with the most is then taken, and else the one titled as ids.

    Returns
    -------
    list of str
        Each id once, in the file's order.

    Raises
    ------
    InputError
        If the file cannot be read, or names no gene.
    """
    source = Source(Path(path), encoding, sheet=sheet)
    with closing(table_lines(source)) as lines:
        table = Table(source, lines, spaces=False)
        first = table.split(table.header)
        rows = [table.split(line) for line in table.rows()]

    has_header = _is_header(first, rows)
    names, rows = (
        (table.names, rows)
        if has_header
        else ([""] * len(first), [first, *rows] if rows else [[cell] for cell in first])
    )
    columns = [[row[at] for row in rows if at < len(row)] for at in range(len(names))]
    titled = [at for at, name in enumerate(names) if is_id_title(name)]
    column = find_id_column(names, rows[:200]) if rows else 0
    column = titled[0] if titled and names[column] and column not in titled else column
    if merit:
        others = [at for at, cells in enumerate(columns) if at != column and not is_row_counter(names[at], cells)]
        column = max([column, *others], key=lambda at: merit(columns[at]))
    ids = columns[column]
    cell = f"cell {column + 1}" if column else "the first cell"
    if not has_header and any(any(row[1:]) for row in rows):
        source.note(f"found no header, and took {cell} of every line as a gene id.")
    elif column and (names[0] or column > 1):
        source.note(f"took the ids from column {names[column]!r}.")

    if ids and is_total(ids[-1]):
        source.note(f"left out what is not a gene: {ids.pop()}.")
    genes = list(dict.fromkeys(filter(None, ids)))
    if not genes:
        raise source.error("it names no genes. Write one id on each line.")
    source.issue_notes()
    return genes


def _is_header(first: Cells, rows: list[Cells]) -> bool:
    if not first[0] or any(map(is_id_title, first)):
        return True
    # Words above numbers, beside the ids.
    return bool(rows) and any(first[1:]) and not any(map(is_number, first)) and any(map(is_number, rows[0][1:]))
