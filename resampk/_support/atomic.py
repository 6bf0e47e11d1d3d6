"""Files that appear whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from resampk.errors import InputError

_LOCK = ".lock"


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, keep_existing: bool = False) -> Iterator[BinaryIO]:
    """Open a scratch file that takes the place of `path` once it is complete and on disk.

    With `keep_existing`, of several writers the first to finish wins.
    """
    path = Path(path)
    # Not tempfile: its files are private to their owner, and results are shared within a lab.
    scratch = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with scratch.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if keep_existing:
            with suppress(OSError):  # It exists, or the file system has no links.
                os.link(scratch, path)
        if not (keep_existing and path.exists()):
            scratch.replace(path)
        _flush(path.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        if scratch.exists():
            scratch.unlink()


@contextmanager
def atomic_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose tree of files moves into `folder` only once all of them are complete.

    The scratch folders that killed runs left there are cleared first.
    """
    scratch = folder / f".{secrets.token_hex(8)}.partial"
    try:
        _clear_abandoned(folder)
        scratch.mkdir(parents=True)
        with (scratch / _LOCK).open("wb") as lock:
            _take(lock)
            yield scratch
            _move_into(folder, [path for path in sorted(scratch.iterdir()) if path.name != _LOCK])
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(folder)) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_into(folder: Path, paths: list[Path]) -> None:
    for path in paths:
        target = folder / path.name
        if path.is_dir():
            target.mkdir(exist_ok=True)
            _clear_abandoned(target)
            _move_into(target, sorted(path.iterdir()))
        else:
            _move(path, target)
    _flush(folder)


def _move(path: Path, target: Path) -> None:
    try:
        path.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:  # A subfolder can be a link to another disk.
            raise
        with path.open("rb") as source, atomic_write(target) as file:
            shutil.copyfileobj(source, file)


def _flush(folder: Path) -> None:
    """A rename outlasts a power cut only once its folder is on disk. Not every system can flush a folder."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _take(lock: BinaryIO) -> bool:
    """Lock the file until it is closed or the process ends. Return False if another process has it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # Any other says that this file system has no locks.
            return not isinstance(error, BlockingIOError)
    return True


def _clear_abandoned(folder: Path) -> None:
    for scratch in folder.glob(f".{'[0-9a-f]' * 16}.partial"):
        with suppress(OSError):
            with (scratch / _LOCK).open("ab") as lock:
                is_abandoned = _take(lock)
            if is_abandoned:
                shutil.rmtree(scratch)


@contextmanager
def unless_gone() -> Iterator[None]:
    """Pass over a file that another job has removed. On a network file system, that can show as a stale handle."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ESTALE):
            raise


def check_writable(outputs: list[Path], inputs: list[Path], option: str = "--out") -> None:
    """Raise `InputError` now for what would go wrong on writing, after the long work. Nothing is created."""
    for output in outputs:
        if output.is_dir():
            raise InputError(f"Cannot write {output}: it is a folder.")
        if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
            raise InputError(f"Writing {output} would replace an input. Choose another {option}.")
    for folder in {output.parent for output in outputs}:
        existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        try:
            tempfile.TemporaryFile(dir=existing).close()
        except OSError as error:
            cause = error.strerror if existing.is_dir() else f"{existing} is not a folder"
            raise InputError(f"Cannot write to {folder}: {cause}. Choose another {option}.") from None
