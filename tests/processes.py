"""Child processes that are forked from a server, which has imported the heavy libraries once for all of them."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

import psutil
from click.testing import CliRunner

from resampk.cli import main

IMPORTED = ["distributed", "resampk.api.analyze", "resampk.cli", "resampk.io", "resampk.kernels.dots"]


def start_method():
    """Return the quickest way to start a process that is safe on this system."""
    if sys.platform != "linux":
        return "spawn"
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(IMPORTED)
    forkserver.ensure_running()  # now, since dask would start it with a list of its own
    return "forkserver"


def under_a_memory_cap(folder, *words):
    """Run the command in a process that may grow by 400 MB. Return its exit code and its standard error."""
    with ProcessPoolExecutor(1, multiprocessing.get_context(start_method())) as pool:
        return pool.submit(_capped, folder, list(map(str, words))).result()


def _capped(folder, words):
    import resource

    os.chdir(folder)
    cap = psutil.Process().memory_info().vms + 400_000_000
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    return result.exit_code, result.stderr
