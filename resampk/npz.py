"""Reading an .npz file that may be damaged or hostile."""

import os
import tokenize
import zipfile
import zlib
from pathlib import Path

import numpy as np

from resampk.arrays import Array
from resampk.errors import InputError

_MOST_INFLATION = 200  # Ours are not compressed, but a copy that somebody compressed should still open.


def read_arrays(path: str | os.PathLike[str]) -> dict[str, Array]:
    """Return all arrays, each checked against its CRC. Raise `ValueError` if the content is at fault."""
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > _MOST_INFLATION * os.fstat(file.fileno()).st_size:
                raise ValueError("it unpacks to far more than its size")
            return {member.filename.removesuffix(".npy"): _read(archive, member) for member in members}
    except MemoryError:
        raise ValueError("it states a size that does not fit in memory") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        tokenize.TokenError,
        EOFError,
        OSError,
        RuntimeError,
        SyntaxError,
    ) as error:
        raise ValueError(str(error) or "it is cut off") from None


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    with archive.open(member) as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        if stream.read(1):  # zipfile checks the CRC only on reaching the end.
            raise ValueError(f"{member.filename} is longer than it states")
    return array
