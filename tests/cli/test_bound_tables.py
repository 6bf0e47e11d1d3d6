"""`resampk bound` on other programs' tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import resampk as rk

P = np.append([1e-8] * 10, np.random.default_rng(0).random(90))
IDS, NUMBERS = [f"ENSG{at:011}.5" for at in range(100)], range(7000, 7100)
SYMBOLS = [f"G{at}" for at in range(100)]
TABLES = {
    "DESeq2": lambda: pd.DataFrame({"baseMean": 1.5, "pvalue": P, "padj": P}, IDS).to_csv("r"),
    "limma": lambda: pd.DataFrame({"SYMBOL": SYMBOLS, "logFC": 0.5, "P.Value": P}, IDS).to_csv(
        "r", sep="\t", index_label=False
    ),
    "Entrez": lambda: pd.DataFrame({"logFC": 0.5, "PValue": P}, NUMBERS).to_csv("r", sep=";", decimal=","),
    "no corner": lambda: pd.DataFrame({"ENTREZID": NUMBERS, "logFC": 0.5, "P.Value": P}, SYMBOLS).to_csv(
        "r", sep="\t", index_label=False
    ),
    "ids last": lambda: pd.DataFrame({"logFC": 0.5, "pvals": P, "names": SYMBOLS}).to_csv("r", index=False),
    "numbered": lambda: pd.DataFrame({"names": SYMBOLS, "pvals": P}).to_csv("r"),
}
NAMED_BY = {"DESeq2": [name[:-2] for name in IDS], "Entrez": list(map(str, NUMBERS))}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_gets_its_pathway_bounds(command, kind):
    TABLES[kind]()
    names = NAMED_BY.get(kind, SYMBOLS)
    Path("sets.gmt").write_text(
        "\t".join(["null", "na", *names[50:70]]) + "\n" + "\t".join(["some", "na", *names[4:24]])
    )
    Path("list.txt").write_text("\n".join(names[4:24]))
    assert "Simes' inequality" in command("bound r --gmt sets.gmt --out sets.tsv").stdout
    table = pd.read_csv("sets.tsv", sep="\t", keep_default_na=False)
    assert table[["set", "matched", "min_true"]].to_numpy().tolist() == [["some", 20, 6], ["null", 20, 0]]
    assert "With 90% confidence, at least 6 of 20" in command("bound r --genes list.txt --alpha 0.1").stdout
    assert "replace an input" in command("bound r --gmt sets.gmt --out r", code=2).stderr


def test_a_table_that_was_cut_by_fold_change_is_seen(command):
    p = np.random.default_rng(0).random(5000)
    table = pd.DataFrame(
        {"P.Value": p, "adj.P.Val": stats.false_discovery_control(p)}, [f"g{at}" for at in range(5000)]
    )
    table[(p < 0.005) | (np.arange(5000) < 40)].to_csv("r")
    assert "seems to have been filtered" in command("bound r --genes r", code=2).stderr
    assert "seems to have been filtered" in command("adjust r --method bh").stderr
    assert "none of" in command("bound r --genes r --n-tests 5000").stdout
    p[:5] = 1e-9
    table.assign(**{"P.Value": p, "adj.P.Val": stats.false_discovery_control(p, method="by")}).to_csv("r")
    assert "at least 5 of" in command("bound r --genes r").stdout


def test_shuffled_row_numbers_are_no_ids(command):
    table = pd.DataFrame({"ID": np.arange(100) + 50, "P.Value": P}, np.random.default_rng(0).permutation(100) + 1)
    table.to_csv("r")
    Path("list.txt").write_text("\n".join(map(str, range(50, 60))))
    assert "at least 10 of 10" in command("bound r --genes list.txt").stdout
    table.drop(columns="ID").assign(logFC=0.5).to_csv("r")
    assert "no column names the genes" in command("bound r --genes list.txt", code=2).stderr


def test_an_annotation_translates(command):
    TABLES["DESeq2"]()
    pd.DataFrame({"id": IDS, "symbol": SYMBOLS}).to_csv("genes.csv", index=False)
    Path("list.txt").write_text("G1\nG2\nG50")
    assert "--annotation" in command("bound r --genes list.txt", code=2).stderr
    assert "at least 2 of 3" in command("bound r --genes list.txt --annotation genes.csv").stdout


@pytest.mark.usefixtures("blank_figures")
def test_what_is_refused(command, study):
    pd.DataFrame({"logFC": 0.5, "pvalue": P}).to_csv("r", index=False)
    Path("list.txt").write_text("gene001")
    assert "no column names the genes" in command("bound r --genes list.txt", code=2).stderr
    command("run x.tsv.gz --labels s.csv --resamples 99 --out out")
    assert "--alpha is for a table" in command("bound out --genes list.txt --alpha 0.2", code=2).stderr


def test_deseq2s_own_table(command, public_data):
    path = public_data / "formats" / "deseq2_condition_treated_results.csv"
    p = pd.read_csv(path, index_col=0)["pvalue"]
    Path("list.txt").write_text("\n".join(top := p.nsmallest(900).index))
    least = rk.simes_band(p).bound(top).min_true
    assert 300 < least < 900
    assert f"at least {least} of 900" in command("bound --genes list.txt", path).stdout
