"""Which files of a folder resampk wrote. Only those are ever replaced or removed."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from resampk._support.atomic import check_writable
from resampk.errors import InputError, listing
from resampk.results.cases import folder_names

SUMMARY, INDEX = "summary.json", "index.json"
SETS, LONG_TABLE = "gene_sets.tsv", "all_genes.tsv"
FIGURES = ("volcano", "ma", "samples", "library_sizes", "pvalues", "heatmap", "curves", "tradeoff", "fdp")
OF_EVERY_RUN = ["null.npz", "report.html", SUMMARY]
OF_GENES = ["genes.tsv", "bounds.tsv", *OF_EVERY_RUN, *(f"{name}.svg" for name in FIGURES)]
OF_WORDS = ["words.tsv", "curves.svg", *OF_EVERY_RUN]
OF_SEVERAL = ["index.html", LONG_TABLE, INDEX]
FILES = list(dict.fromkeys([*OF_GENES, SETS, *OF_WORDS, *OF_SEVERAL]))


def digest(path: Path) -> str:
    state = path.stat()
    return _digest(path, state.st_ino, state.st_size, state.st_ctime_ns)


@lru_cache(maxsize=1024)
def _digest(path: Path, *_: int) -> str:
    """A folder is checked more than once, and null.npz can be large."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_in(path: Path) -> dict[str, Any]:
    """Return what a summary.json or index.json of ours holds; or nothing, if there is none or it is another's."""
    with suppress(OSError, ValueError, RecursionError):
        record = json.loads(path.read_bytes())
        is_ours = isinstance(record, dict) and {"format_version", "version"} <= set(record)
        if is_ours and ("findings" if path.name == SUMMARY else "results") in record:
            return record
    return {}


def own_files(folder: Path) -> set[Path]:
    """Return the files that the last run left directly in this folder, and that nobody has changed since."""
    own = set()
    for name in (SUMMARY, INDEX):
        if not (record := record_in(folder / name)):
            continue
        digests = record.get("digests")
        if not isinstance(digests, dict):  # Formats 1 and 2 have none, and format 1 lists no files.
            tables = ["words.tsv"] if "min_true" not in record else ["genes.tsv", "bounds.tsv"]
            digests = dict.fromkeys([*OF_EVERY_RUN, *record.get("files", tables)])
        paths = [folder / other for other in FILES if other in digests and (folder / other).is_file()]
        own |= {folder / name, *(path for path in paths if digests[path.name] in (None, digest(path)))}
    return own


def parts_of(folder: Path) -> list[Path]:
    """Return the subfolders that a run of several analyses made. Other results, which a user put there, are not."""
    parts = []
    for path in sorted(folder.glob(f"*/{SUMMARY}")):
        record = record_in(path)
        made_as = record.get("subfolder")
        if record.get("format_version") == 2 and "This is one of " in str(record["findings"]):
            made_as = folder_names([record.get("inputs", {}).get("test")])[0]
        if made_as == path.parent.name and not path.parent.is_symlink():
            parts.append(path.parent)
    return parts


def check_folder(folder: Path, inputs: Iterable[Path | None], names: Iterable[str] = OF_GENES) -> None:
    """Raise `InputError` if these files cannot be written, or would replace one that is not ours."""
    paths = [folder / name for name in names]
    check_writable(paths, [path for path in inputs if path])
    existing = [path for path in paths if path.exists() or path.is_symlink()]
    own = own_files(folder) if existing else set()
    if foreign := [path.name for path in existing if path not in own]:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which resampk did not write, or which has been changed since. Nothing "
            "was replaced. Move that away, or choose another --out."
        )


def earlier_results(folder: Path) -> set[Path]:
    return own_files(folder).union(*map(own_files, parts_of(folder)))


def remove(paths: set[Path]) -> None:
    """Remove results that would pass for the latest run's, and the subfolders that this leaves empty."""
    for path in sorted(paths, key=lambda path: path.name in (SUMMARY, INDEX)):  # The records go last.
        path.unlink(missing_ok=True)
    for path in paths:
        with suppress(OSError):
            path.parent.rmdir()
