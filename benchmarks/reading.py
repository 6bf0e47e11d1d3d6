"""Reading a TSV of 50,000 genes x 500 samples, against `pandas.read_csv`. Needs 0.5 GB of scratch disk."""

import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow.csv

import resampk as rk
from benchmarks.measure import best_times, in_fresh_process, print_table

SHAPE = 50_000, 500


def write(path: Path, kind: str) -> None:
    rng = np.random.default_rng(0)
    values = rng.poisson(rng.lognormal(3, 2, (SHAPE[0], 1)), SHAPE) if kind == "counts" else rng.normal(8, 2, SHAPE)
    if kind.startswith("4"):
        values = np.where(rng.random(SHAPE) < 0.01 * ("gaps" in kind), np.nan, values.round(4))
    columns = {"gene": [f"g{i}" for i in range(SHAPE[0])]} | {f"s{i}": column for i, column in enumerate(values.T)}
    table = pyarrow.Table.from_pandas(pd.DataFrame(columns))
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(delimiter="\t", quoting_style="none"))


def read(path: Path) -> None:
    with warnings.catch_warnings(action="ignore", category=rk.ResampkWarning):
        rk.read_study(path)


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        (small := Path(folder) / "small.tsv").write_text("gene\ta\tb\ng\t1\t2\n")
        idle, path = in_fresh_process(partial(read, small))[1], Path(folder) / "x.tsv"
        for kind in ("4 decimals", "4 decimals, 1% gaps", "17 digits", "counts"):
            in_fresh_process(partial(write, path, kind))
            jobs = {"ours": partial(read, path), "pandas": partial(pd.read_csv, path, sep="\t", index_col=0)}
            times, peak = best_times({**jobs}, rounds=2), in_fresh_process(partial(read, path))[1]
            rows.append(
                [kind, times["ours"], times["ours"] / times["pandas"], (peak - idle) * 1e9 / 8 / np.prod(SHAPE)]
            )
    print_table(["values", "seconds", "times pandas", "peak memory over the matrix's"], rows)


if __name__ == "__main__":
    main()
