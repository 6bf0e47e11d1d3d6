"""`Case`: which of a study's several analyses a result is, and what it is called."""

import re
import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

_MOST_BYTES = 240  # of a name's 255, which leaves room for a number
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


class Case(NamedTuple):
    """A level of the column `by`, and a test. Either is None where the study has only one."""

    level: Any
    test: str | None

    def __str__(self) -> str:
        return ", ".join(str(part) for part in self if part is not None)


def folder_names(cases: Iterable[object]) -> list[str]:
    """Name a folder for each, in signs that every file system takes, and apart even where it ignores case."""
    names: list[str] = []
    for case in cases:
        words = re.sub(r"\s+-\s+", " minus ", str(case)).replace(":", " by ")
        stem = re.sub(r"[^\w+-]+", "_", words).strip("_-")[:80] or "test"
        stem = stem.encode()[:_MOST_BYTES].decode(errors="ignore")
        if sys.platform == "win32" and _DEVICES.fullmatch(stem):
            stem += "_"
        name = stem
        while name.casefold() in map(str.casefold, names):
            name = f"{stem}_{len(names) + 1}" if name == stem else f"{name}_"
        names.append(name)
    return names
