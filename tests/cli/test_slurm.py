"""The sbatch script of the docs, time limits and failing jobs, on a real one-node SLURM that each test starts.

Opt in with RESAMPK_TEST_SLURM=1, as root, with Debian's slurmctld, slurmd, slurm-client and munge installed.
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

import resampk as rk
from tests.naive import assert_same_bits

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not os.environ.get("RESAMPK_TEST_SLURM"), reason="set RESAMPK_TEST_SLURM=1 to run it"),
]

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=20000
PartitionName=batch Nodes=ALL Default=YES State=UP MaxTime=120
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def ask(line):
    return subprocess.run(line.split(), capture_output=True, text=True).stdout.strip()


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.3)


@pytest.fixture
def slurm(monkeypatch):
    with ExitStack() as stack:

        def start(line):
            stack.callback(stack.enter_context(subprocess.Popen(line.split())).terminate)

        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        text = CONFIGURATION.format(
            folder=folder, host=socket.gethostname().split(".")[0], ports=[free_port(), free_port()]
        )
        (folder / "slurm.conf").write_text(text)
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
        files = " ".join(f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed"))
        start(f"munged --foreground --force --socket={folder}/munge.socket {files}")
        wait_until((folder / "munge.socket").exists)
        start("slurmctld -D")
        start("slurmd -D")
        wait_until(lambda: ask("sinfo -h -o %T") == "idle")
        stack.callback(wait_until, lambda: not ask("squeue -h"))
        stack.callback(ask, "scancel --partition=batch")
        yield


@pytest.fixture
def folder(slurm, tmp_path, monkeypatch):
    (folder := tmp_path / "with a space").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__INTERFACE", "lo")
    return folder


def saved(study):
    study.X.T.to_csv("expression.tsv.gz", sep="\t")
    study.samples.to_csv("samples.tsv", sep="\t")
    return rk.read_study("expression.tsv.gz", "samples.tsv", "class")


def run(options):
    line = f"resampk run expression.tsv.gz --labels samples.tsv --seed 0 --out out --cluster slurm {options}"
    return subprocess.run(line.split(), capture_output=True, text=True)


def test_the_documented_job_keeps_within_its_memory_and_leaves_no_workers(folder):
    study = saved(rk.simulate.microarray(7129, 36, rng=0)[0])  # the size of Golub
    docs = (Path(__file__).parents[2] / "docs" / "cluster.md").read_text()
    Path("job.sh").write_text(script := re.search(r"```bash\n(.*?)```", docs, re.DOTALL)[1])

    peak = 0
    with subprocess.Popen(["sbatch", "--wait", "--output=log", "job.sh"]) as job:
        while job.poll() is None:
            for process in psutil.process_iter(["cmdline", "pid"]):
                with suppress(OSError, TypeError):
                    if "expression.tsv.gz" in process.info["cmdline"]:
                        status = Path(f"/proc/{process.pid}/status").read_text()
                        peak = max(peak, int(re.search(r"VmHWM:\s*(\d+)", status)[1]) << 10)
            time.sleep(0.2)
    log = Path("log").read_text()
    print(f"peak: {peak / 1e9:.2f} GB", log)
    assert job.returncode == 0, log
    assert 12 * 143 * 10**6 < peak < int(re.search(r"--mem=(\d+)G", script)[1]) << 30
    assert "Resampling: " in log
    assert "Traceback" not in log
    assert sum("Registered to" in path.read_text() for path in folder.glob("slurm-*.out")) == 2
    wait_until(lambda: not ask("squeue -h"))
    assert_same_bits(rk.load("out/null.npz"), rk.resample(study.X, study.y, n_resamples=1_000_000, rng=0))


def test_a_run_outlives_its_workers_time_limit(folder):
    """The worker is held up, so that the run lasts past the limit on any machine."""
    study = saved(rk.simulate.microarray(rng=0)[0])
    Path("slow.py").write_text(
        "import time\nfrom resampk.engine.block import Block\n"
        "plain = Block.plain = getattr(Block, 'plain', Block.top_lists)\n"
        "def top_lists(*given, **more):\n    time.sleep(3)\n    return plain(*given, **more)\n"
        "Block.top_lists = top_lists\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DASK_JOBQUEUE__SLURM__WORKER_EXTRA_ARGS", "['--preload', 'slow.py']")
        done = run("--workers 1 --walltime 00:01:00 --resamples 400000 --directive --mem-per-cpu=2G")
    print(done.stderr)
    assert done.returncode == 0, done.stderr
    assert any("TIME LIMIT" in path.read_text() for path in folder.glob("slurm-*.out"))
    assert_same_bits(rk.load("out/null.npz"), rk.resample(study.X, study.y, n_resamples=400_000, rng=0, n_jobs=1))


@pytest.mark.parametrize(
    ("options", "prologue", "said"),
    [
        ("--queue absent", [], "sbatch refused a worker's job: sbatch: error: invalid partition"),
        ("--walltime 99:00:00", [], "PartitionTimeLimit"),
        ("", ["load_python", "exit 1"], "load_python: command not found"),
    ],
)
def test_jobs_that_cannot_work_end_the_run(folder, monkeypatch, options, prologue, said):
    saved(rk.simulate.microarray(rng=0)[0])
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__JOB_SCRIPT_PROLOGUE", str(prologue))
    done = run(f"--workers 2 {options}")
    print(done.stderr)
    assert (done.returncode, said in done.stderr, "Traceback" in done.stderr) == (2, True, False)
