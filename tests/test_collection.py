"""pytest's workers each collect the tests, and stop if their ids differ."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

COLLECT = """
import gc, sys, time, pytest
gc.disable()
now = time.time
time.time = lambda: now() + 1e6 * int(sys.argv[1])
sys.exit(pytest.main(["--collect-only", "--verbosity=-1", "-p", "no:cacheprovider"]))
"""


@pytest.mark.slow
def test_ids_depend_on_neither_the_clock_nor_the_order_of_sets():
    root, found = Path(__file__).parent.parent, []
    for run in "12":
        variables = os.environ | {"PYTHONHASHSEED": run}
        said = subprocess.check_output([sys.executable, "-c", COLLECT, run], cwd=root, env=variables, text=True)
        found.append([line for line in said.splitlines() if "::" in line])
    assert len(found[0]) > 1000
    assert found[0] == found[1]
