"""Imports point one way, as docs/contributing.md draws them."""

import ast
import re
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


def test_there_is_no_cycle_and_the_loaders_are_never_imported():
    order = list(TopologicalSorter(parts()).static_order())
    assert order.index("kernels") < order.index("engine") < order.index("cli")
    assert "data_loaders" not in order


@pytest.mark.parametrize("part", ["bounds", "stepwise"])
def test_the_mathematics_knows_no_engine_file_or_plot(part):
    assert reached_from(parts(), part) & {"engine", "dask", "io", "storage", "plot", "matplotlib"} == set()


@pytest.mark.parametrize(("library", "home"), [("numba", "kernels"), ("dask", "engine"), ("click", "cli")])
def test_a_library_has_one_home(library, home):
    assert [part for part, imports in parts().items() if library in imports] == [home]


def test_the_reference_has_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text()))
    assert set(rk.__all__) - words == set()
