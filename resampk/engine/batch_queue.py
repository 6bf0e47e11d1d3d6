"""Talking to a batch system: submitting, listing and cancelling jobs, and finding their logs."""

import os
import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

from resampk.engine.batch_systems import SYSTEMS, WorkerJobs
from resampk.errors import ClusterError

_PATIENCE = 60  # seconds, for one command
_LOG_LINES = 12


class BatchQueue:
    """dask-jobqueue writes the scripts. Its own submitting drops LSF's reasons, and never looks at the queue."""

    def __init__(self, jobs: WorkerJobs, job_class: Any, scheduler: str, options: dict[str, Any]) -> None:
        self._jobs, self._class, self._scheduler, self._options = jobs, job_class, scheduler, options

    def submit(self, name: str) -> str:
        """Submit the job of the worker with this name, and return its id."""
        job = self._class(self._scheduler, name=name, **self._options)
        with job.job_file() as path:
            script = job.job_script() if getattr(job, "use_stdin", False) else ""
            done = _run([*shlex.split(job.submit_command), *([] if script else [path])], script)
        if done.returncode or not (found := re.search(job.job_id_regexp, done.stdout)):
            reason = f"{done.stderr.strip()}\n{done.stdout.strip()}".strip() or f"status {done.returncode}"
            raise ClusterError(f"{job.submit_command} refused a worker's job: {reason}")
        return found["job_id"]

    def cancel(self, job_id: str) -> None:
        _run([*shlex.split(self._class.cancel_command), job_id])

    def listing(self) -> dict[str, str] | None:
        """Return each job's line by its id, or None if the system does not answer."""
        done = _run(SYSTEMS[self._jobs.system].listing_command)
        if done.returncode and "No unfinished job" not in done.stdout + done.stderr:
            return None
        return {found[1]: found[0].strip() for found in re.finditer(r"^ *(\d+)\b.*", done.stdout, re.MULTILINE)}

    def is_hopeless(self, line: str) -> bool:
        return bool(re.search(SYSTEMS[self._jobs.system].hopeless, line))

    def log_end(self, job_id: str, since: float) -> str:
        """Return the last lines of the files that the system has named after this job."""
        named = re.compile(rf".*\.[oe]{job_id}|(.*[-_.])?{job_id}(\.(out|err|log)|\..*\.(OU|ER))")
        ends = []
        for path in sorted(Path(self._jobs.configured("log-directory") or ".").glob(f"*{job_id}*")):
            with suppress(OSError):
                if named.fullmatch(path.name) and (stat := path.stat()).st_size and stat.st_mtime > since - _PATIENCE:
                    with path.open("rb") as file:
                        file.seek(max(0, stat.st_size - 8000))
                        lines = file.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
                    ends.append("\n    ".join([f"The end of {path}:", *lines]))
        return "\n".join(ends)


def _run(command: list[str], script: str = "") -> subprocess.CompletedProcess[str]:
    # What this process was granted must not pass for the workers' own.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_MEM_PER_")}
    try:
        return subprocess.run(
            command, input=script, capture_output=True, text=True, errors="replace", env=environment, timeout=_PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
