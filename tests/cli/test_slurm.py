"""The sbatch script of the docs, on a real one-node SLURM that this test starts and stops.

Opt in with RESAMPK_TEST_SLURM=1, as root, with Debian's slurmctld, slurmd, slurm-client and munge installed.
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import resampk as rk
from tests.naive import assert_same_bits

pytestmark = pytest.mark.skipif(not os.environ.get("RESAMPK_TEST_SLURM"), reason="set RESAMPK_TEST_SLURM=1 to run it")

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
PartitionName=batch Nodes=ALL Default=YES State=UP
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


def test_the_documented_job_gets_workers_and_leaves_none(slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__INTERFACE", "lo")
    study, _ = rk.simulate.microarray(rng=0)
    study.X.T.to_csv("expression.tsv.gz", sep="\t")
    study.samples.to_csv("samples.tsv", sep="\t")
    docs = (Path(__file__).parents[2] / "docs" / "cluster.md").read_text()
    Path("job.sh").write_text(re.search(r"```bash\n(.*?)```", docs, re.DOTALL)[1])

    done = subprocess.run(["sbatch", "--wait", "--output=log", "job.sh"], timeout=300)
    log = Path("log").read_text()
    assert done.returncode == 0, log
    assert "Resampling: " in log
    assert "Traceback" not in log
    assert sum("Registered to" in path.read_text() for path in tmp_path.glob("slurm-*.out")) == 2
    wait_until(lambda: not ask("squeue -h"))
    assert_same_bits(rk.load("out/null.npz"), rk.resample(study.X, study.y, n_resamples=1_000_000, rng=0))
