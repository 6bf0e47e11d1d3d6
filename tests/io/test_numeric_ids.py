"""Ids that are numbers, beside row numbers or turned into floats."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import resampk as rk
from resampk.cli import main
from resampk.io import read_gene_list
from resampk.io.pvalues import by_gene, read_pvalues
from resampk.results.gene_ids import GeneIds

pytestmark = pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
IDS = ["672", "7157", "14679"]
KNOWN = GeneIds(pd.Index([*map(str, range(50)), *IDS[:2]]), None)
ROW_NUMBERS = [(1, 2, 3), (0, 1, 2), (3, 1, 2), (4, 17, 40), (40, 4, 17)]


def lines(header, row, numbers, ids=IDS):
    return header + "".join(row.format(*pair) + "\n" for pair in zip(numbers, ids, strict=True))


@pytest.mark.parametrize("numbers", ROW_NUMBERS)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"","x"\n', '"{}",{}'),
        ('"";"x"\n', '"{}";{}'),
        ('"x"\n', '"{}" {}'),
        ("gene\n", "{}\t{}"),
        (",0\n", "{},{}.0"),
        (";0\n", "{};{},0"),
        (",x,comment\n", "{}.0,{},checked"),
        (",hits\n", "{},{}"),
        ("", "{},{}"),
        (",entrez,p\n", "{},{},0.1"),
        (",Unnamed: 0,0\n", "{0},{0},{1}"),
        ("index,0\n", "{},{}"),
    ],
)
def test_a_list_behind_row_numbers(save, header, row, numbers):
    path = save(lines(header, row, numbers))
    assert read_gene_list(path) == read_gene_list(path, merit=KNOWN.count) == IDS


@pytest.mark.parametrize(
    ("header", "cells"),
    [('"","x"\n', [1.5, -2, 3]), (",count\n", [15, 3, 80]), (",x\n", [1, 1, 1]), (",way\n", ["up", "up", "down"])],
)
def test_numeric_row_names_stay_ids(save, header, cells):
    assert read_gene_list(save(lines(header, "{},{}", IDS, cells))) == IDS


def test_row_names_beside_unknown_symbols_are_taken_with_a_note(save):
    with pytest.warns(rk.ResampkWarning, match="only number the rows"):
        assert read_gene_list(save(lines(",symbol\n", "{},{}", IDS, "ABC")), merit=KNOWN.count) == IDS


@pytest.mark.parametrize("numbers", ROW_NUMBERS)
def test_tables_behind_row_numbers(save, numbers):
    matrix = save(lines(",entrez,a,b\n", "{},{}.0,1,2", numbers))
    annotation = save(lines(",entrez,symbol\n", "{0},{1}.0,G{1}", numbers), "genes.csv")
    study = rk.read_study(matrix, annotation=annotation)
    assert list(study.X) == IDS
    assert study.annotation.to_dict("list") == {"symbol": [f"G{name}" for name in IDS]}
    table, _ = read_pvalues(path := save(lines(",entrez,p\n", "{},{}.0,0.1", numbers)))
    assert list(by_gene(table, None, path)[0]) == IDS


def test_sets_from_to_csv(save):
    sets = {"one": IDS, "two": IDS[:1]}
    wide = pd.DataFrame([["one", "about", 672, 7157, 14679], ["two", "more", 672]], index=[7, 2])
    long = pd.DataFrame({"term": ["one", "two", "one", "one"], "gene": [672.0, 672, 7157, 14679]})
    for text in (
        wide.to_csv(),
        wide.to_csv(na_rep="NA"),
        wide.to_csv(sep="\t", header=False, index=False),
        long.to_csv(),
    ):
        assert rk.read_gene_sets(save(text)) == sets
    assert rk.read_gene_sets(save("1\tabout\tA\tB\n2\tmore\tC\n")) == {"1": ["A", "B"], "2": ["C"]}


@pytest.mark.parametrize("ids", [["100.0", "100.5", "101.25"], ["7", "7.0", "8"], ["NM_1.0", "AC01.0", "007.0"]])
def test_versions_and_true_decimals_are_kept(save, ids):
    assert list(rk.read_study(save(lines("id,a,b\n", "{1},{0},2", range(3), ids))).X) == ids
    assert read_gene_list(save("\n".join(ids))) == ids
    assert GeneIds(pd.Index(ids), None).best(ids[:1]).places == {ids[0]: [0]}


@pytest.mark.parametrize("asked", [[672.0, 7157.0], np.array([672, 7157, np.nan]), ["672", "7157.0"], [672, 7157]])
def test_floats_find_their_genes(asked):
    for genes in (pd.Index(IDS), pd.Index([f"{name}.0" for name in IDS])):
        assert GeneIds(genes, None).mask(asked)[0].tolist() == [True, True, False]
    annotation = pd.DataFrame({"entrez": [f"{name}.0" for name in IDS]})
    assert GeneIds(pd.Index(list("abc")), annotation).mask(asked)[0].tolist() == [True, True, False]


@pytest.mark.parametrize(("in_matrix", "in_sheet"), [("{}.0", "{}"), ("{}", "{}.0"), ("{}", "{},0")])
def test_sample_names_as_floats(save, in_matrix, in_sheet):
    matrix = "\t".join(["gene", *map(in_matrix.format, IDS)]) + "\nTP53\t1\t2\t3\n"
    sheet = lines("sample\tclass\n", in_sheet + "\t{}", IDS[::-1], "abb")
    assert list(rk.read_study(save(matrix), save(sheet, "sheet.tsv")).y) == list("bba")


def test_the_command_bounds_the_genes_and_not_the_row_numbers(save):
    table = "gene,p\n" + "".join(f"{name}.0,{1e-9 if name > 50 else 0.9}\n" for name in [*range(1, 50), 672, 7157])
    arguments = ["bound", str(save(table)), "--genes", str(save('"","x"\n"3",672\n"9",7157\n', "list.csv"))]
    assert "at most 0" in CliRunner().invoke(main, arguments).output.lower().replace("none", "at most 0")
