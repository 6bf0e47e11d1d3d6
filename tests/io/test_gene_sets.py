import numpy as np
import pytest

import resampk as rk

SETS = {"first": ["7157", "0012", "NA"], "zweite Gruppe ä": ["1e5"]}


@pytest.mark.parametrize(
    "content",
    [
        'first\t5" of text\t7157\t0012\tNA\t7157\nzweite Gruppe ä\t\t1e5\n'.encode(),
        '"first"\t"a, b"\t 7157 \t0012\tNA\r\n\t\t\t\t\r\nzweite Gruppe ä\tna\t1e5\t\t\r\n'.encode("utf-16"),
        "# from a spreadsheet\rfirst;x;7157;0012;NA\rzweite Gruppe ä;y;1e5;;\r".encode("utf-8-sig"),
    ],
)
def test_gmt_as_people_save_it(tmp_path, content):
    (tmp_path / "sets.gmt").write_bytes(content)
    assert rk.read_gene_sets(tmp_path / "sets.gmt") == SETS


def test_titles_and_repeated_names_are_noted(tmp_path):
    (tmp_path / "sets.gmt").write_text("My sets\na\t\tx\na\t\ty\n")
    with pytest.warns(rk.ResampkWarning) as notes:
        assert rk.read_gene_sets(tmp_path / "sets.gmt") == {"a": ["x"], "a_2": ["y"]}
    assert len(notes) == 2


@pytest.mark.parametrize(("text", "message"), [("", "no gene sets"), ("TP53\nMYC\n", "line 2: expected a name")])
def test_what_is_not_gmt(tmp_path, text, message):
    (tmp_path / "sets.gmt").write_text(text)
    with pytest.raises(rk.InputError, match=message):
        rk.read_gene_sets(tmp_path / "sets.gmt")


@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_damage_gives_sets_or_our_own_error(tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(400):
        content = np.frombuffer(b'a\t"d"\tx\ty\nb\te\tz\n', np.uint8).copy()
        content[rng.integers(len(content), size=2)] = rng.choice(list(b'\0\t\n\r",;#\xff\xe4 '), 2)
        (tmp_path / "sets.gmt").write_bytes(content.tobytes())
        try:
            outcomes.add(type(rk.read_gene_sets(tmp_path / "sets.gmt")))
        except rk.InputError:
            outcomes.add(rk.InputError)
    assert outcomes == {dict, rk.InputError}


def test_wikipathways(public_data):
    assert len(rk.read_gene_sets(public_data / "formats" / "wikipathways-20201010-gmt-Homo_sapiens.gmt")) == 634
