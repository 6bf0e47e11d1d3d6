"""The cores and memory that this process may use."""

import os

from dask.system import cpu_count

from resampk.checks import whole_number
from resampk.errors import InputError
from resampk.memory import free_memory

_GRANTED_CPUS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")


def thread_count(n_jobs: int | None) -> int:
    """By default, the fewest of: the affinity mask, the cgroup's quota, and what a batch system has granted."""
    if n_jobs is not None and n_jobs != -1:
        return whole_number("n_jobs", n_jobs)
    granted = (os.environ.get(name, "") for name in _GRANTED_CPUS)
    return min([cpu_count(), *(int(text) for text in granted if text.isdecimal() and int(text))])


def require_memory(n_resamples: int, k_max: int) -> None:
    needed, free = 12 * n_resamples * k_max, free_memory()
    if needed > free:
        raise InputError(
            f"{n_resamples:,} resamples at k_max={k_max:,} need {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. Lower n_resamples (--resamples) or k_max (--k-max)."
        )
