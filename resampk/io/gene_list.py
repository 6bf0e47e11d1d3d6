"""Read a set of gene ids."""

from pathlib import Path

from resampk.errors import warn
from resampk.io.names import is_id_title, is_total
from resampk.io.source import FilePath, Source
from resampk.io.text.delimited import open_table
from resampk.io.text.numbers import is_number
from resampk.io.text.sniffing import Cells, find_id_column


def read_gene_list(path: FilePath, *, encoding: str | None = None) -> list[str]:
    """Read gene ids: one on each line, all on one line, or the first column of a table.

    Parameters
    ----------
    path : path
    encoding : str, optional
        The encoding of a file that is not recognisably Unicode.

    Returns
    -------
    list of str
        Each id once, in the file's order.

    Raises
    ------
    InputError
        If the file cannot be read, or names no gene.
    """
    source = Source(Path(path), encoding)
    with open_table(source, spaces=False) as table:
        first = table.split(table.header)
        rows = [table.split(line) for line in table.rows()]

    if _is_header(first, rows):
        column = find_id_column(table.names, table.preview)
        ids = [row[column] for row in rows if column < len(row)]
    elif not rows:
        ids = first
    else:
        ids = [row[0] for row in (first, *rows)]
        if any(any(row[1:]) for row in (first, *rows)):
            source.note("found no header, and took the first cell of every line as a gene id.")

    if ids and is_total(ids[-1]):
        source.note(f"left out what is not a gene: {ids.pop()}.")
    genes = list(dict.fromkeys(filter(None, ids)))
    if not genes:
        raise source.error("it names no genes. Write one id on each line.")
    for note in source.notes:
        warn(note)
    return genes


def _is_header(first: Cells, rows: list[Cells]) -> bool:
    if not first[0] or any(map(is_id_title, first)):
        return True
    # Words above numbers, beside the ids.
    return bool(rows) and any(first[1:]) and not any(map(is_number, first)) and any(map(is_number, rows[0][1:]))
