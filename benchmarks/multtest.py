"""Calling R's multtest."""

import shutil
import subprocess
from pathlib import Path

from resampk.data.study import Study
from resampk.io import write_table

FILES = ["expression.tsv", "samples.tsv"]


def is_installed() -> bool:
    check = ["Rscript", "-e", "library(multtest)"]
    return bool(shutil.which("Rscript")) and subprocess.run(check, capture_output=True).returncode == 0


def write_study(study: Study, folder: Path) -> None:
    write_table(study.X.T, folder / FILES[0])
    write_table(study.samples, folder / FILES[1])


def command(test: str, permutations: int) -> list[str]:
    """Return the command that reads the files of `write_study`, writes maxt.tsv, and prints the call's seconds."""
    return ["Rscript", str(Path(__file__).with_name("maxt.R").absolute()), *FILES, test, str(permutations), "maxt.tsv"]
