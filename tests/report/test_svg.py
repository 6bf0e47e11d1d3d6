"""The report's quick way to SVG must show what matplotlib's own would."""

import io
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import resampk as rk
from resampk import plot
from resampk.report import figures, svg


@pytest.fixture(scope="module")
def findings():
    X = np.random.default_rng(0).normal(size=(20, 300))
    X[10:, :40] += 3
    return rk.analyze(X, ["a"] * 10 + ["b"] * 10, n_resamples=500, rng=0)


def texts(content):
    """Return each text with its place, in points."""
    found = []
    for text in ElementTree.fromstring(content).findall(".//{*}text"):
        x, y = (text.get("x"), text.get("y")) if text.get("x") else text.get("transform")[10:].split(")")[0].split()
        found.append((text.text, float(x), float(y)))
    return sorted(found)


def large(_, ax):
    ax.plot([0, 3e9], [1e6, 1e6 + 1])
    return ax


@pytest.mark.parametrize("draw", [plot.volcano, plot.ma, plot.samples, plot.pvalues, plot.heatmap, large])
def test_texts_stand_where_matplotlib_puts_them(findings, draw):
    drawn = []
    quick = svg.as_svg(lambda result, ax: drawn.append(draw(result, ax=ax)), findings)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax, plain = Figure(figsize=drawn[0].figure.get_size_inches()).add_subplot(), io.BytesIO()
        ax.figure.subplots_adjust(0.78 / 4.6, 0.52 / 3.6, 1 - 0.14 / 4.6, 1 - 0.45 / 3.6)
        draw(findings, ax=ax).set_position(drawn[0].get_position())
        ax.figure.savefig(plain, format="svg")
    ours, theirs = texts(quick), texts(plain.getvalue())
    assert [text[0] for text in ours] == [text[0] for text in theirs]
    np.testing.assert_allclose([text[1:] for text in ours], [text[1:] for text in theirs], atol=3)


def test_the_users_settings_neither_count_nor_change(findings):
    plain = svg.as_svg(plot.pvalues, findings)
    with matplotlib.rc_context({"font.size": 30, "axes.grid": True}):
        assert svg.as_svg(plot.pvalues, findings) == plain
        assert matplotlib.rcParams["font.size"] == 30


def test_the_same_samples_are_drawn_once(findings):
    overview = findings.overview
    first = figures.of_findings(findings)["samples"]
    other_genes = replace(findings, overview=replace(overview, top=-overview.top))
    assert figures.of_findings(other_genes)["samples"] is first
    other_classes = replace(
        findings, overview=replace(overview, groups=overview.groups.cat.rename_categories(str.upper))
    )
    assert figures.of_findings(other_classes)["samples"].svg != first.svg


@pytest.mark.parametrize("name", ["heatmap", "samples", "ma", "volcano"])
def test_long_names_stay_within_the_figure(name):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 100)))
    X = X.rename(index=lambda at: f"{at}WOMAN_MAMMARY_GLAND_{at}", columns="WWOX_MMP_HUMAN_PROTEIN_{}".format)
    labels = ["WILD TYPE, UNTREATED"] * 6 + ["KNOCKDOWN WITH DRUGS"] * 6
    found, drawn = rk.analyze(X, labels, reference=labels[0], n_resamples=200, rng=0), []
    svg.as_svg(lambda result, ax: drawn.append(getattr(plot, name)(result, ax=ax)), found, height=6, right=0.7)
    ax, page = drawn[0], drawn[0].figure.bbox.padded(2)
    for artist in filter(None, [*ax.texts, *ax.figure.artists, ax.xaxis.label, ax.yaxis.label, ax.get_legend()]):
        if artist not in (ax.xaxis.label, ax.yaxis.label) or artist.get_text():
            assert page.count_contains(artist.get_window_extent().corners()) == 4, artist


def test_texts_that_cannot_fit_still_give_a_figure():
    def draw(name, ax):
        ax.plot([1, 2], label=name)
        ax.set(xlabel=name, ylabel=name)
        ax.legend()

    assert b"</svg>" in svg.as_svg(draw, "one of many lines\n" * 40)
