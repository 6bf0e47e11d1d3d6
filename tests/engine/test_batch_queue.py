"""What the batch systems print, and the variables that they read, through stand-ins for their commands."""

import json
import os
import sys

import dask_jobqueue
import pytest

from resampk import ClusterError
from resampk.engine.batch_queue import BatchQueue
from resampk.engine.batch_systems import SYSTEMS, WorkerJobs

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are scripts")
BANNER = "-----\n  Welcome to Stampede2\n--> Verifying 3 things...OK\n"
STAND_IN = """#!{python}
import json, os, sys
json.dump([sys.argv[1:], dict(os.environ)], open(sys.argv[0] + ".json", "w"))
is_listing = os.path.basename(sys.argv[0]) in ("squeue", "qstat", "bjobs")
print(os.environ.get("LISTS", "") if is_listing else os.environ["SAYS"])
"""


@pytest.fixture
def queue(tmp_path, monkeypatch):
    for name in ("sbatch", "squeue", "scancel", "qsub", "qstat", "bsub", "bjobs"):
        (tmp_path / name).write_text(STAND_IN.format(python=sys.executable))
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def make(system, says, **options):
        monkeypatch.setenv("SAYS", says)
        jobs, job_class = WorkerJobs(system, 1, **options), getattr(dask_jobqueue, SYSTEMS[system].cluster).job_cls
        return BatchQueue(jobs, job_class, "tcp://127.0.0.1:1", jobs.options())

    return make


def given(folder, command):
    return json.loads((folder / f"{command}.json").read_text())


@pytest.mark.parametrize(
    ("system", "line"),
    [
        ("slurm", "4711"),
        ("slurm", "Submitted batch job 4711"),
        ("pbs", "4711.pbs01.example"),
        ("sge", 'Your job 4711 ("resampk-worker") has been submitted'),
        ("lsf", "Job <4711> is submitted to queue <short2>."),
    ],
)
def test_a_banner_is_never_taken_for_the_id(queue, system, line):
    assert queue(system, f"{BANNER}{line}\n2 jobs left").submit("a") == "4711"
    with pytest.raises(ClusterError, match="Stampede2"):
        queue(system, BANNER).submit("a")


def test_a_job_is_cancelled_on_the_cluster_that_took_it(queue, tmp_path):
    slurm = queue("slurm", "4711;far")
    slurm.cancel(slurm.submit("a"))
    assert given(tmp_path, "scancel")[0] == ["-M", "far", "4711"]


def test_our_options_win_and_the_users_others_stay(queue, tmp_path, monkeypatch):
    ours = ["SBATCH_TIMELIMIT", "SBATCH_PARTITION", "SBATCH_MEM_PER_CPU", "SBATCH_QOS", "SBATCH_WAIT", "SQUEUE_STATES"]
    for name in (*ours, "SBATCH_ACCOUNT"):
        monkeypatch.setenv(name, "theirs")
    slurm = queue("slurm", "4711", queue="short", walltime="1:00:00", directives=["--qos=high"])
    slurm.submit("a")
    slurm.listing()
    assert [name for name, value in given(tmp_path, "sbatch")[1].items() if value == "theirs"] == ["SBATCH_ACCOUNT"]
    assert "SQUEUE_STATES" not in given(tmp_path, "squeue")[1]


@pytest.mark.parametrize("says", ["2026\n{}", "{}\n2026"])
@pytest.mark.parametrize(
    ("system", "line", "lists"),
    [
        ("slurm", "4711", "4711,PENDING,None"),
        ("pbs", "4711", "4711 lab7 batch Q"),
        ("pbs", "4711.pbs01", ""),
        ("sge", 'Your job 4711 ("resampk-worker") has been submitted', ""),
        ("lsf", "Job <4711> is submitted to default queue <normal>.", ""),
    ],
)
def test_a_number_alone_in_a_banner_is_not_the_id(queue, monkeypatch, system, line, lists, says):
    monkeypatch.setenv("LISTS", lists)
    assert queue(system, says.format(line)).submit("a") == "4711"


def test_jobs_on_two_clusters_are_each_listed_and_cancelled_there(queue, tmp_path, monkeypatch):
    slurm = queue("slurm", "4711;far")
    first = slurm.submit("a")
    monkeypatch.setenv("SAYS", "12;near")
    slurm.submit("b")
    slurm.listing()
    slurm.cancel(first)
    assert given(tmp_path, "squeue")[0][-2:] == ["-M", "far,near"]
    assert given(tmp_path, "scancel")[0] == ["-M", "far", "4711"]


@pytest.mark.parametrize(
    ("directive", "variable"),
    [
        ("-M far", "SLURM_CLUSTERS"),
        ("--hint=nomultithread", "SLURM_HINT"),
        ("--no-requeue", "SBATCH_REQUEUE"),
        ("-m block", "SBATCH_DISTRIBUTION"),
        ("--switches=1", "SBATCH_REQ_SWITCH"),
    ],
)
def test_a_variable_of_another_name_counts_unless_a_directive_says_otherwise(
    queue, tmp_path, monkeypatch, directive, variable
):
    monkeypatch.setenv(variable, "theirs")
    queue("slurm", "4711").submit("a")
    assert variable in given(tmp_path, "sbatch")[1]
    queue("slurm", "4711", directives=[directive]).submit("a")
    assert variable not in given(tmp_path, "sbatch")[1]


def test_bsub_prints_the_id_and_returns_whatever_is_set(queue, tmp_path, monkeypatch):
    for name in ("BSUB_QUIET", "BSUB_STDERR", "BSUB_BLOCK", "BSUB_CHK_RESREQ", "LSB_DEFAULTPROJECT"):
        monkeypatch.setenv(name, "theirs")
    queue("lsf", "Job <4711> is submitted to queue <short>.").submit("a")
    assert [name for name, value in given(tmp_path, "bsub")[1].items() if value == "theirs"] == ["LSB_DEFAULTPROJECT"]
