"""Find the samples of a sheet in a matrix, by name."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from resampk.data.spelling import fold
from resampk.errors import counted, listing
from resampk.io.matrices.raw_matrix import RawMatrix
from resampk.io.names import is_id_title
from resampk.io.source import Source
from resampk.io.text.numbers import is_number

_NAME_COLUMNS = 100  # no sheet has its sample names further right, unless under a telling title
ALIGNMENT_FILE = re.compile(r"\.(bam|sam|cram)$", re.IGNORECASE)
# What aligners and the steps after them add to the name of a sample.
_PROCESSED = re.compile(r"[._-]?aligned\.(\w+\.)?out.*|([._-](sort(ed)?|(de|rm|mark)dup|aligned|filtered))+$")


@dataclass(frozen=True)
class _Match:
    """One column of the sheet, with its spelling of each name that it shares with the matrix."""

    column: str
    spelling: dict[str, str]


def match_samples(
    matrix: RawMatrix, sheet: pd.DataFrame, samples_in: str | None, source: Source, sheet_source: Source
) -> tuple[RawMatrix, pd.DataFrame]:
    """Return the matrix with samples in columns, and the sheet indexed by them, in their order."""
    axes = {"columns": matrix.columns, "rows": matrix.rows}
    matches = {axis: _best_match(sheet, axes[axis]) for axis in ([samples_in] if samples_in else axes)}
    shares = {axis: _share(match, axes[axis]) for axis, match in matches.items()}
    axis = max(shares, key=shares.__getitem__)
    if not shares[axis]:
        column = next((name for name in sheet if is_id_title(str(name))), sheet.columns[0])
        raise sheet_source.error(
            f"none of its samples is in {source.path}. Its column {column!r} has "
            f"{listing(map(repr, sheet[column]), 3)}, but the matrix's {axis} are "
            f"{listing(map(repr, axes[axis]), 3)}. Samples are matched by name: use the same in both files."
        )
    if len(shares) == 2 and shares["rows"] == shares["columns"]:
        raise source.error(
            f"both its rows and its columns are named like the samples in {sheet_source.path}. "
            "Say which are the samples with samples_in='columns' or 'rows' (--samples-in)."
        )
    if axis == "rows":
        matrix = matrix.transposed()
        if not samples_in:
            source.note("the samples are in rows, so the columns were read as genes.")
    return matrix, _rows_of(sheet, matches[axis], matrix.columns, sheet_source)


def _best_match(sheet: pd.DataFrame, names: Sequence[str]) -> _Match:
    columns = [str(c) for at, c in enumerate(sheet.columns) if at < _NAME_COLUMNS or is_id_title(str(c))]
    pair = _pairing(names)
    matches = (_Match(column, pair(sheet[column].tolist())) for column in columns)

    def merit(match: _Match) -> tuple[bool, int, bool]:
        # When samples are numbered, a column of row numbers or ages can match more of them by chance.
        titled = is_id_title(match.column)
        return titled and len(match.spelling) > len(sheet) / 2, len(match.spelling), titled

    return max(matches, key=merit)


def _share(match: _Match, names: Sequence[str]) -> float:
    """Return the share of these names that the sheet has, or 0 if that looks like chance."""
    share = len(match.spelling) / max(len(set(names) - {""}), 1)
    # Gene ids are often numbers, and so are ages and batches.
    by_chance = share < 0.5 and all(map(is_number, match.spelling)) and not is_id_title(match.column)
    return 0 if by_chance else share


def _pairing(names: Sequence[str]) -> Callable[[Sequence[str]], dict[str, str]]:
    """Make a function that pairs these names with a sheet's: exactly, or where only one can be meant."""
    exact = set(names) - {""}
    by_fold = _grouped(exact, fold)
    files = [name for name in exact if ALIGNMENT_FILE.search(name)]
    attempts = [(fold, by_fold), (_as_r_names_it, by_fold)]
    attempts += [(fold, _grouped(files, shorten)) for shorten in (_file_name, _file_stem, _sample_of_file) if files]

    def pair(cells: Sequence[str]) -> dict[str, str]:
        spelling = {cell: cell for cell in cells if cell in exact}
        for simplify, by_key in attempts:
            keys = {cell: simplify(cell) for cell in set(cells) - {"", *spelling.values()}}
            uses = Counter(keys.values())
            for cell, key in keys.items():
                free = [name for name in by_key.get(key, ()) if name not in spelling]
                if len(free) == uses[key] == 1:
                    spelling[free[0]] = cell
        return spelling

    return pair


def _grouped(names: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return groups


def _file_name(path: str) -> str:
    return re.split(r"[/\\]", fold(path))[-1]


def _file_stem(path: str) -> str:
    return ALIGNMENT_FILE.sub("", _file_name(path))


def _sample_of_file(path: str) -> str:
    return _PROCESSED.sub("", _file_stem(path))


def _as_r_names_it(name: str) -> str:
    """Spell a name as R's read.table does in a header: 1-a becomes X1.a."""
    name = re.sub(r"[^\w.]", ".", fold(name))
    return f"x{name}" if re.match(r"[\d_]", name) else name


def _rows_of(sheet: pd.DataFrame, match: _Match, names: Sequence[str], source: Source) -> pd.DataFrame:
    found = [name for name in dict.fromkeys(names) if name in match.spelling]
    wanted = [match.spelling[name] for name in found]
    if respelled := [f"{cell!r} to {name!r}" for name, cell in zip(found, wanted, strict=True) if name != cell]:
        source.note(f"matched sample names that the matrix spells differently: {listing(respelled, 3)}.")

    is_wanted = sheet[match.column].isin(wanted)
    if extra := [name or "(no name)" for name in sheet[match.column][~is_wanted]]:
        source.note(f"left out {counted(len(extra), 'row')} that the matrix does not have: {listing(extra)}.")
    sheet = sheet[is_wanted]

    if sheet[match.column].duplicated().any():
        repeated = sheet[match.column][sheet.duplicated()].unique()
        sheet = sheet.drop_duplicates()
        if len(torn := sheet[match.column][sheet[match.column].duplicated()].unique()):
            raise source.error(
                f"column {match.column!r} names {listing(torn)} more than once, in rows that differ. "
                "Keep one row for each sample."
            )
        source.note(f"merged the identical rows of {listing(repeated)}.")
    return sheet.set_index(match.column).loc[wanted].set_axis(pd.Index(found, name="sample"))
