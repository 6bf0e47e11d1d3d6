"""Run the demo or the tests on a machine that has only Python.

    python3 bootstrap.py demo [options of `resampk demo`]
    python3 bootstrap.py test [options of pytest]        all but the tests marked slow
    python3 bootstrap.py test --all [options of pytest]  all tests

The first use makes the virtual environment .venv beside this file, and installs resampk into it.
"""

import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def install(extras: str) -> None:
    """Install the package with its extras, unless that was done for this pyproject.toml in this place."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed{extras}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing resampk{extras} into {ENVIRONMENT}. That takes a minute or two, once.", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, symlinks=sys.platform != "win32")
    subprocess.call([PYTHON, "-m", "ensurepip"], stdout=subprocess.DEVNULL)  # One made by another tool may have no pip.
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)


def pytest_options(options: tuple[str, ...]) -> list[str]:
    """Leave out the slow tests here and not in pyproject.toml, so that plain pytest runs any test that it is given."""
    selection = [] if "--all" in options else ["-m", "not slow"]
    return ["-n", "auto", "--maxprocesses=4", *selection, *(option for option in options if option != "--all")]


def main(task: str = "", *options: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"resampk needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if task == "demo":
        install("")
        return subprocess.call([PYTHON, "-m", "resampk", "demo", *options])
    if task == "test":
        install("[test]")
        return subprocess.call([PYTHON, "-m", "pytest", *pytest_options(options)], cwd=ROOT)
    sys.exit(__doc__)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
