"""Compiling ahead helps only if it makes the very kernels that a run asks for."""

import numpy as np

import resampk as rk
from resampk._support import aside
from resampk.kernels import exceedances, subset_sums, top_genes
from resampk.kernels.ahead import compile_ahead


def test_it_compiles_nothing_that_a_run_does_not():
    X = np.random.default_rng(0).normal(size=(20, 500))
    rk.resample(X, np.arange(20) % 2, statistic="t", all_k=True, n_resamples=100, k_max=10, rng=0)
    kernels = subset_sums._add_rows, top_genes.shortlist, top_genes._take_in_order, exceedances.bin_or_list
    before = [kernel.signatures for kernel in kernels]
    compile_ahead(True, True)
    assert all(before)
    assert [kernel.signatures for kernel in kernels] == before


def test_it_begins_once_and_only_when_something_is_compiled(monkeypatch):
    begun = []
    monkeypatch.setattr(aside, "aside", lambda *call: begun.append(call))
    aside.aside_if_compiling(print, 1)
    assert not begun
    aside.now_compiling()
    aside.now_compiling()
    assert begun == [(print, 1)]
