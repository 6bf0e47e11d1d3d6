"""Binary files that a library reads: recognising them, unpacking them, and reporting their damage."""

import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from resampk.errors import InputError
from resampk.io.source import Source, excerpt
from resampk.io.text.lines import unpacked


def begins_with(source: Source, magic: bytes | tuple[bytes, ...]) -> bool:
    """Tell whether the file, once unpacked, begins with these bytes, or any of these."""
    # A look would use up a pipe. Unlike Path.is_file, this leaves a forbidden folder for the reader to report.
    if not os.path.isfile(source.path):  # noqa: PTH113
        return False
    with unpacked(source) as stream:
        return stream.read(16).startswith(magic)


@contextmanager
def open_container(source: Source, kind: str) -> Iterator[IO[bytes]]:
    """Open the file for random access, and turn whatever its library raises into an `InputError`."""
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(unpacked(source))
        if not isinstance(getattr(file, "raw", None), io.FileIO):  # A compressed stream cannot seek.
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            file = copy
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They concern styles and old versions, not the numbers.
                yield file
        except InputError:
            raise
        except MemoryError:
            raise source.error("it does not fit in memory. A matrix in .npy or zarr is read in blocks.") from None
        except Exception as error:  # Each library raises errors of many kinds for a damaged file.
            raise source.error(
                f"this {kind} is cut off or damaged ({excerpt(str(error), 100)}). Copy or export it again."
            ) from None


def packed_size(source: Source) -> int:
    """Return the bytes that the file takes on disk."""
    return source.path.stat().st_size
