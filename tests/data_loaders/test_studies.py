import pandas as pd
import pytest

from data_loaders import alon, golub, hedenfalk, pasilla
from data_loaders.cache import cache_folder
from resampk.io import read_study


@pytest.mark.slow_except("hedenfalk")
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("name", "file", "load", "n_genes", "classes"),
    [
        ("golub", golub.FILE, golub.load_golub, 7129, {"ALL": 47, "AML": 25}),
        ("alon", alon.FILE, alon.load_alon, 2000, {"tumor": 40, "normal": 22}),
        ("hedenfalk", hedenfalk.FILE, hedenfalk.load_hedenfalk, 3226, {"BRCA1": 7, "BRCA2": 8}),
        ("pasilla", pasilla.FILE, pasilla.load_pasilla, 14599, {"untreated": 4, "treated": 3}),
    ],
    ids=["golub", "alon", "hedenfalk", "pasilla"],
)
def test_a_study_equals_its_clean_copy(public_data, downloads, name, file, load, n_genes, classes):
    if not (cache_folder() / file.name).exists():
        pytest.skip(f"needs {file.name} in the folder that RESAMPK_DATA names")
    study = load()
    assert study.X.shape == (sum(classes.values()), n_genes)
    assert study.y.value_counts().to_dict() == classes

    clean = read_study(public_data / name / "expression.tsv.gz", public_data / name / "samples.tsv", "class")
    pd.testing.assert_frame_equal(study.X, clean.X, check_exact=True)
    pd.testing.assert_series_equal(study.y, clean.y)
    pd.testing.assert_frame_equal(study.samples, clean.samples)
