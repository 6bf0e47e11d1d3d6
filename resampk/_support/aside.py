"""A second process for the command, which works on another core meanwhile. Without it, all is done in place."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")

_POOLS: list[ProcessPoolExecutor] = []
_IF_COMPILING: list[tuple[Any, ...]] = []


@contextmanager
def second_process(prepare: Callable[[], object]) -> Iterator[None]:
    """Start it, and have it call `prepare`. It is forked, so this must come before any thread or heavy import."""
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1:
        with suppress(OSError, NotImplementedError):  # Some containers allow no semaphores, or no more processes.
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"), initializer=_follow_parent)
            pool.submit(prepare)
            _POOLS.append(pool)
    try:
        yield
    finally:
        if _POOLS:
            _POOLS.pop().shutdown(wait=False, cancel_futures=True)
            for child in multiprocessing.active_children():
                child.kill()


def _follow_parent() -> None:
    """Leave Ctrl-C to the command, and end with it, however it ends."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threading.Thread(target=watch, daemon=True).start()


def aside(function: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
    """Begin the call in the second process, and return a function that gives its result.

    If there is no such process, or it fails, the call is made here, and only once its result is asked for.
    """
    in_place = partial(function, *arguments)
    try:
        future = _POOLS[0].submit(in_place)
    except (IndexError, RuntimeError):
        return in_place
    return lambda: in_place() if future.exception() else future.result()


def aside_if_compiling(function: Callable[..., object], *arguments: Any) -> None:
    """Begin the call in the second process, but only once this one finds that it has to compile a kernel."""
    _IF_COMPILING[:] = [(function, *arguments)]


def now_compiling() -> None:
    with suppress(IndexError):
        aside(*_IF_COMPILING.pop())
