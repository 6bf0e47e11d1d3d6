"""Files as their programs wrote them."""

import pandas as pd
import pytest

from resampk import InputError
from tests.io.examples import read

PBMC = "10x_pbmc68k_reduced.h5ad"
TREATED = {"A375 cells 24h Control": 3, "A375 cells 24h Vemurafenib": 3}


@pytest.fixture
def folder(public_data):
    return public_data / "formats"


@pytest.mark.parametrize(
    ("matrix", "labels", "column", "shape", "classes"),
    [
        ("GSE19161_series_matrix.txt.gz", None, None, (61, 658), {"event": 32, "censored": 29}),
        ("GSE42872_series_matrix.txt.gz", None, "title group", (6, 33297), TREATED),
        ("all_aml_train.gct", "all_aml_train.cls", None, (38, 7129), {"ALL": 27, "AML": 11}),
        ("all_aml_test.gct", "all_aml_test.cls", None, (35, 7129), {"ALL": 21, "AML": 14}),
        ("smaller.res", "all_aml_test.cls", None, (35, 11), {"ALL": 21, "AML": 14}),
        ("test_p100.gct", None, "pert_type", (96, 96), {"trt_cp": 93, "ctrl_vehicle": 3}),
    ],
)
def test_shapes_and_classes(folder, matrix, labels, column, shape, classes):
    study = read(folder / matrix, labels and folder / labels, column)
    assert study.X.shape == shape
    assert study.y.value_counts().to_dict() == classes


def test_gct_and_res_agree(folder):
    gct, res = (read(folder / f"all_aml_test.{end}", folder / "all_aml_test.cls") for end in ("gct", "res"))
    pd.testing.assert_frame_equal(gct.X, res.X, check_exact=True)
    pd.testing.assert_series_equal(gct.y, res.y)
    assert gct.X.iloc[0, :2].to_dict() == {"AFFX-BioB-5_at": -214, "AFFX-BioB-M_at": -153}


def test_the_empty_series_matrix(folder):
    with pytest.raises(InputError, match="12 samples, but has no rows"):
        read(folder / "GSE99709_series_matrix.txt.gz")


def test_feature_counts_with_bare_names(folder, save):
    rows = "".join(f"{strain}_{n},{strain}\n" for strain in ("WT", "DpbpG", "DlpsB") for n in (1, 2, 3))
    study = read(folder / "featureCounts_counts.txt", save("sample,strain\n" + rows))
    assert study.X.shape == (9, 3683)
    assert study.y.value_counts().tolist() == [3, 3, 3]
    assert (study.y.iloc[0], study.X.iloc[0, 0]) == ("DlpsB", 11588)


@pytest.mark.parametrize("layer", [None, "raw"])
def test_single_cells(folder, layer):
    anndata = pytest.importorskip("anndata")
    study, whole = read(folder / PBMC, column="bulk_labels", layer=layer), anndata.read_h5ad(folder / PBMC)
    assert study.X.shape == (700, 765)
    assert (study.X.to_numpy() == (whole.raw.X.toarray() if layer else whole.X)).all()
    assert list(study.y) == list(whole.obs["bulk_labels"])
    assert study.y.nunique() == 10


@pytest.mark.parametrize(
    ("name", "column", "size", "first", "n_values"),
    [
        ("Leukemia.cls", None, 48, "ALL", 24),
        ("GSE76137.cls", None, 6, "Proliferating", 3),
        ("CCLE_mRNA_20Q2_no_haem_phen.cls", "HER2", 899, 1.087973, 1),
        ("tmp.continuous.cls", "AFFX-BioDn-5", 38, 75, 1),
    ],
)
def test_labels_without_their_matrix(folder, save, name, column, size, first, n_values):
    y = read(save(pd.DataFrame([[0.5] * size], ["a"]).add_prefix("S").to_csv()), folder / name, column).y
    assert (len(y), y.iloc[0], (y == first).sum()) == (size, first, n_values)
