"""The kernels in processes of their own, on another processor or without a cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import resampk

PROGRAM = """
import hashlib, numpy as np, resampk as rk
rng = np.random.default_rng(0)
X, y = rng.integers(0, 99, (150, 700)) / 7, rng.integers(0, 9, 150)
for name, labels in [("wilcoxon", y > 5), ("welch", y > 5), ("pearson", y)][: {count}]:
    null = rk.resample(X, labels, statistic=name, n_resamples=50, k_max=20, rng=0)
    print(hashlib.sha256(null.top.tobytes() + null.top_genes.tobytes()).hexdigest())
"""


def digests(count, folder=None, **variables):
    command = [sys.executable, "-B", "-W", "error", "-c", PROGRAM.format(count=count)]
    done = subprocess.run(command, env=os.environ | variables, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_generic_processor_gives_the_same_bits():
    assert digests(3, NUMBA_CPU_NAME="generic") == digests(3)


def test_no_cache_can_be_written(tmp_path):
    # Permissions do not stop root, so put a file wherever numba would make a folder.
    shutil.copytree(Path(resampk.__file__).parent, tmp_path / "resampk", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "resampk" / "kernels" / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert digests(1, tmp_path, **homes) == digests(1)
    assert not list(tmp_path.rglob("*.nbi"))
