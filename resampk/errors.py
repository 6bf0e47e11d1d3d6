"""How resampk says that something is wrong, or worth knowing."""

import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = str(Path(__file__).parent / "_")[:-1]


class InputError(ValueError):
    """The data, a file or an argument cannot be used. The message names the cause."""


class ClusterError(ConnectionError):
    """The dask scheduler or its workers cannot be reached, or were lost."""


class ResampkWarning(UserWarning):
    """Something was guessed, dropped or merged, or limits what the result can show."""


def warn(message: str) -> None:
    """Issue a `ResampkWarning` that points at the caller's line, not at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ResampkWarning, stacklevel=level)


@contextmanager
def showing_log() -> Iterator[None]:
    """Show on standard error what resampk logs meanwhile, such as that it compiles, or waits for workers."""
    log, handler = logging.getLogger("resampk"), logging.StreamHandler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Name the first few items for a message, and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Say '1 row' or '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
