"""However a file was saved, it gives the clean file's result or an error that names the cause."""

import bz2
import contextlib
import gzip
import lzma
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from resampk import InputError
from resampk.io import limits, read_gene_list
from tests.io.examples import MATRIX, SHEET, assert_is_the_example, assert_notes, each_line, read


def csv(text):
    return text.replace("\t", ",")


def without_corner(text):
    return text.split("\t", 1)[1]


def quoted(text):
    return re.sub(r"[^\t\n]+", r'"\g<0>"', text)


HABITS = {
    "clean": lambda text: text,
    "commas": csv,
    "semicolons and decimal commas": lambda text: text.replace("\t", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(".", ","),
    "quoted decimal commas": lambda text: csv(quoted(text.replace(".", ","))),
    "aligned with spaces": lambda text: each_line(text, lambda line: " " + line.replace("\t", "   ")),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "byte-order mark": lambda text: quoted(text).encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "quotes": lambda text: csv(quoted(text)),
    "stray spaces": lambda text: text.replace("\t", " , "),
    "no-break spaces": lambda text: text.replace("\t", "\xa0\t"),
    "blank rows": lambda text: text.replace("\n", "\n\n\t\t\n  \n"),
    "empty columns": lambda text: text.replace("\n", "\t\t\n"),
    "separator after rows only": lambda text: text.replace("\n", "\t\n").replace("\t\n", "\n", 1),
    "separator after header only": lambda text: text.replace("\n", "\t\n", 1),
    "excel's hint": lambda text: "sep=|\n" + text.replace("\t", "|"),
    "empty corner": lambda text: "\t" + without_corner(text),
    "header one short": without_corner,
    "header one short, saved again by excel": lambda text: without_corner(text).replace("\n", "\t\n", 1),
    "write.table": lambda text: quoted(without_corner(text)).replace("\t", " "),
    "header as comment": lambda text: "#" + text,
}
PREAMBLES = [
    "# made by a program, version 2\n",
    "Colon study, 2020\n\n",
    "Colon study\t\t\t\t\n",
    "Exported\t2024-01-31\nBy\tsomeone\n",
]


@pytest.mark.parametrize("habit", HABITS.values(), ids=HABITS)
def test_habits_change_nothing(save, habit):
    study = read(save(habit(MATRIX)), save(habit(SHEET), "sheet.txt"), "class")
    assert_is_the_example(study)
    assert study.notes == ()


@pytest.mark.parametrize("preamble", PREAMBLES)
def test_lines_above_the_header_are_skipped(save, preamble):
    study = read(save(preamble + MATRIX), save(preamble + SHEET, "sheet.tsv"))
    assert_is_the_example(study)
    assert_notes(study, "above the table", "above the table")


def test_a_comment_among_rows_is_skipped_but_an_id_with_a_hash_is_kept(save):
    study = read(save(MATRIX.replace("MYC", "# checked\n#N/A")))
    assert list(study.X.columns) == ["TP53", "#N/A", "EGFR"]
    assert_notes(study, "1 comment, at line 3")


def test_quoted_cells_may_hold_separators_quotes_and_line_breaks(save):
    study = read(save('gene,S1,S2\n"a,b",1,2\n"5"" end",3,4\n"two\nlines",5,6\n3" end,7,8\n'))
    assert study.X.loc["S2"].to_dict() == {"a,b": 2, '5" end': 4, "two\nlines": 6, '3" end': 8}


def test_western_code_page_is_a_noted_guess(save):
    study = read(save(MATRIX.replace("MYC", "Müller").encode("cp1252")))
    assert study.X.columns[1] == "Müller"
    assert_notes(study, "cp1252")


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "опухоль"), ("gbk", "瘤"), ("cp932", "ガン")])
def test_other_code_pages_need_the_option_which_spares_a_utf8_file(save, encoding, word):
    matrix = save(MATRIX.replace("S1", word))
    sheet = save(SHEET.replace("S1", word).encode(encoding), "sheet.tsv")
    with pytest.raises(InputError, match=r"sheet.tsv, line 2: .*encoding= \(--encoding\)"):
        read(matrix, sheet)
    assert read(matrix, sheet, encoding=encoding).y[word] == "tumor"


def test_accents_match_however_they_are_composed(save):
    study = read(save(MATRIX.replace("S1", "Zoe\u0308")), save(SHEET.replace("S1", "Zoë"), "é.tsv"))
    assert study.y["Zoë"] == "tumor"
    assert study.notes == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("# nothing\n", "only comments"),
        ("gene\tS1\tS2\n", "no rows"),
        ("TP53\nMYC\n", "single column"),
        (MATRIX.split("\n", 1)[1], "line 1: expected a header"),
        (MATRIX[:-8], "line 4: this row has 3 cells.*cut off"),
        (MATRIX.replace("MYC", "MYC\t9"), "line [23]: this row has"),
        (MATRIX.replace("TP53", '"TP53').replace("EGFR", 'EGFR"'), "line 2: a quote"),
        (gzip.compress(MATRIX.encode(), mtime=0)[:-20], "cut off"),
        (gzip.compress(MATRIX.encode(), mtime=0)[:-8] + bytes(8), "damaged"),
        (MATRIX.encode("utf-16")[:-1], "cut off|encoding"),
        (b"PK\x03\x04\x14\x00", "workbook"),
        (b"<!DOCTYPE html>\n<p>Sign in, please</p>", "web page"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_broken_files_name_the_cause(save, content, message):
    with pytest.raises(InputError, match=message):
        read(save(content))


def test_paths_and_options_that_cannot_work(save, tmp_path):
    with pytest.raises(InputError, match=r"absent\.tsv: no such file"):
        read(tmp_path / "absent.tsv")
    with pytest.raises(InputError, match="a folder"):
        read(tmp_path)
    for option in ("encoding", "decimal", "samples_in"):
        with pytest.raises(InputError, match=f"{option}=.*'hex'"):
            read(save(MATRIX), **{option: "hex"})


def test_an_endless_line_is_refused(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE", 100)
    with pytest.raises(InputError, match="line 5: a line may hold at most 100"):
        read(save(MATRIX + "9" * 200))


PIECES = [
    *(bytes([byte]) for byte in b'\t\n\r,;"#. 1x\0\xe9'),
    b"",
    b"NA",
    b"S1",
    b"gene",
    b"\t\t",
    b"sep=1\n",
]
EDITS = st.lists(st.tuples(st.integers(0, 90), st.integers(0, 30), st.sampled_from(PIECES)), max_size=6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=EDITS, separator=st.sampled_from("\t,; "))
def test_damage_gives_a_result_or_our_own_error(save, edits, separator):
    def damaged(text, name):
        content = text.replace("\t", separator).encode()
        for start, length, piece in edits:
            content = content[:start] + piece + content[start + length :]
        return save(content, name)

    matrix, sheet = damaged(MATRIX, "bad matrix"), damaged(SHEET, "bad sheet")
    for files in [(matrix,), (matrix, save(SHEET, "sheet")), (save(MATRIX), sheet)]:
        with contextlib.suppress(InputError):
            read(*files)
    with contextlib.suppress(InputError):
        read_gene_list(matrix)
