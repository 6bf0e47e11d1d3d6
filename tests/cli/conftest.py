import pytest
from click.testing import CliRunner

import resampk as rk
from resampk.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run `resampk` in an empty folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, *more, code=0):
        result = CliRunner().invoke(main, [*line.split(), *map(str, more)], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def study(tmp_path):
    """A small study, also written to x.tsv.gz and, in another order, s.csv."""
    study, _ = rk.simulate.microarray(300, 12, n_changed=60, effect=2, rng=0)
    study.X.T.to_csv(tmp_path / "x.tsv.gz", sep="\t")
    study.samples[::-1].to_csv(tmp_path / "s.csv")
    return study
