import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import resampk as rk


@pytest.fixture
def adata():
    study, _ = rk.simulate.microarray(200, 15, effect=2, rng=0)
    obs = study.samples.assign(kind=pd.Categorical(np.repeat(list("abc"), 10)), donor=np.arange(30) % 15)
    values = study.X.assign(gene001=0.0)
    return anndata.AnnData(values, obs, layers={"sparse": sparse.csr_matrix((values - 8).clip(lower=0))})


def test_results_go_to_var_and_uns_and_survive_a_file(adata, tmp_path):
    assert (
        rk.rank_genes(adata, "class", layer="sparse", key_added="de", n_resamples=200, k=3, delta=None, rng=0) is None
    )
    null = rk.resample(adata.layers["sparse"].toarray(), adata.obs["class"].to_numpy(), n_resamples=200, rng=0)
    adata.write_h5ad(tmp_path / "a.h5ad")
    back = anndata.read_h5ad(tmp_path / "a.h5ad")
    np.testing.assert_array_equal(back.var["de_statistic"], null.observed)
    np.testing.assert_array_equal(back.var["de_kfwer_rejected"], null.kfwer(3, delta=None).rejected)
    np.testing.assert_array_equal(back.var["de_max_fdp"], null.uniform(delta=None).to_frame()["max_fdp"])
    assert (back.uns["de"]["settings"]["k"], back.uns["de"]["seed"], back.uns["de"]["guarantee"]) == (3, 0, "proved")


@pytest.mark.parametrize(
    ("options", "finding", "n_samples"),
    [
        ({"groupby": "kind"}, "among a, b, c", 30),
        ({"groupby": "kind", "groups": "c"}, "between rest and c", 30),
        ({"groupby": "kind", "groups": ["a"], "reference": "c"}, "between c and a", 20),
        ({"groupby": "class", "pairs": "donor"}, "within pairs", 15),
        ({"groupby": "class", "strata": "donor"}, "within strata", 30),
        ({"groupby": "class", "covariates": "donor"}, "given the covariates", 30),
    ],
)
def test_designs(adata, options, finding, n_samples):
    summary = rk.rank_genes(adata, copy=True, n_resamples=200, rng=0, **options).uns["resampk"]
    assert finding in summary["findings"][1]
    assert (summary["n_samples"], dict(adata.uns), adata.var.shape[1]) == (n_samples, {}, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groupby": "age"}, "no column 'age'"),
        ({"layer": "raw"}, "no layer 'raw'"),
        ({"groups": "z"}, "z is not among"),
    ],
)
def test_bad_names(adata, options, message):
    with pytest.raises(rk.InputError, match=message):
        rk.rank_genes(adata, **{"groupby": "kind"} | options)
