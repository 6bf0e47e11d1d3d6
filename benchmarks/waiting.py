"""Where people wait: models, gaps, the command and its first run. Arguments are checkouts to alternate with."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import resampk as rk
from benchmarks import multtest
from benchmarks.measure import best_times, correlated, golub, one_thread, print_table
from benchmarks.peers import IMPORTS, RUN, measure
from benchmarks.yardsticks import bare_product
from data_loaders import load_golub

HERE, ROUNDS = Path(__file__).parents[1], 4
ONE_CORE = ["taskset", "-c", "0"]
YARDSTICKS = ["product", "Golub's product", "imports"]  # the same work for every checkout
CONTRASTS = [f"{level} - A" for level in "BCDEF"]


def calls() -> dict[str, float]:
    """Return the seconds of whole `resample` calls, by whichever resampk was imported."""
    (X, y), rng = correlated(200, 20_000), np.random.default_rng(0)
    others, gaps = rng.normal(size=(200, 3)), np.where(rng.random(X.shape) < 0.1, np.nan, X)
    jobs = {
        "product": bare_product(*X.shape),
        "outcome": one_thread(X, rng.normal(size=200), statistic="pearson"),
        "model": one_thread(X, y, statistic="auto", covariates=others),
        "rotations": one_thread(X, y, statistic="moderated", group=rk.Rotations()),
        "t": one_thread(X, y, statistic="t"),
        "wilcoxon": one_thread(X, y),
        "gaps": one_thread(gaps, y, statistic="auto", covariates=others),
    }
    X, y = golub()
    small = {"Golub's product": bare_product(*X.shape), "Golub": one_thread(X, y)}
    return best_times(jobs, rounds=2) | best_times(small | {"Golub, t": one_thread(X, y, statistic="t")}, rounds=8)


def commands(checkout: Path, folder: Path) -> dict[str, float]:
    """Each round has every command once, so that a noisy spell hits all alike. Only the first compiles."""
    model = [*RUN[:4], "six.tsv", "--labels", "groups.tsv", "--formula", "~ group", *RUN[9:]]
    tests = [word for test in CONTRASTS for word in ("--test", test)]
    plain = {"command": RUN, "imports": IMPORTS, "command, one core": ONE_CORE + RUN}
    contrasts = {"one": model + tests[:2], "five": model + tests}

    def seconds(command: list[str], cache: str) -> float:
        with TemporaryDirectory() as out:
            command = [out if word == "out" else word for word in command]
            run = measure(command, folder, PYTHONPATH=str(checkout), NUMBA_CACHE_DIR=cache)
        assert command == IMPORTS or run.printed or np.isnan(run.seconds)  # Only Linux has taskset.
        return run.seconds

    with TemporaryDirectory() as cache, TemporaryDirectory() as other:
        first = {"first": seconds(RUN, cache), "first, one core": seconds(ONE_CORE + RUN, other)}
        rounds = [{name: seconds(own, cache) for name, own in jobs.items()} for jobs in [plain] * 3 + [contrasts] * 2]
    return first | pd.DataFrame(rounds).min().to_dict()


def write_studies(folder: Path) -> None:
    multtest.write_study(load_golub(), folder)
    X = pd.DataFrame(correlated(48, 15_000)[0].round(4)).rename(index="s{}".format, columns="g{}".format)
    X.iloc[8:, :500] += 2
    X.T.to_csv(folder / "six.tsv", sep="\t")
    pd.DataFrame({"group": np.repeat(list("ABCDEF"), 8)}, X.index).to_csv(folder / "groups.tsv", sep="\t")


def of_a_checkout(checkout: Path, folder: Path) -> dict[str, float]:
    """The benchmarks are this checkout's, and resampk that one's."""
    code = f"import resampk, sys, json; sys.path.insert(0, {str(HERE)!r}); from benchmarks import waiting; "
    command = [sys.executable, "-c", f"{code}print(json.dumps(waiting.calls()))"]
    printed = subprocess.check_output(command, cwd=checkout, env=os.environ | {"PYTHONWARNINGS": "ignore"})
    return json.loads(printed) | commands(checkout, folder)


ROWS = {
    "a numeric outcome over the product, 200 x 20,000": ("outcome", "product"),
    "three covariates, by default, over the product": ("model", "product"),
    "rotations over the product": ("rotations", "product"),
    "two classes, `wilcoxon`, over the product": ("wilcoxon", "product"),
    "two classes, `t`, over the product": ("t", "product"),
    "Golub, `wilcoxon`, over its product": ("Golub", "Golub's product"),
    "Golub, `t`, over its product": ("Golub, t", "Golub's product"),
    "10% missing and three covariates, by default, over complete `t`": ("gaps", "t"),
    "the command on Golub over the imports": ("command", "imports"),
    "the same, the first time": ("first", "imports"),
    "the command, held to one core": ("command, one core", "imports"),
    "the first time, held to one core": ("first, one core", "imports"),
    "the command with five contrasts over one, 48 x 15,000": ("five", "one"),
}


def main(*others: str) -> None:
    checkouts = [HERE, *map(Path, others)]
    with TemporaryDirectory() as name:
        write_studies(Path(name))
        rounds = [[of_a_checkout(checkout, Path(name)) for checkout in checkouts] for _ in range(ROUNDS)]
    best = [pd.DataFrame(own).min() for own in zip(*rounds, strict=True)]
    yardsticks = pd.DataFrame(best)[YARDSTICKS].min()
    rows = [
        [
            title,
            *(own[time] / yardsticks.get(unit, own[unit]) for own in best),
            *(best[0][time] / own[time] for own in best[1:]),
            best[0][time],
        ]
        for title, (time, unit) in ROWS.items()
    ]
    print_table(["", "this", *others, *(f"time over {other}'s" for other in others), "seconds"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
