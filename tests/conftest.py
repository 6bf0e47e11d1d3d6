import gzip
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, whose subfolder `original` RESAMPK_DATA names."""
    folder = Path(os.environ.get("RESAMPK_DATA", "")).resolve().parent
    if "RESAMPK_DATA" not in os.environ or not (folder / "golub").is_dir():
        pytest.skip("needs the public data sets, in the folder above the one that RESAMPK_DATA names")
    return folder


@pytest.fixture
def downloads(public_data, tmp_path_factory, monkeypatch):
    """A cache with the files of all loaders. Pasilla's is its clean copy, but for one word of the header."""
    folder = shutil.copytree(os.environ["RESAMPK_DATA"], tmp_path_factory.mktemp("cache") / "downloads")
    folder.chmod(0o755)
    counts = gzip.decompress((public_data / "pasilla" / "expression.tsv.gz").read_bytes())
    (folder / "pasilla_gene_counts.tsv").write_bytes(counts.replace(b"gene", b"gene_id", 1))
    monkeypatch.setenv("RESAMPK_DATA", str(folder))


def pytest_make_parametrize_id(val, argname):
    """Name bytes by their argument. Packed ones hold a time stamp, and workers must agree on every test's id."""
    return argname if isinstance(val, bytes) else None
