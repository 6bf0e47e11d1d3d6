"""Files that appear whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from resampk.errors import InputError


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
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        if scratch.exists():
            scratch.unlink()


@contextmanager
def atomic_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only once all of them are complete."""
    scratch = folder / f".{secrets.token_hex(8)}.partial"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        for path in sorted(scratch.iterdir()):
            path.replace(folder / path.name)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(folder)) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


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
