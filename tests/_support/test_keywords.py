import anndata
import numpy as np
import pandas as pd
import pytest

import resampk as rk

X, Y = np.random.default_rng(0).normal(size=(30, 5)), np.tile(["a", "b"], 15)
ADATA = anndata.AnnData(X, obs=pd.DataFrame({"class": Y}, map(str, range(30))))


@pytest.mark.parametrize(
    ("call", "wrong", "meant"),
    [
        (lambda **options: rk.resample(X, Y, **options), "seed", "rng"),
        (lambda **options: rk.resample(X, Y, **options), "n_resample", "n_resamples"),
        (lambda **options: rk.permutation_pvalues(X, Y, **options), "statistics", "statistic"),
        (lambda **options: rk.permutation_pvalues(X, Y, **options), "pool", "pooled"),
        (lambda **options: rk.rank_genes(ADATA, "class", **options), "alfa", "alpha"),
        (lambda **options: rk.rank_genes(ADATA, "class", **options), "random_state", "rng"),
        (lambda **options: rk.resample(X, Y, n_resamples=60).uniform(**options), "stepdown", "step_down"),
        (lambda **options: rk.read_study("x.tsv", **options), "label", "labels"),
        (lambda **options: rk.multitest([0.1], "lehmann-romano", **options), "gama", "gamma"),
    ],
)
def test_an_unknown_option_is_named_beside_the_nearest(call, wrong, meant):
    with pytest.raises(rk.InputError, match=f"{wrong}.*nearest is '{meant}'"):
        call(**{wrong: 1})
