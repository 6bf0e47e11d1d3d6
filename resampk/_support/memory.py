"""The memory that this process may still use."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from resampk.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def free_memory() -> int:
    limits = [psutil.virtual_memory().available]
    if (megabytes := os.environ.get("SLURM_MEM_PER_NODE", "")).isdecimal() and int(megabytes):
        limits.append(int(megabytes) << 20)
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(cap - psutil.Process().memory_info().vms)
    return min(limits)


def require_memory(n_resamples: int, k_max: int) -> None:
    needed, free = 12 * n_resamples * k_max, free_memory()
    if needed > free:
        raise InputError(
            f"{n_resamples:,} resamples at k_max={k_max:,} need {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. Lower n_resamples (--resamples) or k_max (--k-max)."
        )
