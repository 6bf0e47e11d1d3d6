"""The pool's decisions, against a queue and a clock that the test moves."""

from types import SimpleNamespace

import pytest

import resampk as rk
from resampk.engine import worker_pool
from resampk.engine.batch_systems import WorkerJobs


class Queue:
    def __init__(self):
        self.jobs, self.refusing = {}, False

    def submit(self, name):
        if self.refusing:
            raise rk.ClusterError("over the limit")
        self.jobs[name] = "queued"
        return name

    def cancel(self, job_id):
        self.jobs.pop(job_id, None)

    def listing(self):
        return dict(self.jobs)

    def is_hopeless(self, line):
        return False

    def log_end(self, job_id, since):
        return "Killed"


@pytest.fixture
def site(monkeypatch):
    def wait(seconds, workers=(), status="running"):
        for _ in range(seconds):
            clock.append(None)
            pool.tend({f"tls://{name}": {"name": name, "status": status} for name in workers})

    clock, queue = [], Queue()
    monkeypatch.setattr(worker_pool, "time", SimpleNamespace(monotonic=lambda: len(clock)))
    (pool := worker_pool.WorkerPool(WorkerJobs("slurm", 2), queue)).fill()
    return pool, queue, wait


def test_jobs_may_be_queued_for_hours_and_end_any_number_of_times(site):
    pool, queue, wait = site
    wait(10_000)
    for _ in range(20):
        wait(30, queue.jobs)
        pool.progressed()
        queue.jobs.clear()
        wait(11)
        assert len(queue.jobs) == 2


def test_workers_that_restart_within_their_jobs_without_progress(site):
    _, queue, wait = site
    wait(5, queue.jobs)
    with pytest.raises(rk.ClusterError, match=r"2 workers in a row ended before any work was done\.\nKilled"):
        wait(1)


def test_one_bad_node_does_not_end_a_run(site):
    pool, queue, wait = site
    good = next(iter(queue.jobs))
    for _ in range(30):
        queue.jobs = {good: "running"}
        wait(25, [good])
        pool.progressed()
    assert good in queue.jobs


def test_a_job_that_lost_its_worker_is_replaced(site):
    pool, queue, wait = site
    wait(5, first := list(queue.jobs))
    pool.progressed()
    wait(75)
    assert len(set(queue.jobs) - set(first)) == 2


def test_workers_short_of_memory(site):
    _, queue, wait = site
    with pytest.raises(rk.ClusterError, match="Raise --memory"):
        wait(62, queue.jobs, "paused")


def test_a_refusal_ends_the_run_only_when_no_job_is_left(site):
    pool, queue, wait = site
    wait(5, queue.jobs)
    pool.progressed()
    queue.refusing = queue.jobs.popitem()
    wait(100, queue.jobs)
    pool.progressed()
    queue.jobs.clear()
    with pytest.raises(rk.ClusterError, match="over the limit"):
        wait(11)


def test_a_queue_that_never_answers(site):
    _, queue, wait = site
    queue.listing = lambda: None
    wait(5000, queue.jobs)
    site[0].progressed()
    with pytest.raises(rk.ClusterError, match="keeps failing"):
        wait(700)
