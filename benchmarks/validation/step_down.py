"""Step-down adjusted p-values against multtest's `mt.maxT`, over all 6,435 splits of Hedenfalk's 15 samples."""

import subprocess
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import resampk as rk
from benchmarks import multtest
from benchmarks.measure import print_table
from data_loaders import load_hedenfalk

THEIR_NAMES = {"t": "t.equalvar", "welch": "t", "wilcoxon": "wilcoxon"}


def main() -> None:
    if not multtest.is_installed():
        print("R's multtest is not installed.")
        return
    study, rows = load_hedenfalk(), []
    # multtest does not correct Wilcoxon's variance for ties, so break them.
    X = np.log2(study.X) + np.random.default_rng(0).uniform(0, 1e-3, study.X.shape)
    with TemporaryDirectory() as folder:
        multtest.write_study(replace(study, X=X), Path(folder))
        for statistic, test in THEIR_NAMES.items():
            subprocess.run(multtest.command(test, 0), cwd=folder, check=True, capture_output=True)
            theirs = pd.read_csv(Path(folder) / "maxt.tsv", sep="\t")["adjp"].to_numpy()
            whole, default = (
                rk.resample(X, study.y, statistic=statistic, k_max=k_max, progress=False).adjusted_pvalues() - theirs
                for k_max in (X.shape[1], None)
            )
            rows.append([statistic, *(f"{gap:.1g}" for gap in (np.abs(whole).max(), default.min(), default.max()))])
    print_table(["statistic", "largest gap, all genes kept", "default k_max: least excess", "greatest excess"], rows)
