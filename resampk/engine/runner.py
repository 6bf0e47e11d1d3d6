"""Running a task graph on this machine's threads."""

from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event, Lock
from typing import Any

import dask.threaded

Graph = dict[Hashable, Any]
Collectors = dict[Hashable, Callable[[Any], None]]


class ThreadRunner:
    """dask's threaded scheduler.

    Attributes
    ----------
    threads : int
    stop : Event
        Set on Ctrl-C or an error. Long tasks watch it, since a thread cannot be interrupted.
    """

    def __init__(self, threads: int) -> None:
        self.threads, self.stop, self._lock = threads, Event(), Lock()

    def run(self, graph: Graph, collectors: Collectors) -> None:
        """Compute the keys of `collectors`, and hand each result to its collector, one at a time."""
        sinks = {
            ("collect", i): (partial(self._collect, take), key) for i, (key, take) in enumerate(collectors.items())
        }
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="resampk")
        try:
            dask.threaded.get(graph | sinks, list(sinks), pool=pool)
        except BaseException:
            self.stop.set()
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _collect(self, take: Callable[[Any], None], result: Any) -> None:
        with self._lock:
            take(result)
