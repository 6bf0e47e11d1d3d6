"""The page that links several analyses."""

import numpy as np
import pandas as pd
import pytest

import resampk as rk


def index_page(folder, *, has_copies):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(24, 200))).rename(index="s{}".format)
    if has_copies:
        X.iloc[2] = X.iloc[0]
    sheet = pd.DataFrame({"state": ["<i>control", "ill"] * 12, "tissue": ["gut"] * 12 + ["liver"] * 12}, X.index)
    rk.analyze(rk.Study(X, sheet["state"], sheet), by="tissue", n_resamples=200, rng=0).save(folder)
    return (folder / "index.html").read_text()


@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_it_says_what_was_compared_and_the_confidence_once(tmp_path):
    page = index_page(tmp_path, has_copies=False)
    assert "found genes that differ between &lt;i&gt;control and ill." in page
    assert page.count("95% confidence") == 1


@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_a_doubtful_analysis_is_promised_no_shared_confidence(tmp_path):
    page = index_page(tmp_path, has_copies=True)
    assert page.count("95% confidence, doubtful") == 1
    assert "hold with the confidence that their report gives" in page
