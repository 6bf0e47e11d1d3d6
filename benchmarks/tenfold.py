"""Each path of `analyze` at its usual size and at ten times that: time, and the peak memory of the process."""

import warnings
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import resampk as rk
from benchmarks.measure import correlated, in_fresh_process, print_table

Made = tuple[Any, pd.DataFrame, dict[str, Any]]  # the values, their sheet, and the options


def sheet_of(n: int) -> pd.DataFrame:
    rng, places = np.random.default_rng(0), np.arange(n)
    columns = {name: rng.normal(size=n) for name in "abc"} | {"subject": places // 4, "time": places % 4}
    return pd.DataFrame(columns | {"group": np.where(places // 4 % 2, "x", "y")})


def model(times: float, missing: float = 0) -> Made:
    X = correlated(200, int(20_000 * times))[0]
    if missing:
        X[np.random.default_rng(1).random(X.shape, np.float32) < missing] = np.nan
    return X, sheet_of(200), {"formula": "~ a + b + c + group"}


def subjects(times: float) -> Made:
    options = {"formula": "~ group * factor(time)", "subject": "subject"}
    return correlated(80, int(20_000 * times))[0], sheet_of(80), options


def counts(times: float) -> Made:
    rng = np.random.default_rng(0)
    X = rng.poisson(np.exp(rng.normal(4, 1.5, int(30_000 * times)) + correlated(6, int(30_000 * times))[0] / 5))
    return X, pd.DataFrame({"group": list("xxxyyy")}), {"y": "group", "counts": True}


def cells(times: float) -> Made:
    rng, places = np.random.default_rng(0), np.arange(int(20_000 * times))
    some = sparse.csr_matrix(rng.poisson(0.1, (1000, 5000)).astype(np.float32))
    sheet = pd.DataFrame({"donor": places % 12, "group": np.where(places % 2, "x", "y"), "kind": places // 12 % 5})
    options = {"y": "group", "counts": True, "repeats": "donor", "by": "kind"}
    return some[rng.integers(1000, size=len(places))], sheet, options


def run(make: Callable[[float], Made], times: float) -> None:
    warnings.simplefilter("ignore", rk.ResampkWarning)
    X, sheet, options = make(times)
    with TemporaryDirectory() as folder:
        rk.analyze(rk.Study(X, None, sheet), **options, rng=0, progress=False).save(folder)


PATHS: dict[str, Callable[[float], Made]] = {
    "three covariates, 200 x 20,000": model,
    "the same, 10% missing": partial(model, missing=0.1),
    "20 subjects of 4 visits, 20,000 genes": subjects,
    "counts, 3 against 3, 30,000 genes": counts,
    "20,000 sparse cells of 5 types, 5,000 genes": cells,
}


def main() -> None:
    rows = []
    for name, make in PATHS.items():
        in_fresh_process(partial(run, make, 0.2))  # to compile
        usual, tenfold = (in_fresh_process(partial(run, make, times)) for times in (1, 10))
        rows.append([name, usual[0], tenfold[0], usual[1], tenfold[1]])
    print_table(["`analyze` and `save`", "seconds", "at ten times", "peak GB", "at ten times"], rows)


if __name__ == "__main__":
    main()
