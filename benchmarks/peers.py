"""resampk beside its peers: Golub, 10,000 resamples, one thread, each in its own process. See requirements.txt."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import psutil

from benchmarks import multtest
from benchmarks.measure import golub, print_table
from benchmarks.peer_calls import CALLS
from data_loaders import load_golub

ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
RUN = [sys.executable, "-m", "resampk", "run", multtest.FILES[0], "--labels", multtest.FILES[1]]
RUN += ["--column", "class", "--seed", "0", "--jobs", "1", "--out", "out"]

IMPORTS = [sys.executable, "-c", "import dask, numba, pandas, scipy.special"]


class Measured(NamedTuple):
    printed: str
    seconds: float
    peak_gb: float


def measure(command: list[str], folder: Path, **variables: str) -> Measured:
    settings = os.environ | ONE_THREAD | {"PYTHONPATH": str(Path(__file__).parents[1])} | variables
    settings.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    start, peak = time.perf_counter(), 0
    if not shutil.which(command[0]):
        return Measured("", np.nan, 0)
    with psutil.Popen(command, cwd=folder, env=settings, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, _high_water_mark(process.pid))
            time.sleep(0.01)
        printed = process.stdout.read().decode() if process.returncode == 0 else ""
    return Measured(printed, time.perf_counter() - start, peak / 1e6)


def _high_water_mark(pid: int) -> int:
    """Linux's own record, in kB. A child's `ru_maxrss` would start from its parent's."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return max((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), default=0)


def main() -> None:
    with TemporaryDirectory() as name:
        folder, (X, y) = Path(name), golub()
        np.save(folder / "X.npy", X)
        np.save(folder / "y.npy", y)
        multtest.write_study(load_golub(), folder)
        calling = [sys.executable, "-m", "benchmarks.peer_calls"]
        found = {tool: (work, measure([*calling, tool], folder)) for tool, (_, work) in CALLS.items()}
        r = (
            measure(multtest.command("wilcoxon", 10_000), folder)
            if multtest.is_installed()
            else Measured("", np.nan, 0)
        )
        found["multtest `mt.maxT`"] = ("Wilcoxon, step-down maxima", r)
        limma = ["Rscript", str(Path(__file__).with_name("limma_speed.R").absolute()), *multtest.FILES]
        plain, roast = (measure([*limma, str(rotations)], folder) for rotations in (0, 10_000))
        found["limma `mroast`"] = ("moderated t of all genes under a rotation, averaged into one statistic", roast)
        rows: list[list[Any]] = [
            [tool, work, float(run.printed.split()[-1]), run.peak_gb] if run.printed else [tool, "did not run", "", ""]
            for tool, (work, run) in found.items()
        ]
        print_table(["tool", "work for each resample", "seconds in the call", "peak GB of the process"], rows)

        cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
        first = measure(RUN, folder, **cache)
        later, bare = zip(*((measure(RUN, folder, **cache), measure(IMPORTS, folder)) for _ in range(5)), strict=True)
        least = min(run.seconds for run in bare)
        seconds = {
            "`resampk run`, first time": first.seconds,
            "`resampk run`, report included": min(run.seconds for run in later),
            "`Rscript` with `mt.maxT`": r.seconds,
            "`Rscript` with `lmFit` and `eBayes`: no resampling, bounds or figures": plain.seconds,
            "Python, importing dask, numba, pandas and scipy.special": least,
        }
        assert first.printed
        print_table(
            ["whole process", "seconds", "over the imports"], [[what, s, s / least] for what, s in seconds.items()]
        )


if __name__ == "__main__":
    main()
