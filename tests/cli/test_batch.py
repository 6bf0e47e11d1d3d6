"""`--cluster`, against stand-ins for each system's commands that record what they are given and run nothing."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

LOOPBACK = next(name for name, found in psutil.net_if_addrs().items() if any(a.address == "127.0.0.1" for a in found))
RUN = f"run x.tsv.gz --labels s.csv --out out --interface {LOOPBACK} --workers 2"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")


@pytest.fixture
def queue(tmp_path, monkeypatch):
    def install(names, script):
        for name in names:
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)

    install(["sbatch", "qsub", "bsub"], f"cat $1 >> {tmp_path}/submitted; echo Job $$; echo $$ >> {tmp_path}/ids")
    install(["scancel", "qdel", "bkill"], f"echo $1 >> {tmp_path}/cancelled")
    install(["lsid"], "echo IBM Spectrum LSF 9.1")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return install


def lines(path):
    return set(path.read_text().split()) if path.exists() else set()


@pytest.mark.parametrize("system", ["slurm", "pbs", "sge", "lsf"])
def test_jobs_get_the_options_and_are_cancelled_after_an_error(command, study, queue, system):
    options = f"--cluster {system} --queue long --time 01:23 --account lab7 --memory 3GB --cores 2 --wait 0.2"
    assert "No worker started" in command(f"{RUN} {options}", code=2).stderr
    script = Path("submitted").read_text()
    assert all(word in script for word in ("long", "01:23", "lab7", "--nthreads 2", "tls://127.0.0.1"))
    assert lines(Path("cancelled")) == lines(Path("ids"))
    assert len(lines(Path("ids"))) == 2
    assert not list(Path().glob(".resampk-keys*"))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_cancels_the_jobs(tmp_path, study, queue, number):
    line = [sys.executable, "-m", "resampk", *RUN.split(), "--cluster", "slurm"]
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True, **restore) as process:
        assert any("Waiting for the first worker" in said for said in process.stderr)
        time.sleep(0.1)
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 128 + number
    assert len(lines(tmp_path / "cancelled")) == 2


def test_a_refused_job_is_an_error(command, study, queue):
    queue(["sbatch"], "echo invalid partition specified >&2; exit 1")
    line = [sys.executable, "-m", "resampk", *RUN.split(), "--cluster", "slurm"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, "invalid partition specified" in done.stderr, "Traceback" in done.stderr) == (
        2,
        True,
        False,
    )


def test_options_that_do_not_go_together(command, study):
    assert "--workers needs --cluster" in command(RUN, code=2).stderr
    assert "needs --workers" in command("run x.tsv.gz --labels s.csv --out out --cluster pbs", code=2).stderr


def test_a_batch_log_gets_plain_lines(command, study, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    said = command("run x.tsv.gz --labels s.csv --out out").stderr
    assert said.count("Resampling: ") == 1
    assert "\r" not in said
