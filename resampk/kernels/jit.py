"""The one decorator behind every kernel."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk where that is possible.

    There is no fastmath: sums keep their order, so a value has the same bits on every processor.
    """
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # No folder can be written: compile in every process instead.
        dispatcher._cache = _SharedCache(function)
    return dispatcher


def inline(function: Function) -> Function:
    """Compile `function` as a part of the kernels that call it. It may neither make nor return an array.

    That lets it do without numba's counting of references, which would cost more than its work.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(error_model="numpy", forceinline=True, **options)(function)
    return dispatcher


class _SharedCache(FunctionCache):
    """numba's cache, made safe for a file system that many machines share.

    numba numbers the variants of a function in one index, so processes that compile for different
    processors at once can load each other's code; here each variant has its own index. It also
    overlooks changes to the functions that a kernel calls; here any change to this package counts.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        variant = _digest(repr((sig, target_context.codegen().magic_tuple())).encode())
        name = f"{self._impl.filename_base}.{variant}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, _source_digest())
        compiled = None
        with suppress(Exception):  # Whatever is wrong with a stored kernel, compiling it again is the cure.
            compiled = super().load_overload(sig, target_context)
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            self.flush()
            super().save_overload(sig, data)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _source_digest() -> str:
    return _digest(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


@cache
def _announce_compiling() -> None:
    logging.getLogger("resampk").info("Compiling what this kind of analysis needs. That takes some seconds, once.")
