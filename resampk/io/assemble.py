"""Join an expression matrix and its labels into a `Study`."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from resampk.errors import InputError, listing, warn
from resampk.io.arrays import open_array, stored_matrix
from resampk.io.expression import expression_frame, likely_samples
from resampk.io.formats import read_matrix, read_sheet
from resampk.io.labels import as_labels, choose_column, find_column, typed
from resampk.io.matching import match_samples
from resampk.io.matrix import Matrix
from resampk.io.source import FilePath, Source, counted
from resampk.study import Study


def read_study(
    expression: FilePath,
    labels: FilePath | None = None,
    column: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    samples_in: Literal["columns", "rows"] | None = None,
) -> Study:
    """Read an expression matrix and its labels, matching the samples by name.

    Parameters
    ----------
    expression : path
        A TSV or CSV file, compressed or not, with gene ids in its first column and a
        column for each sample.
    labels : path, optional
        A sample sheet: a table with a row for each sample.
    column : str, optional
        The sheet's column of labels, in any letter case. By default the only one that fits.
    encoding : str, optional
        The encoding of a file that is not recognisably Unicode, such as ``"cp1251"``.
    decimal : {".", ","}, optional
        The decimal mark of a file whose numbers leave it open, as ``1,234`` does.
    samples_in : {"columns", "rows"}, optional
        Where the matrix has its samples. By default where the sheet's names are found,
        and without a sheet, in columns.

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
    source = Source(Path(expression), encoding, decimal)
    # The two sources share one list of notes.
    sheet_source = source if labels is None else replace(source, path=Path(labels))
    stored = open_array(source)
    matrix = Matrix(np.empty((0, 0)), [], list(stored.samples or ())) if stored else read_matrix(source)
    sheet = matrix.annotations if labels is None else read_sheet(sheet_source, matrix)

    if stored:
        on_disk, matrix, sheet = stored.arranged(sheet, samples_in, sheet_source)
    elif sheet is not None:
        matrix, sheet = match_samples(matrix, sheet, samples_in, source, sheet_source)
    elif samples_in == "rows":
        matrix = matrix.transposed()

    if sheet is not None:
        samples, y = _labelled(sheet, column, sheet_source)
    elif column is not None:
        raise source.error(
            f"it has no labels in which to find column {column!r}. Give a sample sheet: labels= (--labels)."
        )
    else:
        names = matrix.columns if stored else likely_samples(matrix)
        sheet = samples = pd.DataFrame(index=pd.Index(names, name="sample"))
        y = None

    if stored:
        X = stored_matrix(on_disk, matrix, samples.index, source)
    else:
        label = None if y is None else str(y.name)
        X = expression_frame(matrix, list(samples.index), source, label=label, explained=list(sheet.index))
    notes = tuple(dict.fromkeys(source.notes))
    for note in notes:
        warn(note)
    return Study(X, y, samples, notes)


def _labelled(sheet: pd.DataFrame, column: str | None, source: Source) -> tuple[pd.DataFrame, pd.Series]:
    """Return the rows of the sheet that have a label, with proper types, and the labels."""
    samples = pd.DataFrame({name: typed(sheet[name], source.decimal) for name in sheet}, sheet.index)
    try:
        name = choose_column(samples, source.note) if column is None else find_column(samples, column)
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
