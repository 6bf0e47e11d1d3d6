"""Discoveries on real data, beside sanssouci's calibrated Simes bound and the procedures on p-values."""

from importlib.util import find_spec

import numpy as np

import resampk as rk
from benchmarks.measure import print_table
from data_loaders import load_alon, load_golub, load_hedenfalk
from resampk._support.arrays import Array, FloatArray


def with_sanssouci(X: FloatArray, y: Array, p: FloatArray, k_max: int) -> dict[str, int]:
    import sanssouci
    from sanssouci.row_welch import row_welch_tests

    np.random.seed(0)  # noqa: NPY002 (sanssouci draws from the global generator)
    permuted, found = sanssouci.get_permuted_p_values(X, y, 10_000, row_welch_tests), {}
    for name, K in {"all k": len(p), "our k_max": k_max}.items():
        level = np.quantile(sanssouci.get_pivotal_stats(permuted, K=K), 0.05)
        thresholds = sanssouci.linear_template(level, K, len(p))
        false, sizes = sanssouci.curve_max_fp(p, thresholds), np.arange(1, len(p) + 1)
        found[f"true at least: sanssouci, {name}"] = int(sanssouci.min_tp(p, thresholds))
        found[f"list at FDP 0.1: sanssouci, {name}"] = int(sizes[10 * false <= sizes].max(initial=0))
    return found


def counts(X: FloatArray, y: Array) -> dict[str, int]:
    null, found = rk.resample(X, y, statistic="welch", rng=0, progress=False), {}
    for k in (1, 10, 100):
        found[f"k-FWER, k = {k}: resampk"] = null.kfwer(k).rejected.sum()
        found[f"k-FWER, k = {k}: `holm`"] = rk.multitest(null.pvalues, "holm", k=k).rejected.sum()
    bands = {f"`{name}`": null.uniform(template=name) for name in ("geometric", "simes")}
    bands["`simes`, `delta=None`"] = null.uniform(template="simes", delta=None)
    for name, band in bands.items():
        found[f"true at least: resampk, {name}"] = band.bound(null.genes).min_true
        found[f"list at FDP 0.1: resampk, {name}"] = band.select(0.1).size
    if find_spec("sanssouci"):
        found |= with_sanssouci(X, y, null.pvalues, null.k_max)
    for method in ("lehmann-romano", "romano-shaikh"):
        found[f"list at FDP 0.1: `{method}`"] = rk.multitest(null.pvalues, method, gamma=0.1).rejected.sum()
    found["mean FDP 0.1, a weaker promise: `bh`"] = rk.multitest(null.pvalues, "bh", alpha=0.1).rejected.sum()
    return found


def main() -> None:
    found = {}
    for name, study in {"Golub": load_golub(), "Alon": load_alon(), "Hedenfalk": load_hedenfalk()}.items():
        X = study.X.to_numpy()
        found[name] = counts(X if name == "Golub" else np.log2(X), np.unique(study.y, return_inverse=True)[1])
    rows = [[*row.split(": "), *(column[row] for column in found.values())] for row in found["Golub"]]
    print_table(["genes", "by", *found], sorted(rows, key=lambda row: row[0]))
