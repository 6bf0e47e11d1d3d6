"""A file being read, with what the user said about it and what we have to say about it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from resampk.errors import InputError, counted, warn

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    """What every reader is given.

    `encoding` and `decimal` only settle what a file leaves open, so that one pair of
    options serves a matrix and a sheet that were saved by different programs.
    """

    path: Path
    encoding: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None  # of a workbook
    layer: str | None = None  # of an h5ad file, or the assay of an R object
    r_object: str | None = None
    id_column: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal= (--decimal) must be '.' or ',', not {self.decimal!r}.")
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"encoding= (--encoding) is {self.encoding!r}, which is not a known text encoding. "
                "Examples are utf-8, cp1252, cp1251, gbk and cp932."
            ) from None

    def note(self, message: str) -> None:
        """Record something that was guessed, dropped or merged."""
        self.notes.append(f"{self.path}: {message}")

    def issue_notes(self) -> None:
        for note in self.notes:
            warn(note)

    def note_skipped(self, lines: Sequence[tuple[int, str]]) -> None:
        """Record the lines, if any, that stand above a table."""
        if lines:
            self.note(f"skipped {counted(len(lines), 'line')} above the table, from {excerpt(lines[0][1])}.")

    def error(self, message: str, line: int | None = None) -> InputError:
        """Make an error that says where it was found."""
        return InputError(f"{self.path}, line {line}: {message}" if line else f"{self.path}: {message}")


def excerpt(text: str, most: int = 40) -> str:
    """Quote a file's text for a message: short, and with control characters made visible."""
    return repr(text if len(text) <= most else text[:most] + "...")
