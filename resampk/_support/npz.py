"""Reading an .npz file that may be damaged or hostile."""

import errno
import lzma
import math
import os
import tokenize
import zipfile
import zlib
from pathlib import Path

import numpy as np

from resampk._support.arrays import Array

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    tokenize.TokenError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
)
_MOST_INFLATION = 200  # Ours are not compressed, but a copy that somebody compressed should still open.


def read_arrays(path: str | os.PathLike[str]) -> dict[str, Array]:
    """Return all arrays, each checked against its CRC.

    Raises `ValueError` if the content is at fault, and `OSError` or `MemoryError` only if the system is.
    """
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                members = archive.infolist()
                if sum(member.file_size for member in members) > _MOST_INFLATION * os.fstat(file.fileno()).st_size:
                    raise ValueError("it unpacks to far more than its size")
                return {member.filename.removesuffix(".npy"): _read(archive, member) for member in members}
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise
            raise ValueError(str(error) or "it is cut off") from None


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    with archive.open(member) as stream:
        np.lib.format.read_magic(stream)
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        # Before any memory is taken. It also makes the read reach the end, where zipfile checks the CRC.
        if not dtype.hasobject and stream.tell() + math.prod(shape) * dtype.itemsize != member.file_size:
            raise ValueError(f"{member.filename} is not of the size that it states")
    with archive.open(member) as stream:
        return np.lib.format.read_array(stream, allow_pickle=False)
