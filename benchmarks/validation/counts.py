"""The sizes of counts, on real replicates that are split at random and given effects that all go one way."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import resampk as rk
from benchmarks.measure import print_table
from benchmarks.validation.runs import analysed, in_parallel, one_class, percent
from resampk._support.arrays import BoolArray, FloatArray

RUNS = 200
Split = tuple[rk.Study, BoolArray]  # with the genes that are unchanged


def split(seed: int, sizes: tuple[int, int], moved: float, depth: float = 1.0, batch: bool = False) -> Split:
    """Halve a share of the genes in class b, by dropping reads; and with `depth`, all genes of class a."""
    rng, whole = np.random.default_rng(seed), one_class("yeast48")
    X = whole.iloc[rng.choice(len(whole), sum(sizes), replace=False)]
    in_b, is_null = np.repeat([False, True], sizes), rng.random(X.shape[1]) >= moved
    kept = np.where(np.outer(in_b, ~is_null), 0.5, 1) * np.where(in_b, 1, depth)[:, None]
    sheet = pd.DataFrame({"class": np.where(in_b, "b", "a"), "age": rng.normal(size=len(X)) + in_b / 2}, X.index)
    if batch:  # It goes with the classes, and moves every gene.
        sheet["batch"] = np.where(np.concatenate([np.linspace(0, 1, size) for size in sizes]) < 0.3 + 0.4 * in_b, *"xy")
        kept = kept * np.where((sheet["batch"] == "x").to_numpy()[:, None], *rng.uniform(0.6, 1, (2, X.shape[1])))
    counts = pd.DataFrame(rng.binomial(X.to_numpy(int), kept), X.index, X.columns)
    return rk.Study(counts, sheet["class"], sheet), is_null


def sizes_from_r(studies: list[rk.Study]) -> list[FloatArray]:
    with TemporaryDirectory() as name:
        for place, study in enumerate(studies):
            np.ascontiguousarray(study.X, np.int32).tofile(Path(name, f"{place}.counts"))
        subprocess.run(["Rscript", Path(__file__).with_name("sizes.R"), name, str(studies[0].X.shape[1])], check=True)
        return [np.fromfile(Path(name, f"{place}.sizes")).reshape(2, -1) for place in range(len(studies))]


def one_way(size: int, moved: float, formula: str | None) -> list[str]:
    splits = [split(seed, (size, size), moved, batch=bool(formula)) for seed in range(RUNS)]
    errors = []
    for seed, ((study, is_null), theirs) in enumerate(
        zip(splits, sizes_from_r([own[0] for own in splits]), strict=True)
    ):
        found = [analysed(study, seed, counts=True, formula=formula, sizes=sizes) for sizes in ("auto", *theirs)]
        errors.append([own.band.bound(is_null).min_true > 0 for own in found])
    design = f"{size} v {size}" + (f", `{formula}`" if formula else "")
    return [design, f"{moved:.0%}", *map(percent, np.transpose(errors))]


def uneven_depth(sizes: tuple[int, int], times: float) -> list[str]:
    rows = []
    for seed in range(RUNS):
        study, is_null = split(seed, sizes, 0, 1 / times)
        plain, thinned = (analysed(study, seed, counts=True, thin=thin) for thin in (False, True))
        errs, caveat = plain.band.bound(is_null).min_true > 0, bool(plain.null.caveats)
        rows.append([errs, caveat, errs and not caveat, thinned.band.bound(is_null).min_true > 0])
    return [f"{sizes[0]} v {sizes[1]}", f"{times:g}", *map(percent, np.transpose(rows))]


def main() -> None:
    model = "~ batch + age + class"
    cases: list[Any] = [(size, moved, None) for size in (3, 8, 20) for moved in (0, 0.2, 0.3)]
    cases += [(20, moved, None) for moved in (0.5, 0.6, 0.7)] + [(8, 0.5, None), (8, 0.6, None)]
    cases += [(8, 0.3, model), (20, 0, model), (20, 0.3, model)]
    print_table(["design", "halved", "centred", "DESeq2's sizes", "edgeR's sizes"], in_parallel(one_way, cases))
    cases = [((4, 12), 1), ((4, 12), 1.5), ((4, 12), 3), ((20, 20), 1.5), ((20, 20), 3)]
    header = ["design", "times as deep", "errs", "caveat", "errs without one", "errs with `thin`"]
    print_table(header, in_parallel(uneven_depth, cases))
