"""Every example in the README and the docs runs. A page's examples share a namespace and a folder."""

import re
import shlex
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import data_loaders
import resampk as rk
from resampk.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|sh|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, _ = rk.simulate.microarray(300, 15, n_changed=80, effect=2, rng=0)
    rng = np.random.default_rng(0)
    sheet = study.samples.assign(patient=np.arange(30) % 15, batch=list("xyz") * 10, age=rng.integers(20, 80, 30))
    sheet["group"] = list("AABBCC") * 5
    study.X.T.to_csv("expression.tsv.gz", sep="\t")
    sheet.to_csv("samples.tsv", sep="\t")
    counts = np.round(2 ** (study.X - np.linspace(0, 8, 300)))
    counts.T.to_csv("counts.tsv", sep="\t")
    sheet.assign(type=sheet["batch"]).replace("control", "untreated").to_csv("sheet.tsv", sep="\t")
    pd.DataFrame({"pvalue": rng.random(300) ** 4}, index=study.X.columns).to_csv("results.csv")
    Path("list.txt").write_text("gene001\ngene002\n")
    Path("sets.gmt").write_text("first\tna\tgene001\tgene002\n")
    Path("peaks.fa").write_text("".join(f">{i}\n{''.join(rng.choice(list('ACGT'), 80))}\n" for i in range(20)))
    return study


@pytest.mark.slow_except("README.md")
@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda p: p.name)
@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_the_examples_run(page, users_files, request):
    if data_loaders.__name__ + " import" in page.read_text():
        request.getfixturevalue("downloads")
    namespace = {"__name__": "__main__"}
    for language, code in EXAMPLE.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        for line in re.findall(r"^(?:\$ )?resampk (.*)", code.replace("\\\n", ""), re.MULTILINE):
            result = CliRunner().invoke(main, shlex.split(line, comments=True), catch_exceptions=False)
            assert result.exit_code == 0, result.output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_the_calls_in_the_guides_tables_run(users_files):
    study = rk.read_study("counts.tsv", "samples.tsv", "class")
    obs = study.samples.assign(condition=study.y, donor=study.samples["patient"].astype(str), cell_type="T")
    adata = anndata.AnnData(study.X, obs, layers={"counts": study.X})
    calls = re.findall(r"\| `(rk\.[^`]*)`", (ROOT / "docs" / "from_limma.md").read_text())
    for call in [*calls, calls[-1].replace(")", ', pairs="donor")')]:
        eval(f"{call[:-1]}, n_resamples=99, min_cells=1)", {"rk": rk, "study": study, "adata": adata})
    assert (len(calls), adata.uns["resampk"]["levels"]["T"]["n_samples"]) == (10, 15)


def test_the_guide_stays_short():
    guide = [ROOT / "README.md", *(ROOT / "docs" / f"{name}.md" for name in ("tutorial", "designs", "from_limma"))]
    assert sum(len(page.read_text().split()) for page in guide) < 5000
