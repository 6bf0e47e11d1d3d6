"""The memory that this process may still use, and what a run needs."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from resampk.errors import InputError

OWN_CGROUPS, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_BESIDE_THE_LISTS = 0.1  # the bounds' share; a learned template takes the most
_PER_RESAMPLE = 64  # bytes, for the columns and counts with an entry for each
_LIBRARIES = 400_000_000  # bytes of compiled kernels, plots, and tasks' results on their way


def free_memory() -> int:
    """Return the least that is left of the machine, the batch job, every enclosing cgroup, and the address space."""
    own = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available, *_left_in_cgroups(own.rss)]
    if granted := _granted_by_slurm():
        limits.append(granted - own.rss)
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(cap - own.vms)
    return max(0, min(limits))


def _granted_by_slurm() -> int:
    def number(name: str) -> int:
        return int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    return (number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus) << 20


def _left_in_cgroups(resident: int) -> Iterator[int]:
    """Cached files do not count as used, since the kernel gives them up first."""
    lines = ["0::/", "0:memory:/"]
    with suppress(OSError):
        lines += OWN_CGROUPS.read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        root, name = (CGROUPS / "memory", "memory.limit_in_bytes") if controllers else (CGROUPS, "memory.max")
        for group in (own := Path(path.lstrip("/")), *own.parents):
            with suppress(OSError, ValueError):  # There is no such group, or its limit is "max".
                yield int((root / group / name).read_text()) - (_anonymous_in(root / group) or resident)


def _anonymous_in(group: Path) -> int:
    with suppress(OSError):
        if found := re.search(r"^(?:anon|total_rss) (\d+)$", (group / "memory.stat").read_text(), re.MULTILINE):
            return int(found[1])
    return 0


def needed_memory(sizes: Iterable[tuple[int, int]], block_bytes: int = 0) -> int:
    """Return the most that results of these (resamples, k_max) add to the process, up to their report."""
    lists = sum(n_resamples * (12 * k_max * (1 + _BESIDE_THE_LISTS) + _PER_RESAMPLE) for n_resamples, k_max in sizes)
    return int(lists + min(lists, _LIBRARIES) + block_bytes)


def require_memory(sizes: list[tuple[int, int]], block_bytes: int = 0) -> None:
    if (needed := needed_memory(sizes, block_bytes)) > (free := free_memory()):
        (n_resamples, k_max), each = max(sizes), f" for each of {len(sizes)} tests" * (len(sizes) > 1)
        raise InputError(
            f"{n_resamples:,} resamples at k_max={k_max:,}{each} need {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. Lower n_resamples (--resamples) or k_max (--k-max), or ask for more memory."
        )
