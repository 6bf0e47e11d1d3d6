"""What `read_study` makes of a folder, a list of files, or a data frame, as a whole."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from resampk import InputError
from resampk.cli import main
from tests.io.examples import FRAME, SHEET, VALUES, assert_is_the_example, read

COUNTS = np.random.default_rng(0).poisson(100, (4, 50))


def salmon(folder, name, prefix):
    paths = [folder / sample / name for sample in FRAME]
    for path, counts in zip(paths, COUNTS, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        rows = "".join(f"{prefix}{at}\t999\t850.5\t1.5\t{count}\n" for at, count in enumerate(counts))
        path.write_text("Name\tLength\tEffectiveLength\tTPM\tNumReads\n" + rows)
    return paths


def test_transcripts_can_be_chosen(tmp_path):
    salmon(tmp_path, "quant.genes.sf", "g")
    salmon(tmp_path, "quant.sf", "t")
    assert [read(tmp_path, layer=layer).X.columns[0] for layer in (None, "transcripts")] == ["g0", "t0"]


def test_the_columns_of_one_samples_file_are_no_samples(tmp_path):
    with pytest.raises(InputError, match="salmon's file for a single sample"):
        read(salmon(tmp_path, "quant.sf", "t")[0])


def test_a_failed_job_is_not_taken_for_a_log(tmp_path):
    salmon(tmp_path, "quant.sf", "t")[2].write_text("Name\tLength\tEffectiveLength\tTPM\tNumReads\n")
    with pytest.raises(InputError, match=r"S3.quant\.sf: it is named like a sample's file"):
        read(tmp_path)


def test_a_folder_further_up_may_name_the_sample(tmp_path):
    assert list(read(salmon(tmp_path, "salmon/quant.sf", "t")).X.index) == list(FRAME)


def test_a_sheet_may_lack_what_all_names_share(save):
    paths = [save("a\t1\nb\t2\n", f"run7-{sample}_hg38.txt") for sample in FRAME]
    assert list(read(paths, save(SHEET)).X.index) == list(FRAME)


def test_a_long_table_in_parquet(tmp_path, save):
    long, path = FRAME.reset_index().melt("gene", var_name="sample"), tmp_path / "long.parquet"
    long.to_parquet(path)
    assert_is_the_example(read(path, save(SHEET)))
    long.assign(tpm=long["value"] * 2).to_parquet(path)
    with pytest.raises(InputError, match="Choose with layer="):
        read(path)
    np.testing.assert_array_equal(read(path, layer="TPM").X, VALUES * 2)


@pytest.mark.slow
@pytest.mark.parametrize("as_list", [False, True])
def test_the_results_do_not_say_where_the_files_were(save, tmp_path, monkeypatch, as_list):
    paths = salmon(tmp_path / "data", "quant.genes.sf", "g")
    save(SHEET, "sheet.tsv")
    monkeypatch.chdir(tmp_path)
    given = map(str, paths if as_list else [tmp_path / "data"])
    done = CliRunner().invoke(main, ["run", *given, "--labels", "sheet.tsv", "--counts", "--out", "out"])
    assert done.exit_code == 0, done.output
    assert json.loads((tmp_path / "out/summary.json").read_text())["n_samples"] == 4
    for name in ("summary.json", "report.html"):
        assert tmp_path.name not in (tmp_path / "out" / name).read_text()
