"""Join an expression matrix and its labels into a `Study`."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from resampk._support.keywords import checking_options
from resampk.data.counts import normalised
from resampk.data.matrix import as_matrix
from resampk.data.spelling import fold
from resampk.data.study import Study
from resampk.data.transforms import as_users, check_one_transform, transformed
from resampk.errors import InputError, counted, listing, warn
from resampk.io.formats import check_options, labels_source, read_matrix, read_sheet
from resampk.io.matrices.expression import expression_frame, likely_samples
from resampk.io.matrices.raw_matrix import RawMatrix
from resampk.io.matrices.stored_array import open_array, stored_matrix
from resampk.io.sheets.labels import as_labels, choose_annotation, choose_column, find_column, typed
from resampk.io.sheets.matching import match_samples
from resampk.io.source import FilePath, Source

Axis = Literal["columns", "rows"]


@checking_options()
def read_study(
    expression: FilePath,
    labels: FilePath | None = None,
    column: str | Literal[False] | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    samples_in: Axis | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    cpm: bool = False,
    log2: float | bool | None = None,
    counts: bool = False,
) -> Study:
    """Read an expression matrix and its labels, matching the samples by name.

    Parameters
    ----------
    expression : path
        A table with gene ids in its first column and a column for each sample, as TSV, CSV,
        xlsx or Parquet; or a GCT, RES, GEO series matrix, featureCounts, h5ad, .npy or zarr file.
    labels : path, optional
        A sample sheet: a table with a row for each sample. Or a CLS file.
    column : str, optional
        The column of labels, in any letter case: one of the sheet's, or of the annotations in a
        GCT, GEO or h5ad file. By default the only one that fits; False for none.
    encoding : str, optional
        The encoding of a file that is not recognisably Unicode, such as ``"cp1251"``.
    decimal : {".", ","}, optional
        The decimal mark of a file whose numbers leave it open, as ``1,234`` does.
    samples_in : {"columns", "rows"}, optional
        Where the matrix has its samples. By default where the sheet's names are found,
        and without a sheet, in columns.
    sheet : str, optional
        The worksheet of an xlsx workbook: of the matrix if that is one, otherwise of the labels.
    layer : str, optional
        The layer of an h5ad file, or ``"raw"`` for its ``.raw``. By default ``X``.
    cpm : bool
        Counts per million.
    log2 : float or bool, optional
        log2 of the value plus this offset; True means 1.
    counts : bool
        The values are counts of reads: allow for each sample's size, drop the weak genes, and take logarithms.

    Returns
    -------
    Study
        With the samples in the matrix's order. Whatever was guessed, dropped or merged
        is in its `notes`, and is issued as a `ResampkWarning`.

    Raises
    ------
    InputError
        If a file cannot be read, or could be read in more than one way.
    """
    if samples_in not in (None, "columns", "rows"):
        raise InputError(f"samples_in= (--samples-in) must be 'columns' or 'rows', not {samples_in!r}.")
    source = Source(Path(expression), encoding, decimal, sheet=sheet, layer=layer)
    sheet_source = source if labels is None else labels_source(source, Path(labels))
    check_options(source, sheet_source)
    stored = open_array(source)
    matrix = RawMatrix(np.empty((0, 0)), [], list(stored.samples or ())) if stored else read_matrix(source)
    axis = _sample_axis(matrix, samples_in, source)
    turned = matrix.transposed() if axis == "rows" and not stored else matrix
    table = None if labels is None else read_sheet(sheet_source, turned)

    if stored:
        on_disk, matrix, table = stored.arranged(table, axis, sheet_source)
    elif table is not None:
        matrix, table = match_samples(matrix, table, axis, source, sheet_source)
    else:
        matrix = turned

    has_sheet = table is not None
    if table is None:
        table = pd.DataFrame(index=pd.Index(matrix.columns if stored else likely_samples(matrix), name="sample"))
    if column and not has_sheet and matrix.annotations is None:
        raise source.error(
            f"it has no labels in which to find column {column!r}. Give a sample sheet: labels= (--labels)."
        )
    samples, y = _labelled(_with_annotations(table, matrix), list(table) if has_sheet else None, column, sheet_source)

    if stored:
        X = stored_matrix(on_disk, matrix, samples.index, source)
    else:
        label = None if y is None else str(y.name)
        X = expression_frame(matrix, list(samples.index), source, label=label, explained=list(table.index))
    check_one_transform(counts, cpm, log2)
    raw, X = (X, as_users(normalised(as_matrix(X), y))) if counts else (None, transformed(X, cpm, log2))
    notes = tuple(dict.fromkeys(source.notes))
    for note in notes:
        warn(note)
    inputs = {"expression": source.path, "labels": labels and sheet_source.path, "column": getattr(y, "name", None)}
    inputs |= {"encoding": encoding, "decimal": decimal, "samples_in": samples_in, "sheet": sheet, "layer": layer}
    return Study(X, y, samples, notes, raw, inputs | {"cpm": cpm, "log2": log2, "counts": counts})


def _sample_axis(matrix: RawMatrix, asked: Axis | None, source: Source) -> Axis | None:
    """Return where the `RawMatrix` has its samples, or None if only a sheet can tell."""
    if matrix.samples_in is None:
        return asked
    if asked not in (None, matrix.samples_in):
        raise source.error(f"its format has the samples in {matrix.samples_in}. Leave out samples_in= (--samples-in).")
    return "columns"


def _with_annotations(sheet: pd.DataFrame, matrix: RawMatrix) -> pd.DataFrame:
    """Add the file's own annotations to the sheet, but for those whose names the sheet has."""
    if matrix.annotations is None:
        return sheet
    taken, place = set(map(fold, sheet)), {name: at for at, name in enumerate(matrix.columns)}
    own = matrix.annotations[[name for name in matrix.annotations if fold(name) not in taken]]
    rows = own.iloc[[place[name] for name in sheet.index]]
    return pd.concat([sheet.reset_index(drop=True), rows.reset_index(drop=True)], axis=1).set_axis(sheet.index)


def _labelled(
    sheet: pd.DataFrame, given: list[str] | None, column: str | Literal[False] | None, source: Source
) -> tuple[pd.DataFrame, pd.Series | None]:
    """Return the rows of the sheet that have a label, with proper types, and the labels.

    `given` names the columns that came from a sample sheet, if there is one; the others are the file's own.
    """
    samples = pd.DataFrame({name: typed(sheet[name], source.decimal) for name in sheet}, sheet.index)
    try:
        if column is False or (name := _label_column(samples, given, column, source)) is None:
            return samples, None
        has_label = samples[name].notna()
        if not has_label.any():
            raise InputError(f"column {name!r} is empty. Fill it in, or choose another: column= (--column).")
        # From the text again, so that whole numbers are integers once the gaps are gone.
        y = as_labels(typed(sheet[name][has_label], source.decimal), source.note)
    except InputError as error:
        raise source.error(str(error)) from None

    if len(unlabelled := samples.index[~has_label]):
        source.note(f"left out {counted(len(unlabelled), 'sample')} with no {name!r}: {listing(unlabelled)}.")
    samples = samples[has_label].copy()
    samples[name] = y
    return samples, y


def _label_column(samples: pd.DataFrame, given: list[str] | None, column: str | None, source: Source) -> str | None:
    if column is not None:
        return find_column(samples, column, "file" if given is None else "sample sheet")
    if given is not None:
        return choose_column(samples[given], source.note)
    return None if samples.columns.empty else choose_annotation(samples, source.note)
