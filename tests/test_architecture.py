"""Imports point one way, as docs/contributing.md draws them."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import resampk as rk

ROOT = Path(__file__).parent.parent


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part_of(name):
    return name.removeprefix("resampk.").split(".")[0]


@cache
def parts():
    """Return what each module or subpackage at the top of resampk imports: other parts, and libraries."""
    graph = {}
    for path in (ROOT / "resampk").rglob("*.py"):
        part = path.relative_to(ROOT / "resampk").parts[0].removesuffix(".py")
        names = [name for name in imported_by(path) if name.split(".")[0] != "io"]  # the standard library's
        graph.setdefault(part, set()).update({part_of(name) for name in names} - {part})
    return graph


def reached_from(graph, part):
    return set().union(*({other} | reached_from(graph, other) for other in graph.get(part, ())))


def rows():
    """Return the row of each part in the table of docs/contributing.md, counting from the top."""
    table = (ROOT / "docs" / "contributing.md").read_text().split("| part | job |")[1].split("\n\n")[0]
    cells = [line.split("|")[1] for line in table.splitlines()[2:]]
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)(?:/|\.py)`", cell)}


def test_no_part_imports_from_a_row_above_it():
    graph, row = parts(), rows()
    assert set(graph) - {"__init__", "__main__"} == set(row)
    assert [(part, other) for part in row for other in graph[part] if row.get(other, len(row)) < row[part]] == []


def test_there_is_no_cycle_and_the_loaders_are_never_imported():
    assert "data_loaders" not in list(TopologicalSorter(parts()).static_order())


def test_the_top_is_small_and_the_tests_mirror_the_package():
    assert len(list((ROOT / "resampk").glob("*.py"))) <= 7
    folders = [path.parent.relative_to(ROOT / "resampk") for path in (ROOT / "resampk").rglob("__init__.py")]
    assert [folder for folder in folders if not any((ROOT / "tests" / folder).glob("test_*.py"))] == []


def test_no_files_import_each_other_in_a_circle_even_for_types():
    paths = [path for path in (ROOT / "resampk").rglob("*.py") if path.stem != "__init__"]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    graph = {
        name: {other for used in imported_by(path) for other in (used, used.rpartition(".")[0]) if other in modules}
        for name, path in modules.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


@pytest.mark.parametrize("part", ["bounds", "stepwise"])
def test_the_mathematics_knows_no_engine_file_or_plot(part):
    assert reached_from(parts(), part) & {"engine", "dask", "io", "results", "plot", "matplotlib"} == set()


@pytest.mark.parametrize(("library", "home"), [("numba", "kernels"), ("dask", "engine"), ("click", "cli")])
def test_a_library_has_one_home(library, home):
    assert [part for part, imports in parts().items() if library in imports] == [home]


def test_the_reference_has_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text()))
    assert set(rk.__all__) - words == set()
