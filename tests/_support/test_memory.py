import subprocess
import sys
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import resampk as rk
from resampk._support import memory
from resampk.bounds import pointwise, rows
from resampk.report.folder import write_folder
from resampk.results.findings import Findings

GB, RESIDENT = 2**30, 2**28


@pytest.fixture
def limits(tmp_path, monkeypatch):
    """A machine with 100 GB free and no limits, but for the files that are written to the folder returned."""
    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=RESIDENT, vms=RESIDENT))
    machine = SimpleNamespace(Process=lambda: process, virtual_memory=lambda: SimpleNamespace(available=100 * GB))
    for name, value in {"psutil": machine, "OWN_CGROUPS": tmp_path / "own", "CGROUPS": tmp_path}.items():
        monkeypatch.setattr(memory, name, value)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    return tmp_path


@pytest.mark.parametrize("granted", [{"MEM_PER_NODE": "6144"}, {"MEM_PER_CPU": "2048", "CPUS_ON_NODE": "3"}])
def test_slurms_grant_less_what_is_in_use(limits, monkeypatch, granted):
    for name, value in granted.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert memory.free_memory() == 6 * GB - RESIDENT


@pytest.mark.parametrize(
    ("own", "root", "name", "stat"),
    [
        ("0::/job/step", "", "memory.max", "anon"),
        ("7:cpu:/x\n5:memory:/job/step", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_tightest_cgroup_above_the_process(limits, own, root, name, stat):
    (limits / "own").write_text(own)
    (step := limits / root / "job" / "step").mkdir(parents=True)
    (step / name).write_text("max\n")
    (step.parent / name).write_text(f"{3 * GB}\n")
    assert memory.free_memory() == 3 * GB - RESIDENT
    (step.parent / "memory.stat").write_text(f"file {2 * GB}\n{stat} {GB}\n")
    assert memory.free_memory() == 2 * GB


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_the_limit_on_the_address_space():
    code = "from resampk._support.memory import free_memory; print(free_memory())"
    free = subprocess.check_output(["sh", "-c", 'ulimit -v 500000; exec "$0" -c "$1"', sys.executable, code])
    assert 0 < int(free) < 500_000 * 1024


def test_the_guard_counts_the_bounds_and_every_test(limits, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2048")
    with pytest.raises(rk.InputError, match=r"need 2\.4 GB"):
        memory.require_memory([(10**6, 143)])
    study, _ = rk.simulate.microarray(200, 15, rng=0)
    study.samples["group"] = list("abc") * 10
    with pytest.raises(rk.InputError, match="for each of 2 tests"):
        rk.analyze(study, formula="~ class + group", test=["class", "group"], n_resamples=700_000, all_k=False)


@pytest.fixture(scope="module")
def null():
    study, _ = rk.simulate.microarray(400, 15, effect=2, rng=0)
    return rk.resample(study.X, study.y, statistic="t", n_resamples=3000, rng=0)


@pytest.mark.slow
@pytest.mark.parametrize("template", ["geometric", "learned"])
@pytest.mark.parametrize("exact", [False, True])
def test_all_that_follows_the_resampling_adds_little(null, tmp_path, request, template, exact):
    def finish(null):
        band = null.uniform(template=template)
        write_folder(tmp_path, Findings(null, null.kfwer(), band, band.select()), {}, [])

    if template == "learned":  # The figures draw any band's thresholds alike, and tracing them is slow.
        request.getfixturevalue("blank_figures")
    finish(null)  # imports
    large = replace(null, top=null.top.repeat(30, 0), top_genes=null.top_genes.repeat(30, 0), exact=exact)
    tracemalloc.start()
    finish(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    most = 0.5 if exact and template == "learned" else 0.3  # The candidates then need half of all learned curves.
    assert peak < most * (large.top.nbytes + large.top_genes.nbytes)


@pytest.mark.parametrize("template", ["geometric", "simes", "beta", "learned"])
def test_the_size_of_the_pieces_changes_no_bit(null, monkeypatch, template):
    def answers():
        bands = (null.uniform(ks, template=template) for ks in (None, [1, 4, 70], [3, 4]))
        return np.concatenate([*(band.thresholds for band in bands), null.adjusted_pvalues()])

    monkeypatch.setattr(rows, "PIECE", 1 << 30)
    whole = answers()
    for module in (rows, pointwise):
        monkeypatch.setattr(module, "PIECE", 7777)
    np.testing.assert_array_equal(answers(), whole)


@pytest.mark.parametrize("count", [1, 7, 499, 500, 900])
def test_the_highest_of_each_column(monkeypatch, count):
    monkeypatch.setattr(rows, "PIECE", 100)
    values = np.random.default_rng(0).integers(0, 300, (500, 6)) * 1.0
    np.testing.assert_array_equal(rows.highest_of_each_column(values, count), np.sort(values, axis=0)[-count:])
