"""Gene sets in GMT format: on each line a name, a description, and the genes."""

import csv
from pathlib import Path

from resampk.errors import counted, listing, warn
from resampk.io.names import tidy
from resampk.io.source import FilePath, Source, excerpt
from resampk.io.text.lines import read_lines


def read_gene_sets(path: FilePath, *, encoding: str | None = None) -> dict[str, list[str]]:
    """Read a GMT file of gene sets.

    Parameters
    ----------
    path : path
    encoding : str, optional
        The encoding of a file that is not recognisably Unicode.

    Returns
    -------
    dict of lists of str
        The gene ids of each set, by its name. A repeated name gets `_2`, `_3`, ...
    """
    source = Source(Path(path), encoding)
    lines = [line for line in read_lines(source) if tidy(line.text).strip("\t,; ") and not line.text.startswith("#")]
    # A spreadsheet may have saved it with its own separator.
    separator = next((mark for mark in "\t;," if sum(mark in line.text for line in lines) > len(lines) / 2), "\t")
    sets: dict[str, list[str]] = {}
    repeats: dict[str, int] = {}
    titles: list[str] = []
    for number, text in lines:
        name, *rest = map(tidy, _split(text, separator))
        if not any(rest) and not sets and len(titles) < len(lines) / 2:
            titles.append(excerpt(text))
            continue
        if not name or not rest:
            raise source.error(
                f"expected a name, a description and genes, between tabs; found {excerpt(text)}.", number
            )
        title = name
        while name in sets:
            repeats[title] = repeats.get(title, 1) + 1
            name = f"{title}_{repeats[title]}"
        sets[name] = list(dict.fromkeys(filter(None, rest[1:])))

    if not any(sets.values()):
        raise source.error("it holds no gene sets: lines of a name, a description and genes, between tabs.")
    if titles:
        source.note(f"skipped {counted(len(titles), 'line')} above the sets: {listing(titles, 2)}.")
    if repeats:
        source.note(f"numbered the sets whose name repeats: {listing(repeats)}.")
    for note in source.notes:
        warn(note)
    return sets


def _split(text: str, separator: str) -> list[str]:
    """Descriptions hold stray quotes, so quotes count only where they are well formed."""
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return text.split(separator)
