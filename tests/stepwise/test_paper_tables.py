"""The tables of Sarkar and Guo (2009, 2010) and of Miecznikowski and others (2009)."""

import json

import numpy as np
import pytest

import resampk as rk

pytestmark = pytest.mark.filterwarnings("ignore:.*below those of 'bh'")


@pytest.fixture(scope="module")
def tables(public_data):
    return json.loads((public_data / "paper_tables.json").read_text())


def check(table, compute, relative=0.0):
    assert table["rows"]
    for row in table["rows"]:
        value = compute(row)
        assert value == pytest.approx(row["computed"], rel=1e-6), row
        if row["match"]:
            assert abs(value - row["printed"]) <= table.get("tolerance", relative) + relative * row["printed"], row


@pytest.mark.parametrize("name", ["sarkar_guo_2010_table1", "sarkar_guo_2010_table2"])
def test_pairwise_constants(tables, name):
    def beta(row):
        blocks = [row["n"] // row["g"]] * row["g"] if "g" in row else None
        options = {"k": row["k"], "rho": row["rho"], "sides": 1, "simple": row["beta"] == 2, "blocks": blocks}
        return rk.critical_values("kfdr-pairwise", row["n"], **options)[-1]

    check(tables[name], beta)


@pytest.mark.parametrize("name", ["kbin_table1", "kbin_cut_point"])
def test_kbin_cuts(tables, name):
    check(tables[name], lambda row: rk.critical_values("kbin", row["n"], k=row["k"], alpha=row["alpha"])[0])


def test_kbin_example(tables):
    table = tables["kbin_example"]
    options = {"k": table["k"], "alpha": table["alpha"]}
    check(
        table, lambda row: rk.multitest(table["p"], row["procedure"].removeprefix("kfwer_"), **options).rejected.sum()
    )


def test_mean_false_positives(tables):
    def mean(row):
        cut = rk.critical_values(row["procedure"].removeprefix("kfwer_"), 250, k=row["k"], alpha=row["alpha"])[0]
        return 250 * (1 - row["pi"]) * cut

    check(tables["kbin_table2"], mean, relative=0.01)


def test_hedenfalk_counts(tables, public_data):
    p, table = np.loadtxt(public_data / "hedenfalk" / "qvalue_pvalues.txt"), tables["sarkar_guo_2009_table1"]
    methods = {
        "kfdr_sg09": ("sarkar-guo", {}),
        "kfdr_sg09_adaptive": ("sarkar-guo-adaptive", {"lam": table["lam"]}),
        "kfdr_sarkar": ("sarkar-kfdr", {}),
        "kfwer_sarkar": ("sarkar-kfwer", {}),
        "kfwer_holm": ("hochberg", {}),
    }

    def count(row):
        method, options = methods[row["procedure"]]
        return rk.multitest(p, method, k=row["k"], **options).rejected.sum()

    check(table, count)
