"""A results folder loses nothing of the user's, and keeps nothing stale."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import resampk as rk
from resampk.report.several import results_in

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def found():
    X = np.random.default_rng(0).normal(size=(24, 60))
    return lambda *tests: rk.analyze(X, list("abc") * 8, test=list(tests) or None, n_resamples=200, rng=0)


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["report.html", "heatmap.svg", "genes.tsv", "summary.json"])
@pytest.mark.parametrize("after_a_run", [False, True])
def test_a_file_of_the_users_is_never_replaced(found, tmp_path, name, after_a_run):
    result = found()
    if after_a_run:
        result.save(tmp_path)
    (tmp_path / name).write_text("{}")
    before = files(tmp_path)
    with pytest.raises(rk.InputError, match=f"{name}.*did not write"):
        result.save(tmp_path)
    assert files(tmp_path) == before


def test_nothing_is_written_if_the_last_subfolder_is_in_the_way(found, tmp_path):
    (tmp_path / "c_minus_a").mkdir()
    (tmp_path / "c_minus_a" / "genes.tsv").write_text("mine")
    with pytest.raises(rk.InputError, match="did not write"):
        found("b - a", "c - a").save(tmp_path)
    assert list(files(tmp_path)) == [str(Path("c_minus_a", "genes.tsv"))]


def test_a_second_run_leaves_only_its_own_results_and_the_users(found, tmp_path):
    found().save(tmp_path)
    found().save(tmp_path / "apart")
    (tmp_path / "gene_sets.tsv").write_text("mine")
    found("b - a", "c - a").save(tmp_path)
    assert not (tmp_path / "genes.tsv").exists()
    (tmp_path / "b_minus_a" / "notes.txt").write_text("mine")
    found("c - b", "c - a").save(tmp_path)
    assert list(results_in(tmp_path)) == ["c - b", "c - a"]
    assert list(files(tmp_path / "b_minus_a")) == ["notes.txt"]
    found().save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir() if path.is_dir()) == ["apart", "b_minus_a"]
    assert not (tmp_path / "index.html").exists()
    assert (tmp_path / "gene_sets.tsv").read_text() == "mine"
    assert (tmp_path / "apart" / "null.npz").exists()


@pytest.mark.parametrize("stored", ["version_1/results", "version_2/results"])
def test_a_releases_folder_is_known_as_ours(found, tmp_path, stored):
    shutil.copytree(STORED / stored, tmp_path, dirs_exist_ok=True)
    found().save(tmp_path)
    assert len(rk.load(tmp_path / "null.npz").genes) == 60


def test_a_class_that_looks_like_a_path_stays_text(tmp_path):
    X = np.random.default_rng(0).normal(size=(24, 60)) + np.tile([[0], [2]], (12, 1))
    rk.analyze(X, ["/a/ctl", "/b/ill"] * 12, n_resamples=200, rng=0).save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "down in /b/ill" in page
    assert "(/a/ctl: 12; /b/ill: 12)" in page
