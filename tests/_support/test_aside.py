"""The command's second process changes no result, and never outlives it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from resampk._support.aside import aside
from resampk.cli import main

has_two_cores = sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1
with_a_second = pytest.mark.skipif(not has_two_cores, reason="needs Linux and two cores")
BEGIN = "import os, signal; from resampk._support.aside import *\nwith second_process(int):\n "


def test_without_one_the_call_waits_until_its_result_is_asked_for():
    calls = []
    result = aside(calls.append, 1)
    assert calls == []
    result()
    assert calls == [1]


@with_a_second
def test_its_work_is_done_in_place_once_it_is_lost():
    code = "other = aside(os.getpid)(); os.kill(other, 9); print(other != os.getpid() == aside(os.getpid)())"
    assert subprocess.check_output([sys.executable, "-c", BEGIN + code], text=True) == "True\n"


@with_a_second
def test_it_ends_when_the_command_is_killed():
    code = "print(aside(os.getpid)(), flush=True); os.kill(os.getpid(), 9)"
    # The output ends only once the second process has closed it too.
    other = int(subprocess.run([sys.executable, "-c", BEGIN + code], stdout=subprocess.PIPE, timeout=60).stdout)
    assert other != os.getpid()


@with_a_second
@pytest.mark.slow
def test_the_folder_is_the_same_as_without_it(tmp_path):
    subprocess.run([sys.executable, "-m", "resampk", "demo", "--out", tmp_path / "two"], check=True)
    CliRunner().invoke(main, ["demo", "--out", str(tmp_path / "one")], catch_exceptions=False)
    one, two = (
        {path.name: path.read_bytes() for path in Path(tmp_path, own).glob("*.[hst]*[lgv]")} for own in ("one", "two")
    )
    assert "heatmap.svg" in one
    assert one == two
