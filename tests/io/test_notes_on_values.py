"""Notes on a matrix that may not be what its user thinks: scaled, or the other way round."""

import warnings

import anndata
import numpy as np
import pandas as pd
import pytest

import resampk as rk
from tests.io import r_files

pytestmark = pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
RNG = np.random.default_rng(0)
LOGGED = np.log1p(RNG.poisson(0.7, (120, 50)))
RATIOS = RNG.normal(size=(120, 50))


def scaled(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


@pytest.mark.parametrize(
    ("values", "is_scaled"),
    [(scaled(LOGGED), True), (scaled(LOGGED)[:30], True), (scaled(RATIOS), True), (LOGGED, False), (RATIOS, False)],
    ids=["scaled", "some scaled cells", "scaled without zeros", "logged", "log ratios"],
)
def test_the_file_and_the_call_agree_on_what_is_scaled(values, is_scaled, tmp_path):
    obs = pd.DataFrame({"kind": ["a", "b"] * (len(values) // 2)}).rename(index="c{}".format)
    adata = anndata.AnnData(values, obs=obs)
    adata.raw = adata
    adata.write_h5ad(tmp_path / "cells.h5ad")
    assert ("seems scaled" in str(rk.read_study(tmp_path / "cells.h5ad").notes)) == is_scaled
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        rk.rank_genes(adata, "kind", n_resamples=199, delta=None, rng=0)
    assert any("seems scaled" in str(note.message) for note in notes) == is_scaled


def test_a_matrix_with_more_columns_than_rows_is_noted_unless_told(tmp_path):
    (wide := tmp_path / "wide.rds").write_bytes(r_files.rds(r_files.matrix(RATIOS.T)))
    (tall := tmp_path / "tall.rds").write_bytes(r_files.rds(r_files.matrix(RATIOS)))
    assert "read its 120 columns as samples, and its 50 rows as genes" in str(rk.read_study(wide).notes)
    for study in (rk.read_study(tall), *(rk.read_study(wide, samples_in=axis) for axis in ("rows", "columns"))):
        assert "other way round" not in str(study.notes)
