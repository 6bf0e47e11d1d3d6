"""`help()` describes every argument and result, and its examples run."""

import doctest
import inspect
import re

import pytest

import resampk as rk
from tests.released.calls import MADE_BY_RESAMPK, own_members, public_things

THINGS = dict(public_things())
METHODS = {f"{name}.{own}": member for name in THINGS for own, member in own_members(THINGS[name])}
CALLED = {name: thing for name, thing in (THINGS | METHODS).items() if inspect.isfunction(thing)}
BUILT = {name: thing for name, thing in THINGS.items() if "__init__" in getattr(thing, "__dict__", ())}
MAIN = ["resample", "Null.kfwer", "Null.uniform", "Band.select", "Band.bound", "multitest", "SelectFDP", "rank_genes"]


def help_of(name):
    """What `help` shows: for a method with no text of its own, that of its base."""
    owner, _, method = name.rpartition(".")
    return inspect.getdoc(getattr(THINGS[owner], method) if owner in THINGS else THINGS[name]) or ""


def described(text, *titles):
    sections = dict(re.findall(r"^(\w+)\n-{3,}\n(.*?)(?=^\w+\n-{3,}|\Z)", text, re.MULTILINE | re.DOTALL))
    heads = re.findall(r"^\S[^:\n]*", "".join(sections.get(title, "") for title in titles), re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(heads)))


@pytest.mark.parametrize("name", [name for name in CALLED | BUILT if name not in MADE_BY_RESAMPK])
def test_every_argument_and_result_is_described(name):
    signature, text = inspect.signature((CALLED | BUILT)[name]), help_of(name)
    assert set(signature.parameters) - {"self"} <= described(text, "Parameters")
    assert name in BUILT or signature.return_annotation is None or described(text, "Returns")


@pytest.mark.parametrize("name", MAIN)
def test_the_main_ones_have_an_example_and_a_reference(name):
    assert ">>> " in help_of(name)
    assert "References\n---" in help_of(name)


def test_the_first_calls_have_an_example():
    assert [name for name in ("read_study", "analyze") if ">>> " not in help_of(name)] == []


@pytest.mark.parametrize("name", [name for name in THINGS | CALLED if ">>> " in help_of(name)])
@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(help_of(name), {"rk": rk}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example).failed == 0
