import gzip
import sys

import pytest

import resampk as rk
from resampk.io import limits
from tests.processes import under_a_memory_cap

MARKET = "%%MatrixMarket matrix coordinate integer general\n"


def packed(head, block, times):
    return gzip.compress(head) + gzip.compress(block) * times


def sparse_file(path):
    with path.open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)


def varied_rows(path):
    rows = "".join(f"g{i * 7919}" + "\t0" * 2000 + "\n" for i in range(500)).encode()
    path.write_bytes(packed(("gene\t" + "\t".join(f"s{i}" for i in range(2000)) + "\n").encode(), rows, 400))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_bytes(packed(b"gene\ta\tb\n", b"\n" * 2**24, 600)), "times its size"),
        (lambda path: path.write_bytes(packed(b"gene\t", b"1" * 2**24, 600)), "times its size"),
        (lambda path: path.write_bytes(b"a" * (limits.MAX_LINE + 1)), "a line may hold at most"),
        (lambda path: path.write_bytes(b"a," * limits.MAX_COLUMNS + b"\n"), "2,000,001 columns"),
        (sparse_file, "over 32 GiB"),
        (varied_rows, "GB is free"),
        (lambda path: path.write_text(f"{MARKET}2000000000 4 1\n1 1 1\n"), "limit for each is 2,000,000"),
        (lambda path: path.write_text(f"{MARKET}30000 90000 2000000000\n1 1 1\n"), "GB is free"),
    ],
)
def test_files_past_a_limit_are_refused_under_a_memory_cap(tmp_path, write, message):
    write(tmp_path / "x.tsv")
    code, said = under_a_memory_cap(tmp_path, "run", "x.tsv", "--one-sample", "--out", "out")
    assert (code, message in said) == (2, True), said


def test_a_packed_file_is_measured_as_it_unpacks(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    (tmp_path / "x.gz").write_bytes(packed(b"gene,a,b\n", b"g,1.5,2\n" * 1000, 50))
    with pytest.raises(rk.InputError, match="the limit"):
        rk.read_study(tmp_path / "x.gz")
