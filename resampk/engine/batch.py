"""Workers from a batch system, through dask-jobqueue."""

import signal
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from shutil import which
from typing import Any

import dask

from resampk._support.checks import one_of, whole_number
from resampk._support.extras import import_extra
from resampk.errors import ClusterError, InputError

SYSTEMS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}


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


@contextmanager
def batch_client(jobs: WorkerJobs) -> Iterator[Any]:
    """Submit the jobs and yield a client of their scheduler. Leaving the block, in any way, cancels them."""
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    jobqueue, distributed = (import_extra(name, "cluster", "--cluster") for name in ("dask_jobqueue", "distributed"))
    if signal.getsignal(signal.SIGINT) is not on_ctrl_c:  # Importing dask-jobqueue makes Ctrl-C exit with success.
        signal.signal(signal.SIGINT, on_ctrl_c)
    kind, count = getattr(jobqueue, one_of("--cluster", jobs.system, SYSTEMS)), whole_number("--workers", jobs.workers)
    if not which(command := kind.job_cls.submit_command):
        raise InputError(f"--cluster {jobs.system} needs the command {command}, which is not on the PATH.")
    with ExitStack() as stack:
        options = _job_options(jobs) | _security(distributed, stack)
        try:
            cluster = stack.enter_context(kind(**options))
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
            cluster.sync(_submit, cluster, count, distributed.Status)
        except (RuntimeError, ValueError, TypeError) as error:
            raise ClusterError(f"Cannot start workers on {jobs.system}: {error}".strip()) from None
        if jobs.wait is not None:
            try:
                client.wait_for_workers(1, timeout=jobs.wait)
            except TimeoutError:
                raise ClusterError(
                    f"No worker started within {jobs.wait:g} s. See the queue, and their logs."
                ) from None
        yield client


async def _submit(cluster: Any, count: int, status: Any) -> None:
    """Submit the jobs and wait for that. Left to itself, dask logs a refusal and then waits for ever."""
    for _ in range(count):
        cluster.worker_spec.update(cluster.new_worker_spec())
    try:
        await cluster
    finally:
        for job in cluster.workers.values():
            if job.status is status.created:
                job.status = status.failed


def _job_options(jobs: WorkerJobs) -> dict[str, Any]:
    def configured(name: str) -> Any:
        return dask.config.get(f"jobqueue.{jobs.system}.{name}", None)

    options = {
        "cores": jobs.cores or configured("cores") or 1,
        "memory": jobs.memory or configured("memory") or "4GB",
        "processes": 1,  # The kernels release the GIL, and threads share a prepared block.
        "queue": jobs.queue,
        "walltime": jobs.walltime,
        "account" if jobs.system in ("slurm", "pbs") else "project": jobs.account,
        "interface": jobs.interface,
        "job_name": "resampk-worker",
        "job_extra_directives": [*(configured("job-extra-directives") or ()), *jobs.directives],
        "worker_extra_args": [*(configured("worker-extra-args") or ()), "--no-dashboard"],
        "scheduler_options": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        | (configured("scheduler-options") or {}),
    }
    return {name: value for name, value in options.items() if value is not None}


def _security(distributed: Any, stack: ExitStack) -> dict[str, Any]:
    """An open scheduler runs code for anyone who can reach it, so use the user's TLS settings or else new keys."""
    if (security := distributed.Security()).tls_ca_file:
        return {"security": security}
    import_extra("cryptography", "cluster", "--cluster")
    private = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".resampk-keys-", dir="."))).absolute()
    new, cert, key = distributed.Security.temporary(), private / "cert.pem", private / "key.pem"
    cert.write_text(new.tls_ca_file)
    key.write_text(new.tls_worker_key)
    files = {f"tls_{role}_{path.stem}": str(path) for role in ("client", "scheduler", "worker") for path in (cert, key)}
    return {"security": distributed.Security(require_encryption=True, tls_ca_file=str(cert), **files)}
