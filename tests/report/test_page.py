"""report.html in headless Chromium."""

import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import resampk as rk
from resampk.api.plan import make_plan
from resampk.api.settings import Settings
from resampk.io import read_gene_list
from resampk.report.folder import write_folder, write_word_folder

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
HOSTILE = ["</script><script>window.hacked=1</script>", "<img src=x onerror=window.hacked=1>", "=SUM(A1)", "a b, c"]
pytestmark = [pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH"), pytest.mark.xdist_group("browser")]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=[*QUIET.split(), "--disable-sync"])


@pytest.fixture
def visit(browser):
    """Open a report. It must request nothing but itself, log nothing, and run no injected code."""
    page, events = browser.new_page(), []
    page.on("request", lambda request: request.url.startswith(("data:", "blob:")) or events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", events.append)
    yield lambda folder: page.goto((folder / "report.html").as_uri()) and page
    assert events == [page.url]
    assert page.evaluate("window.hacked") is None
    page.close()


def analyse(folder, n_genes=1500, **options):
    study, truth = rk.simulate.microarray(n_genes, 15, effect=1.5, rng=0)
    names = study.X.columns.to_numpy()
    names[np.flatnonzero(truth)[:6]] = [*HOSTILE, "twice", "twice"]
    X = study.X.set_axis(names, axis=1).assign(constant=1.0, split=1.0 * (study.y == "treated"))
    y = study.y.replace({"treated": "$<b>x</b>$"})
    findings = make_plan(
        X, y, Settings(n_resamples=300, rng=0, ks=[1, 2, 5, 30, 99], reference="control", **options)
    ).findings()
    write_folder(folder, findings, {"expression": HOSTILE[0]}, [HOSTILE[1]])
    return findings


def assert_shows(page, bound):
    numbers = re.match(r"At least ([\d,]+) of these ([\d,]+) are true", page.inner_text("#bound")).groups()
    assert [int(number.replace(",", "")) for number in numbers] == [bound.min_true, bound.size]
    assert bound.min_true > 0


@pytest.mark.parametrize(("n_genes", "statistic"), [(1500, "t"), (50_000, "wilcoxon")])
def test_the_bound_shown_is_the_bands(tmp_path, visit, n_genes, statistic):
    findings = analyse(tmp_path, n_genes, statistic=statistic)
    null, band, page = findings.null, findings.band, visit(tmp_path)
    assert_shows(page, findings.selected)

    page.fill("#height", "2")
    page.fill("#effect", "0.6")
    assert_shows(page, band.bound((null.pvalues <= 0.01) & (np.abs(null.effects) >= 0.6)))
    page.select_option("#side", "-1")
    assert_shows(page, band.bound((null.pvalues <= 0.01) & (null.effects <= -0.6)))

    page.select_option("#side", "0")
    for move in (lambda: page.click("#height-slider", position={"x": 40, "y": 8}), lambda: page.click("#volcano")):
        before = page.input_value("#height")
        move()
        height, effect = (float(page.input_value(name)) for name in ("#height", "#effect"))
        assert str(height) != before
        assert_shows(page, band.bound((null.pvalues <= 10**-height) & (np.abs(null.effects) >= effect)))

    pasted = [name for name in null.genes[null.ranking[:400:3]] if name.startswith("gene")]
    page.fill("#list", "\n".join([*HOSTILE, "twice", ", ".join(pasted[:9]), *pasted[5:], "unknown"]))
    assert_shows(page, band.bound([*HOSTILE, "twice", *pasted]))
    assert "match no gene: unknown" in page.inner_text("#unmatched")


def test_hostile_names_stay_text(tmp_path, visit):
    analyse(tmp_path)
    page = visit(tmp_path)
    for name in HOSTILE:
        page.fill("#search", name.upper())
        assert page.locator("#rows td:nth-child(2)").all_inner_texts() == [name]
    assert "$<b>x</b>$" in page.inner_text("h1")
    assert page.inner_text(".notes") == HOSTILE[1]
    page.fill("#list", "=SUM(A1)\ntwice")
    with page.expect_download() as saved:
        page.click("#save")
    assert "'=SUM(A1)" in saved.value.path().read_text()
    assert set(read_gene_list(saved.value.path())) == {"=SUM(A1)", "twice"}


def test_it_fits_a_phone_and_works_without_pvalues(tmp_path, visit):
    analyse(tmp_path, statistic=lambda X, y: np.abs(X[y == "control"].mean(axis=0) - X.mean(axis=0)))
    page = visit(tmp_path)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert "complete null" in page.inner_text("#methods")


def test_the_report_on_words_claims_no_fdp(tmp_path, visit):
    texts = ["".join(row) + "GATTAC" for row in np.random.default_rng(0).choice(list("ACGT"), (40, 50))]
    plan = make_plan(
        texts, None, Settings(statistic=(words := rk.WordCounts(5)), group=rk.MarkovShuffles(), n_resamples=99, k=1)
    )
    write_word_folder(tmp_path, plan.kfwer(), words.count(texts), {}, [])
    text = visit(tmp_path).inner_text("main")
    assert "GATTA" in text
    assert not re.search("(?i)fdp|true|false", text)
