"""How resampk says that something is wrong, or worth knowing."""

import contextlib
import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent / "_")[:-1]


class InputError(ValueError):
    """The data, a file or an argument cannot be used. The message names the cause."""


class ClusterError(ConnectionError):
    """The dask scheduler or its workers cannot be reached, or were lost."""


class ResampkWarning(UserWarning):
    """Something was guessed, dropped or merged, or limits what the result can show."""


class CaveatWarning(ResampkWarning):
    """The data show what must be read with any claim. The result keeps it, and shows it beside each."""


_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_MUTED = ContextVar("muted", default=False)
_SUBJECT = ContextVar("subject", default="")


@contextmanager
def collecting_notes(*, muted: bool = False) -> Iterator[list[str]]:
    """Keep the warnings of this thread in the list yielded, and issue each only once, or if `muted` not at all."""
    outer = None if muted else _NOTES.get()
    notes: list[str] = [] if outer is None else outer
    tokens = _NOTES.set(notes), _MUTED.set(muted or _MUTED.get())
    try:
        yield notes
    finally:
        _NOTES.reset(tokens[0])
        _MUTED.reset(tokens[1])


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin this thread's warnings with what they are about, such as one of several cell types."""
    token = _SUBJECT.set(f"{subject}: " if subject else "")
    try:
        yield
    finally:
        _SUBJECT.reset(token)


def warn(message: str, category: type[ResampkWarning] = ResampkWarning) -> None:
    """Issue a `ResampkWarning` that points at the caller's line, not at ours."""
    notes, message = _NOTES.get(), _SUBJECT.get() + message
    if _MUTED.get() or message in (notes or ()):
        return
    if notes is not None and category is ResampkWarning:
        notes.append(message)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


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


def agreeing(count: int, predicate: str) -> str:
    """Make a predicate in the plural, such as 'differ from 0', agree with a count."""
    verb, space, rest = predicate.partition(" ")
    singular = {"are": "is", "have": "has"}.get(verb, f"{verb}es" if verb.endswith("s") else f"{verb}s")
    return f"{singular}{space}{rest}" if count == 1 else predicate
