import pytest

from resampk import InputError, ResampkWarning
from resampk.io import read_gene_list


@pytest.mark.parametrize(
    "content",
    [
        "TP53\nNA\n0012\n",
        " TP53 \r\n\r\nNA\r\n0012\r\nTP53",
        "TP53\nNA\n0012\n".encode("utf-16"),
        '"TP53"\n"NA"\n"0012"\n',
        "TP53,\nNA,\n0012,\n",
        "TP53, NA, 0012\n",
        "Gene ID\nTP53\nNA\n0012\n",
        "gene\tp\nTP53\t0.1\nNA\t0.2\n0012\t0.3\n",
        "hit,p\nTP53,0.1\nNA,0.2\n0012,0.3\n",
        "t\tp\nTP53\t3\t0.1\nNA\t2\t0.2\n0012\t1\t0.3\n",
    ],
)
def test_lists_and_tables(save, content):
    assert read_gene_list(save(content)) == ["TP53", "NA", "0012"]


def test_ids_may_hold_spaces_and_punctuation(save):
    ids = ["TP53|7157", "P1;P2", "heat shock", "cold shock"]
    assert read_gene_list(save("\n".join(ids))) == ids


def test_a_vector_from_write_csv(save):
    assert read_gene_list(save('"","x"\n"1","TP53"\n"2","MYC"\n')) == ["TP53", "MYC"]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("# my genes\nTP53\nMYC\n", "skipped 1 line"),
        ("TP53\t1.5\nMYC\t2\n", "no header"),
        ("gene,n\nTP53,1\nMYC,2\nTotal,3\n", "not a gene: Total"),
    ],
)
def test_guesses_are_said(save, content, note):
    with pytest.warns(ResampkWarning, match=note):
        assert read_gene_list(save(content)) == ["TP53", "MYC"]


@pytest.mark.parametrize(("content", "message"), [("", "empty"), ("gene\n", "names no genes")])
def test_no_genes_is_an_error(save, content, message):
    with pytest.raises(InputError, match=message):
        read_gene_list(save(content))
