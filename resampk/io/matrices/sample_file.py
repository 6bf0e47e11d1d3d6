"""The counts of a single sample, as HTSeq, STAR, salmon, kallisto, RSEM or featureCounts write them."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resampk.data.spelling import fold
from resampk.io.matrices import feature_counts
from resampk.io.matrices.layers import choose_layer
from resampk.io.matrices.strict import column_numbers, note_doubtful_points
from resampk.io.names import is_id_title
from resampk.io.source import Source
from resampk.io.text.delimited import Table, first_lines, without_blanks
from resampk.io.text.lines import Line, read_lines
from resampk.io.text.numbers import is_number
from resampk.io.text.sniffing import COMMENT, Cells, extent, is_text, usual_count

STRANDS = ["unstranded", "forward", "reverse"]


class Program(NamedTuple):
    """What wrote a file: the titles that show it, and those of the counts and lengths. Counts are last by default."""

    name: str
    titles: tuple[str, ...] = ()
    counts: str = ""
    lengths: str = ""


STAR = Program("STAR", tuple(STRANDS))
PLAIN = Program("HTSeq or the like")
SALMON = Program("salmon", ("name", "effectivelength", "numreads"), "numreads", "effectivelength")
KALLISTO = Program("kallisto", ("target_id", "eff_length", "est_counts"), "est_counts", "eff_length")
RSEM = Program("RSEM", ("effective_length", "expected_count"), "expected_count", "effective_length")
_FEATURE_COUNTS = Program("featureCounts", tuple(feature_counts.TITLES))
_OTHER_TITLES = {"stranded_first": "forward", "stranded_second": "reverse"}  # the GDC's, for STAR


class Sample(NamedTuple):
    """`values` has a row for each gene, and one column; or STAR's three, if none was asked for."""

    genes: list[str]
    values: NDArray[np.float64]
    lengths: NDArray[np.float64] | None


def program_of(source: Source) -> Program | None:
    """Tell from a file's first lines what wrote it. None means that it is not one sample's counts."""
    quiet = replace(source, notes=[])
    with closing(read_lines(quiet)) as stream:
        table = _table(quiet, without_blanks(stream))
    return _program(table) if table else None


def read_sample(source: Source, program: Program) -> Sample:
    """Read the counts, or the column that `source.layer` names."""
    with closing(read_lines(source)) as stream:
        table = _table(source, without_blanks(stream))
        if table is None:
            raise source.error("it changed while it was read. Try again.")
        titles = [fold(title) for title in table.names]
        counts = titles.index(program.counts) if program.counts else len(titles) - 1
        if source.layer is not None:
            columns = [table.names.index(choose_layer(source, table.names[1:], default=""), 1)]
        else:
            columns = [titles.index(strand) for strand in STRANDS] if program is STAR else [counts]
        lengths = [titles.index(program.lengths)] if program.lengths and columns == [counts] else []
        ids = titles.index(program.titles[0]) if program in (SALMON, KALLISTO) else 0
        rows = {line.number: table.cells(line) for line in table.rows()}
    numbers = [
        column_numbers(source, table.names[at], [row[at] for row in rows.values()], list(rows))
        for at in columns + lengths
    ]
    values = np.column_stack(numbers[: len(columns)])
    if program in (STAR, PLAIN):
        note_doubtful_points(source, values)
    return Sample([row[ids] for row in rows.values()], values, numbers[-1] if lengths else None)


def _table(source: Source, lines: Iterator[Line]) -> Table | None:
    """Find the rows of numbers, and give them a header if they have none."""
    top = first_lines(lines)
    probe = Table(replace(source, notes=[]), iter(top), strict=True)
    rows = [probe.split(line) for line in top]
    filled = max(map(extent, rows[len(rows) // 2 :]))  # Spreadsheets pad rows with empty cells.
    rows = [row[: max(filled, extent(row))] for row in rows]
    width = usual_count([len(row) for row in rows])
    are_data = [len(row) == width and _is_data(row) for row in rows]
    if not probe.separator or not any(are_data):
        return None
    start = are_data.index(True)
    if 2 * sum(are_data) < len(rows) - start:
        return None
    wide = [at for at in range(start) if len(rows[at]) == width and rows[at][-1] and not rows[at][0].startswith("# ")]
    header = wide[0] if wide and is_id_title(rows[wide[0]][0]) else max(wide, default=None)
    if header is not None:
        titles = [_OTHER_TITLES.get(title, title) or "id" for title in rows[header]]
    elif width == 4 and any(map(is_number, rows[start][1:-1])):
        titles = ["id", *STRANDS]
    elif all(map(is_text, filter(None, rows[start][1:-1]))):  # HTSeq's --additional-attr
        titles = ["id", *[""] * (width - 2), "count"]
    else:
        return None
    end = start if header is None else header
    source.note_skipped([line for line in top[:end] if not line.text.startswith(COMMENT)])
    heading = Line(top[end].number, probe.separator.join(f'"{title}"' for title in titles))
    return Table(source, chain([heading], top[start if header is None else header + 1 :], lines), strict=True)


def _is_data(row: Cells) -> bool:
    has_number = any(cell and not is_text(cell) for cell in row[1:])
    return len(row) > 1 and has_number and bool(row[0]) and not is_id_title(row[0]) and not row[0].startswith(COMMENT)


def _program(table: Table) -> Program | None:
    titles = [fold(title) for title in table.names]
    for program in (STAR, SALMON, KALLISTO, RSEM):
        if set(program.titles) <= set(titles):
            return program
    if tuple(titles[:6]) == _FEATURE_COUNTS.titles:
        return _FEATURE_COUNTS if not any(is_number(cell) for row in table.preview for cell in row[6:-1]) else None
    return PLAIN if not any(titles[1:-1]) else None
