"""A results folder loses nothing of the user's, and keeps nothing stale."""

import itertools
import os
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import resampk as rk
from resampk.cli import main
from resampk.report import figures
from resampk.report.own_files import DEMO_DATA, UNFINISHED, check_folder
from resampk.report.several import results_in
from resampk.report.tree import write_tree
from resampk.results.cases import folder_names

STORED = Path(__file__).parents[1] / "stored"
pytestmark = pytest.mark.usefixtures("blank_figures")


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


def test_a_class_that_looks_like_a_path_stays_text(tmp_path, monkeypatch):
    monkeypatch.undo()  # The figures show the classes too.
    X = np.random.default_rng(0).normal(size=(24, 60)) + np.tile([[0], [2]], (12, 1))
    rk.analyze(X, ["/a/ctl", "/b/ill"] * 12, n_resamples=200, rng=0).save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "down in /b/ill" in page
    assert "(/a/ctl: 12; /b/ill: 12)" in page


def test_an_edited_summary_is_kept_though_it_still_reads_as_ours(found, tmp_path):
    found().save(tmp_path)
    path = tmp_path / "summary.json"
    path.write_text(path.read_text().replace('"notes": [', '"mine": 1, "notes": ['))
    before = files(tmp_path)
    for result in (found(), found("b - a", "c - a")):
        with pytest.raises(rk.InputError, match=r"summary\.json.*changed since"):
            result.save(tmp_path)
    assert files(tmp_path) == before


def tree(*folders, text):
    """A record and a table in each of these folders, as runs leave them."""
    for folder in folders:
        yield f"{folder}/genes.tsv", text
        yield f"{folder}/summary.json", {"format_version": 3, "version": text, "findings": [], "subfolder": folder}


@pytest.mark.parametrize("steps", range(11))
def test_a_run_that_is_stopped_at_any_step_can_be_run_again(tmp_path, monkeypatch, steps):
    def stopping(act):
        def step(path, *more, **named):
            if (tmp_path / UNFINISHED).exists() and next(taken) >= steps:
                raise KeyboardInterrupt
            return act(path, *more, **named)

        return step

    write_tree(tmp_path, tree(".", "a", "b", text="first"), [])
    for text in ("second", "third"):
        taken = itertools.count()
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(Path, "replace", stopping(Path.replace))
            patch.setattr(Path, "unlink", stopping(Path.unlink))
            write_tree(tmp_path, tree(".", "b", "c", text=text), [])
        if steps < 9 and text == "second":
            with pytest.raises(rk.InputError, match="was stopped"):
                results_in(tmp_path)
    write_tree(tmp_path, tree("d", text="last"), [])
    left = [name for name in files(tmp_path) if not name.endswith(".partial")]
    assert sorted(map(Path, left)) == [Path("d/genes.tsv"), Path("d/summary.json")]


def test_a_failure_in_the_last_subfolder_changes_nothing(tmp_path):
    def failing():
        yield from tree("a", "b", text="second")
        raise MemoryError

    write_tree(tmp_path, tree("a", "b", "c", text="first"), [])
    before = files(tmp_path)
    with pytest.raises(MemoryError):
        write_tree(tmp_path, failing(), [])
    assert files(tmp_path) == before


def test_an_earlier_result_that_is_now_an_input_stays(tmp_path):
    write_tree(tmp_path, tree("a", text="first"), [])
    write_tree(tmp_path, tree(".", text="second"), [tmp_path / "a" / "genes.tsv"])
    assert list(files(tmp_path / "a")) == ["genes.tsv"]


def test_a_users_summary_does_not_hide_several_results(found, tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    found("b - a", "c - a").save(tmp_path)
    assert list(results_in(tmp_path)) == ["b - a", "c - a"]


@pytest.mark.parametrize("stored", ["version_1/results", "version_2/results"])
@pytest.mark.parametrize("name", ["report.html", "heatmap.svg", "genes.tsv", "bounds.tsv", "null.npz"])
def test_a_users_file_in_a_releases_folder_is_kept(tmp_path, stored, name):
    shutil.copytree(STORED / stored, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text("mine")
    os.utime(tmp_path / "summary.json")
    with pytest.raises(rk.InputError, match=f"holds {name}, which"):
        check_folder(tmp_path, [])


def test_a_table_of_a_release_that_was_edited_later_is_kept(tmp_path):
    shutil.copytree(STORED / "version_2/results", tmp_path, dirs_exist_ok=True)
    later = (tmp_path / "summary.json").stat().st_mtime + 3600
    os.utime(tmp_path / "genes.tsv", (later, later))
    with pytest.raises(rk.InputError, match=r"holds genes\.tsv, which"):
        check_folder(tmp_path, [])


@pytest.mark.slow
def test_the_demos_data_outlast_other_runs_and_are_not_replaced_once_edited(found, tmp_path):
    def demo():
        return CliRunner().invoke(main, ["demo", "--out", str(tmp_path)], catch_exceptions=False)

    assert demo().exit_code == 0
    found().save(tmp_path)
    assert all((tmp_path / name).exists() for name in DEMO_DATA)
    with (tmp_path / "demo_samples.tsv").open("a") as file:
        file.write("mine\tcontrol\n")
    assert "holds demo_samples.tsv, which" in demo().stderr


def test_any_level_can_name_a_subfolder(tmp_path):
    levels = ["../up", "T/NK", "t/nk", ".", "summary.json", "\U00020000" * 90, "\U00020000" * 91]
    write_tree(tmp_path / "out", tree(*folder_names(levels), text="first"), [])
    assert len(list(tmp_path.glob("out/*/genes.tsv"))) == len(levels)


def test_a_releases_figure_is_told_from_one_that_the_user_drew(found, tmp_path, monkeypatch):
    monkeypatch.undo()  # The figure must be a real one.
    shutil.copytree(STORED / "version_2/results", tmp_path, dirs_exist_ok=True)
    (tmp_path / "volcano.svg").write_bytes(figures.of_list(found().band)["curves"].svg)
    Figure().savefig(tmp_path / "heatmap.svg")
    os.utime(tmp_path / "summary.json")
    with pytest.raises(rk.InputError, match=r"holds heatmap\.svg, which"):
        check_folder(tmp_path, [])


def test_a_separate_run_in_a_subfolder_is_neither_replaced_nor_taken_for_one_of_several(found, tmp_path):
    several = found("b - a", "c - a")
    several.save(tmp_path)
    found().save(tmp_path / "b_minus_a")
    with pytest.raises(rk.InputError, match="another run's results"):
        results_in(tmp_path)
    with pytest.raises(rk.InputError, match="a separate run"):
        several.save(tmp_path)
