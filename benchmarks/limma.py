"""Calling R's limma."""

import subprocess
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from resampk._support.arrays import FloatArray

Problem = tuple[FloatArray, FloatArray, FloatArray]  # samples x genes, the nuisance columns, the tested columns


def fit(problems: Iterable[Problem], *, trend: bool) -> list[pd.DataFrame]:
    with TemporaryDirectory() as name:
        paths = []
        for place, (values, nuisance, tested) in enumerate(problems):
            paths.append(path := Path(name) / f"{place}.values")
            np.ascontiguousarray(values.T, float).tofile(path)
            parts = [pd.DataFrame(nuisance * 1.0).add_prefix("other"), pd.DataFrame(tested * 1.0).add_prefix("tested")]
            pd.concat(parts, axis=1).to_csv(path.with_suffix(".design"), sep="\t", index=False)
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), name, str(trend).upper()], check=True)
        columns = ["d0", "s0_squared", "statistic", "logFC", "bh"]
        return [pd.DataFrame(np.fromfile(path.with_suffix(".limma")).reshape(-1, 5), columns=columns) for path in paths]
