"""What SLURM, PBS, SGE and LSF are asked for, in the words of each, and how their queues are read."""

import getpass
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes

from resampk.errors import InputError

Options = dict[str, Any]  # the keywords of a dask-jobqueue job

_PREFIX = re.compile(r"^\s*#(SBATCH|PBS|BSUB|\$)\s*")
_MEMORY_PER_CPU = re.compile(r"--mem-per-cpu[= ]\s*(\d+)([KMGT]?)", re.IGNORECASE)
_WITH_SECONDS = re.compile(r"(?:(\d+)-)?(\d+):(\d+):(\d+)")


@dataclass(frozen=True)
class WorkerJobs:
    """What to ask for. Each job is one worker; what is None comes from dask's `jobqueue` configuration."""

    system: str
    workers: int
    cores: int | None = None
    memory: str | None = None
    queue: str | None = None
    walltime: str | None = None
    account: str | None = None
    interface: str | None = None
    directives: Sequence[str] = ()
    wait: float | None = None
    checkpoint: Path | None = None

    def configured(self, name: str) -> Any:
        return dask.config.get(f"jobqueue.{self.system}.{name}", None)

    def options(self) -> Options:
        directives = [*(self.configured("job-extra-directives") or ()), *self.directives]
        options = {
            "cores": self.cores or self.configured("cores") or 1,
            "memory": _bytes_in(self.memory) if self.memory else parse_bytes(self.configured("memory") or "4GB"),
            "processes": 1,  # The kernels release the GIL, and threads share a prepared block.
            "queue": self.queue,
            "walltime": self.walltime or self.configured("walltime"),
            SYSTEMS[self.system].account: self.account,
            "interface": self.interface,
            "job_name": "resampk-worker",
            "job_extra_directives": [_PREFIX.sub("", line) for line in directives],
        }
        options |= SYSTEMS[self.system].own_options(self, options)
        return {name: value for name, value in options.items() if value is not None}


def _bytes_in(memory: str) -> int:
    try:
        if re.search("[a-z]", memory, re.IGNORECASE) and (size := parse_bytes(memory)) > 0:
            return size
    except ValueError:
        pass
    raise InputError(f"--memory needs a size with its unit, such as 4GB or 4000MB; got {memory!r}.")


def _for_slurm(jobs: WorkerJobs, options: Options) -> Options:
    """sbatch refuses --mem beside a memory for each CPU or GPU."""
    text = " ".join(options["job_extra_directives"])
    if "--mem-per-" not in text:
        return {}
    own: Options = {"job_directives_skip": [*(jobs.configured("job-directives-skip") or ()), "--mem="]}
    if found := _MEMORY_PER_CPU.search(text):
        own["memory"] = options["cores"] * parse_bytes(f"{found[1]}{found[2] or 'M'}iB")
    return own


def _for_sge(jobs: WorkerJobs, options: Options) -> Options:
    """Cores are the slots of a parallel environment, and memory is by the slot. A site's own names come first."""
    directives, cores = list(options["job_extra_directives"]), options["cores"]
    text = " ".join([*directives, jobs.configured("resource-spec") or ""])
    if cores > 1 and not re.search(r"-pe\b", text):
        directives.append(f"-pe smp {cores}")
    if not re.search(r"(mem|rss|data)\w*=", text):
        directives.append(f"-l mem_free={math.ceil(options['memory'] / cores / 2**20)}M")
    return {"job_extra_directives": directives}


def _for_lsf(jobs: WorkerJobs, options: Options) -> Options:
    """A time limit has no seconds, and a job with no log file mails its output."""
    own: Options = {}
    if found := _WITH_SECONDS.fullmatch(str(options["walltime"])):
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
        own["walltime"] = "{:02}:{:02}".format(
            *divmod(60 * (24 * days + hours) + minutes + math.ceil(seconds / 60), 60)
        )
    if not jobs.configured("log-directory") and not re.search(r"(^| )-oo? ", " ".join(options["job_extra_directives"])):
        own["job_extra_directives"] = [*options["job_extra_directives"], "-o resampk-worker-%J.out"]
    return own


@dataclass(frozen=True)
class BatchSystem:
    """`listing` prints a line for each job, which begins with its id. `hopeless` finds one that will not run again."""

    cluster: str
    account: str
    listing: str
    hopeless: str
    own_options: Callable[[WorkerJobs, Options], Options] = lambda jobs, options: {}

    @property
    def listing_command(self) -> list[str]:
        return [getpass.getuser() if word == "USER" else word for word in self.listing.split()]


_NEVER = (
    r"Partition(Config|\w+Limit)|Max\w*Per(Job|Node)|BadConstraints|NeverSatisfied|launch.failed|Invalid(Account|QOS)"
)
SYSTEMS = {
    "slurm": BatchSystem("SLURMCluster", "account", "squeue -h -a -u USER -o %i,%T,%r", _NEVER, _for_slurm),
    "pbs": BatchSystem("PBSCluster", "account", "qstat -u USER", r"\s[CF]\s"),
    "sge": BatchSystem("SGECluster", "project", "qstat -u USER", r"\sE\w*qw\s", _for_sge),
    "lsf": BatchSystem("LSFCluster", "project", "bjobs -w", r"\s(DONE|EXIT|ZOMBI)\s", _for_lsf),
}
