import gzip

import pytest

import resampk as rk


@pytest.mark.parametrize(
    "content",
    [
        b">a one\nACGTNAC\n>b\nTTGA\n",
        b"\xef\xbb\xbf; a comment\r\n>a one\r\nacgt\r\nnAC \r\n\r\n>b\r\nTT GA",
        gzip.compress(">a one\nACGTNAC\n>b\nTTGA\n".encode("utf-16")),
    ],
)
def test_fasta_as_people_save_it(tmp_path, content):
    (path := tmp_path / "peaks.fa").write_bytes(content)
    assert rk.read_fasta(path) == {"a one": "ACGTNAC", "b": "TTGA"}


def test_repeated_names_and_sequences_are_kept(tmp_path):
    (path := tmp_path / "peaks.fa").write_text(">a\nAC\n>a\nAC\n")
    assert rk.read_fasta(path) == {"a": "AC", "a_2": "AC"}


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no sequences"), ("ACGT", "line 1: a FASTA file begins with"), (">p\nAC\nMEEPQ", "line 3: 'E' is not")],
)
def test_what_is_not_dna_in_fasta(tmp_path, text, message):
    (path := tmp_path / "peaks.fa").write_text(text)
    with pytest.raises(rk.InputError, match=message):
        rk.read_fasta(path)
