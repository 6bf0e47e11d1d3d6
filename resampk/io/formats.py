"""Which reader serves which file. A new format is a module and a line in a table here."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from resampk.io.matrix import Matrix
from resampk.io.sheet import read_text_sheet
from resampk.io.source import Source
from resampk.io.text_matrix import read_text_matrix

# Keyed by how a file's name ends. The first match wins, and every name ends with "".
MATRIX_READERS: dict[str, Callable[[Source], Matrix]] = {
    "": read_text_matrix,
}
# A sheet's reader is shown the matrix, for formats that do not name their samples or columns.
SHEET_READERS: dict[str, Callable[[Source, Matrix], pd.DataFrame]] = {
    "": read_text_sheet,
}


def read_matrix(source: Source) -> Matrix:
    """Read an expression matrix in any format."""
    return next(read for end, read in MATRIX_READERS.items() if _ends(source.path, end))(source)


def read_sheet(source: Source, matrix: Matrix) -> pd.DataFrame:
    """Read a sample sheet in any format, as text, with the sample names in one of its columns."""
    return next(read for end, read in SHEET_READERS.items() if _ends(source.path, end))(source, matrix)


def _ends(path: Path, ending: str) -> bool:
    name = path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name
    return name.lower().endswith(ending)
