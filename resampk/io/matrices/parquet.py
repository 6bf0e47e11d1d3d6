"""Parquet files, as a matrix or as a sample sheet."""

import numpy as np
import pandas as pd

from resampk.errors import listing
from resampk.io import limits
from resampk.io.container import open_container, packed_size
from resampk.io.matrices.raw_matrix import RawMatrix, TextCells
from resampk.io.names import is_id_title
from resampk.io.sheets.sheet import sheet_of
from resampk.io.source import Source
from resampk.io.text.cells import cell_text
from resampk.io.text.numbers import NumberReader
from resampk.io.text.sniffing import Cells, is_text

MAGIC = b"PAR1\x15"  # With the byte that follows, since PAR1 is also a gene.

_NAME_BYTES = 64  # for the id of a row


def read_parquet_matrix(source: Source) -> RawMatrix:
    """Read a table whose ids are its index, or one of its columns."""
    names, columns, is_indexed = _read(source)
    at = _id_column(names, columns, is_indexed)
    if at is None:
        source.note("no column holds ids, so the rows are numbered from 0.")
        ids = [str(number) for number in range(len(columns[0]))]
    else:
        if at:
            source.note(f"took the ids from column {names[at]!r}.")
        del names[at]
        ids = _texts(columns.pop(at), source)

    values = np.empty((len(columns), len(ids)))
    places, texts = [], []
    for place, column in enumerate(columns):
        if column.dtype.kind in "iuf":
            values[place] = column.to_numpy(float, na_value=np.nan)
            continue
        cells, reader = _texts(column, source), NumberReader(source.decimal)
        reader.learn(cells)
        values[place] = numbers = [reader.read(cell) for cell in cells]  # None becomes NaN
        faults = [row for row, number in enumerate(numbers) if number is None]
        places += [(row, place, row + 1) for row in faults]
        texts += [cells[row] for row in faults]
    rows, positions, lines = np.array(places, np.intp).reshape(-1, 3).T
    return RawMatrix(values.T, ids, names, TextCells(rows, positions, lines, texts))


def read_parquet_sheet(source: Source) -> pd.DataFrame:
    """Return the cells as text, with the index as a column."""
    names, columns, _ = _read(source)
    return sheet_of(names, [_texts(column, source) for column in columns], source)


def _read(source: Source) -> tuple[Cells, list[pd.Series], bool]:
    """Return the names and the columns, and whether the first of them was pandas' index."""
    import pyarrow.parquet

    with open_container(source, "Parquet file") as file:
        layout = pyarrow.parquet.read_metadata(file)
        limits.check_columns(source, layout.num_columns)
        groups = [layout.row_group(at) for at in range(layout.num_row_groups)]
        limits.check_unpacked(source, sum(group.total_byte_size for group in groups), packed_size(source))
        # Runs of one value take no room even before they are compressed, so the cells are counted too.
        # Not from each column's own record: a damaged one makes Arrow abort the process.
        n_rows = max(layout.num_rows, sum(group.num_rows for group in groups))
        needed = n_rows * (8 * layout.num_columns + _NAME_BYTES)
        limits.check_unpacked(source, needed, packed_size(source))
        limits.check_memory(source, 2 * needed)
        # As dictionaries, a long text that is stored once for many rows stays so.
        textual = [field.path for field in layout.schema if field.physical_type == "BYTE_ARRAY"]
        reader = pyarrow.parquet.ParquetFile(file, read_dictionary=textual, page_checksum_verification=True)
        flat = [field.name for field in reader.schema_arrow if not pyarrow.types.is_nested(field.type)]
        if nested := sorted(set(reader.schema_arrow.names) - set(flat)):
            source.note(f"left out the columns that hold lists or records: {listing(nested)}.")
        table = reader.read(flat if nested else None, use_threads=False)
        table.validate(full=True)
        frame = table.to_pandas(use_threads=False)
    if frame.empty:
        raise source.error("its table is empty. Export it again.")

    index = frame.index
    is_indexed = index.name is not None or not index.equals(pd.RangeIndex(len(index)))
    levels = [index.get_level_values(at).to_series() for at in range(index.nlevels if is_indexed else 0)]
    columns = [*levels, *(column for _, column in frame.items())]
    return [cell_text(column.name) for column in columns], columns, is_indexed


def _texts(column: pd.Series, source: Source) -> Cells:
    if isinstance(column.dtype, pd.CategoricalDtype):
        spellings = [*(cell_text(value, source.decimal) for value in column.cat.categories), ""]
        return [spellings[code] for code in column.cat.codes]  # A gap has the code -1.
    return [cell_text(value, source.decimal) for value in column.array]


def _id_column(names: Cells, columns: list[pd.Series], is_indexed: bool) -> int | None:
    """Return the column of ids. An unnamed index of numbers may only be what is left of the row numbers."""

    def is_wordy(column: pd.Series) -> bool:
        return column.dtype.kind == "O" and any(is_text(cell_text(value)) for value in column.iloc[:200])

    if is_id_title(names[0]) or is_wordy(columns[0]) or (is_indexed and names[0]):
        return 0
    titled = (at for at, name in enumerate(names) if is_id_title(name))
    wordy = (at for at, column in enumerate(columns) if is_wordy(column))
    return next(titled, 0 if is_indexed else next(wordy, None))
