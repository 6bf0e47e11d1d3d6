"""`--cluster`, against stand-ins for each system's commands that record what they are given."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Security

import resampk as rk
from resampk.engine import layout, worker_pool
from resampk.engine.tallies import TopTally
from tests.naive import assert_same_bits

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
    install(["squeue", "qstat", "bjobs"], f"cat {tmp_path}/ids")
    monkeypatch.setattr(worker_pool, "QUEUE_SECONDS", 0.2)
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


@pytest.mark.slow_except("SIGINT")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP"])
def test_a_signal_cancels_the_jobs(tmp_path, study, queue, interruptible, name):
    number = signal.Signals[name]
    line = [sys.executable, "-m", "resampk", *RUN.split(), "--cluster", "slurm"]
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert any("Waiting for the first worker" in said for said in process.stderr)
        time.sleep(0.1)
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 128 + number
    assert len(lines(tmp_path / "cancelled")) == 2


@pytest.mark.slow
def test_a_refused_job_is_an_error(command, study, queue):
    queue(["sbatch"], "echo invalid partition specified >&2; exit 1")
    line = [sys.executable, "-m", "resampk", *RUN.split(), "--cluster", "slurm"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, "invalid partition specified" in done.stderr, "Traceback" in done.stderr) == (
        2,
        True,
        False,
    )


def test_lsfs_reason_is_not_thrown_away(command, study, queue):
    queue(["bsub"], "echo No such queue >&2; exit 255")
    assert "bsub refused a worker's job: No such queue" in command(f"{RUN} --cluster lsf", code=2).stderr


@pytest.mark.parametrize(
    ("options", "present", "absent"),
    [
        (["slurm", "--directive", "#SBATCH --mem-per-cpu=2G"], "\n#SBATCH --mem-per-cpu=2G", "--mem="),
        (["slurm", "--directive", "--mem-per-cpu=1024"], "--memory-limit 2.00GiB", "--mem="),
        (["slurm", "--directive", " #SBATCH --qos=long"], "--mem=4G", "#SBATCH #"),
        (["sge", "--memory", "4GiB"], "#$ -pe smp 2\n#$ -l mem_free=2048M", "None"),
        (["sge", "--directive", "#$ -pe threads 2", "--directive", "-l h_vmem=9G"], "\n#$ -pe threads", "smp|mem_free"),
        (["lsf", "--walltime", "1-01:30:01"], "#BSUB -W 25:31\n", "None"),
        (["lsf", "--walltime", "90"], "#BSUB -W 90\n#BSUB -o resampk-worker-%J.out", "None"),
    ],
)
def test_each_system_is_asked_in_its_own_words(command, study, queue, options, present, absent):
    command(f"{RUN} --cores 2 --wait 0 --cluster", *options, code=2)
    assert present in (script := Path("submitted").read_text())
    assert not re.search(absent, script)


@pytest.mark.parametrize("memory", ["4000", "lots", "0GB"])
def test_memory_needs_a_unit(command, study, queue, memory):
    assert "with its unit" in command(f"{RUN} --cluster slurm --memory {memory}", code=2).stderr
    assert not Path("submitted").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "listing", "said"),
    [
        ("slurm", "true", "left the queue, and wrote no log"),
        ("slurm", "sed s/$/,PENDING,PartitionTimeLimit/ ids", "PartitionTimeLimit"),
        ("sge", "sed 's/$/ 0.5 resampk-wo lab7 Eqw 01:02/' ids", "Eqw"),
        ("pbs", "sed 's/$/.server lab7 batch 00:00 C 00:00/' ids", "stayed in the queue"),
        ("lsf", "echo No unfinished job found >&2; exit 255", "left the queue"),
    ],
)
def test_jobs_that_never_start_end_the_run(command, study, queue, system, listing, said):
    queue(["squeue", "qstat", "bjobs"], listing)
    error = command(f"{RUN} --cluster {system}", code=2).stderr
    assert said in error
    assert "--checkpoint DIR" in error


@pytest.mark.slow
def test_a_silent_queue_is_not_taken_for_an_empty_one(command, study, queue):
    queue(["squeue"], "echo Unable to contact slurm controller >&2; exit 1")
    assert "No worker started" in command(f"{RUN} --cluster slurm --wait 1.5", code=2).stderr
    assert len(lines(Path("ids"))) == 2


@pytest.fixture
def running_queue(queue):
    """A SLURM that runs each script at once, in a process group whose id is the job's."""
    queue(
        ["sbatch"],
        """cp "$1" job$$; setsid sh -c "exec bash job$$ > slurm-\\$\\$.out 2>&1" >/dev/null 2>&1 &
        echo $! >> ids; echo Job $!""",
    )
    queue(["squeue"], "for id in $(cat ids); do grep -sq 'State:.[^Z]' /proc/$id/status && echo $id; done; true")
    queue(["scancel"], 'bash -c "kill -9 -- -$1"')


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in reads /proc")


@on_linux
def test_jobs_that_keep_dying_show_their_log(command, study, running_queue):
    with dask.config.set({"jobqueue.slurm.job-script-prologue": ["echo module: not found >&2", "exit 1"]}):
        error = command(f"{RUN} --cluster slurm --checkpoint saved", code=2).stderr
    assert re.search(r"The end of slurm-\d+.out:\n +module: not found\nFinished work is in saved", error)


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("key_in_certificate", [False, True])
@pytest.mark.usefixtures("blank_figures")
def test_a_run_outlives_its_workers_in_a_folder_with_a_space(
    command, study, running_queue, tmp_path, monkeypatch, key_in_certificate
):
    def ending_the_jobs(tally, *result):
        add(tally, *result)
        if len(ids := Path("ids").read_text().split()) < 3 - key_in_certificate and ids[-1] not in ended:
            ended.append(ids[-1])
            os.killpg(int(ids[-1]), signal.SIGKILL)

    add, ended, tls = TopTally.add, [], {}
    monkeypatch.setattr(TopTally, "add", ending_the_jobs)
    monkeypatch.setattr(layout, "TASK_CELLS", 1 << 22)
    (folder := tmp_path / "my lab's data").mkdir()
    monkeypatch.chdir(folder)
    if key_in_certificate:
        security = Security.temporary()
        (both := folder / "both.pem").write_text(security.tls_client_cert + security.tls_client_key)
        tls = {"ca-file": str(both)} | {f"{role}.cert": str(both) for role in ("client", "scheduler", "worker")}
    line = f"run ../x.tsv.gz --labels ../s.csv --out out --interface {LOOPBACK} --cluster slurm --workers 1 --seed 0"
    with dask.config.set({f"distributed.comm.tls.{name}": value for name, value in tls.items()}):
        command(f"{line} --resamples 2000")
    assert len(lines(Path("ids"))) == 3 - key_in_certificate
    assert_same_bits(rk.load("out/null.npz"), rk.resample(study.X, study.y, n_resamples=2000, rng=0, n_jobs=1))


def test_options_that_do_not_go_together(command, study):
    assert "--workers needs --cluster" in command(RUN, code=2).stderr
    assert "needs --workers" in command("run x.tsv.gz --labels s.csv --out out --cluster pbs", code=2).stderr


@pytest.mark.usefixtures("blank_figures")
def test_a_batch_log_gets_plain_lines(command, study, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    said = command("run x.tsv.gz --labels s.csv --out out").stderr
    assert said.count("Resampling: ") == 1
    assert "\r" not in said
