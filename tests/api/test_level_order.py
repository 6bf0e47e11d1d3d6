"""The order of a factor's levels gives the reference, unless a statistic is named."""

import json

import numpy as np
import pandas as pd
import pytest

import resampk as rk
from resampk.engine.manifest import Manifest
from tests.io.r_files import R, data_frame, matrix, rdata, rds

pytestmark = pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
AGES = ["young", "old", "middle"]
SHEET = pd.DataFrame(
    {
        "age": pd.Categorical(np.repeat(AGES, 8), AGES, ordered=True),
        "diet": ["fat", "fat", "lean", "lean"] * 6,
        "mouse": [f"m{at // 2}" for at in range(24)],
        "cage": [f"c{at % 8}" for at in range(24)],
    },
    [f"s{at}" for at in range(24)],
)
X = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (24, 30)), SHEET.index, [f"g{at}" for at in range(30)])
X["g0"] += 2 * (SHEET["age"] == "old")
X["g1"] += 3 * ((SHEET["age"] == "young") & (SHEET["diet"] == "lean"))
TWO = {"where": {"age": ["young", "old"]}}


def written(form, folder):
    age = R(SHEET["age"].cat.codes.to_numpy(int) + 1, {"levels": AGES, "class": "factor"})
    table = data_frame({name: list(SHEET[name]) for name in SHEET} | {"age": age}, list(SHEET.index))
    X.T.to_csv(values := folder / "x.csv")
    path = folder / "file"
    if form == "pandas":
        return rk.Study(X, SHEET["age"], SHEET)
    if form == "R":
        path.write_bytes(rdata(x=matrix(X.T.to_numpy(), list(X), list(X.index)), sheet=table))
    elif form == "h5ad":
        pytest.importorskip("anndata").AnnData(X, obs=SHEET.copy()).write_h5ad(path)
    elif form == "R sheet":
        path.write_bytes(rds(table))
    else:
        SHEET[::-1].to_parquet(path, row_group_size=5)
    return rk.read_study(path, column="age") if form in ("R", "h5ad") else rk.read_study(values, path, "age")


@pytest.fixture
def study(tmp_path):
    return written("R", tmp_path)


def run(*data, **options):
    return rk.analyze(*data, **{"n_resamples": 100, "rng": 0, "overview": False, "n_jobs": 1} | options)


def effect(found, gene=0):
    return round(float(found.null.effects[gene]))


def has_note(found):
    return any("The file has young as the first level" in note for note in found.notes)


@pytest.mark.slow_except("R")
@pytest.mark.parametrize("form", ["R", "R sheet", "h5ad", "parquet", "pandas"])
def test_the_first_level_is_the_reference(form, tmp_path):
    study = written(form, tmp_path)
    assert effect(run(study, **TWO)) == 2
    assert effect(run(study, formula="~ age * diet", test="diet"), 1) == 3


@pytest.mark.parametrize(
    "options",
    [
        {"repeats": "mouse"},
        {"pairs": "cage"},
        {"subject": "mouse"},
        {"covariates": "diet"},
        {"formula": "~ factor(age)"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_the_order_holds_in_every_design(study, options):
    assert effect(run(study, **TWO, **options)) == 2


def test_the_order_stays_with_a_column_and_with_the_classes_of_another(study):
    assert effect(run(study.X[:16], study.y[:16])) == 2
    assert effect(run(study, "diet", formula="~ age * diet", test="diet", classes=["lean", "fat"]), 1) == -3
    model = rk.Model("~ age * diet", study.samples, "diet")
    assert round(rk.resample(study.X, model, statistic="auto", n_resamples=100, rng=0).effects[1]) == 3


def test_the_callers_reference_wins(study):
    assert effect(run(study, reference="old", **TWO)) == -2
    assert effect(run(study, classes=["old", "young"])) == -2
    assert effect(run(study, formula="~ age * diet", test="diet", reference="old"), 1) == 0


def test_a_named_statistic_keeps_the_alphabet_and_says_so(study):
    found = run(study, statistic="t", **TWO)
    assert (effect(found), has_note(found)) == (-2, True)
    found = run(study, statistic="t", formula="~ age * diet", test="diet")
    assert (effect(found, 1), has_note(found)) == (0, True)
    assert not has_note(run(study, statistic="t", reference="old", **TWO))
    assert not has_note(run(study, statistic="t", formula="~ age + diet"))
    assert effect(run(X[:16], SHEET["age"][:16], statistic="t")) == 2  # pandas' own order has always counted.


def test_a_sheet_in_text_replaces_the_factor_and_its_order(study, tmp_path):
    SHEET.to_csv(tmp_path / "sheet.csv")
    assert effect(run(rk.read_study(tmp_path / "file", tmp_path / "sheet.csv", "age"), **TWO)) == -2


def test_a_checkpoint_keeps_the_reference_that_it_was_begun_with(study, tmp_path):
    run(study, checkpoint=tmp_path / "new", **TWO)
    assert effect(run(study, checkpoint=tmp_path / "new", n_resamples=200, **TWO)) == 2

    run(study, checkpoint=tmp_path / "begun", statistic="t", **TWO)
    content = json.loads((tmp_path / "begun" / "manifest.json").read_text())
    content = {key: value for key, value in content.items() if key not in ("name", "choices")} | {"version": 1}
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "manifest.json").write_text(json.dumps(content | {"name": Manifest(content).name}))
    found = run(study, checkpoint=tmp_path / "old", **TWO)
    assert (effect(found), has_note(found)) == (-2, True)
