import io

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import sparse, stats
from sklearn.decomposition import PCA

import resampk as rk
from resampk.results.appearance import heights

pytestmark = pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")


@pytest.fixture
def study():
    study, _ = rk.simulate.microarray(300, 10, n_changed=50, effect=3, rng=0)
    rng = np.random.default_rng(0)
    study.samples[["lane", "patient", "age"]] = np.column_stack([np.arange(20) % 2, np.arange(20) % 10, range(20)])
    study.samples["site"] = list("aabb") * 5
    study.X[study.samples["site"] == "a"] += rng.normal(0, 2, 300)
    return study


def drawn(plot, *arguments, **options):
    ax = plot(*arguments, ax=Figure().subplots(), **options)
    ax.figure.savefig(io.BytesIO(), format="svg")
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("n_genes", [300, 8])
def test_the_components_are_those_of_the_standardised_genes(study, n_genes):
    places, shares = rk.analyze(X := study.X.iloc[:, :n_genes], study.y, n_resamples=99).overview.components
    expected = (fit := PCA(2, svd_solver="full")).fit_transform(stats.zscore(X.to_numpy(), ddof=1))
    np.testing.assert_allclose(np.abs(places), np.abs(expected), atol=1e-9)
    np.testing.assert_allclose(shares, fit.explained_variance_ratio_)


def test_a_batch_and_an_outlier_are_seen(study):
    found = rk.analyze(study, n_resamples=99)
    assert legend(drawn(rk.plot.samples, found)) == ["control (10)", "treated (10)", "site: a", "site: b"]
    assert legend(drawn(rk.plot.samples, found, by="lane"))[2:] == ["lane: 0", "lane: 1"]
    study.X.iloc[7] += np.random.default_rng(1).normal(0, 6, 300)
    ax = drawn(rk.plot.samples, rk.analyze(study.X, study.y, n_resamples=99))
    assert ax.texts[0].get_text() == study.X.index[7]
    with pytest.raises(rk.InputError, match="up to six values"):
        rk.plot.samples(found, by="age")
    with pytest.raises(rk.InputError, match="analyze"):
        rk.plot.heatmap(found.band)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, lambda X: da.from_array(X, chunks=(20, 70))])
def test_the_heat_map_has_the_top_genes_by_class(study, store):
    X, y = study.X.iloc[order := np.random.default_rng(0).permutation(20)], study.y.iloc[order]
    symbols = pd.DataFrame({"symbol": X.columns.str.upper() + " /// other"}, X.columns)
    found = rk.analyze(rk.Matrix(store(X.to_numpy()), X.index, X.columns), y, n_resamples=99, annotation=symbols)
    ax = drawn(rk.plot.heatmap, found)
    names = [text.get_text() for text in ax.texts]
    genes, samples = [name.lower() for name in names[:30]], names[30:]
    assert set(genes) == set(X.columns[found.null.ranking[:30]])
    assert y[samples].is_monotonic_increasing
    np.testing.assert_allclose(ax.images[0].get_array(), stats.zscore(X.loc[samples, genes].to_numpy(), ddof=1).T)


@pytest.mark.slow_except("options0-keys0", "options3-keys3")
@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({"pairs": "patient", "where": {"age": range(19)}}, ["control (9)", "treated (9)"]),
        ({"formula": "~ site * class"}, ["a, control (6)", "a, treated (4)", "b, control (4)", "b, treated (6)"]),
        ({"formula": "~ class + age"}, ["age 0", "age 19"]),
        ({"y": "age"}, ["age 0", "age 19"]),
        ({"one_sample": True, "where": {"class": "treated"}}, ["all (10)"]),
    ],
)
def test_every_design_is_drawn(study, options, keys, tmp_path):
    study.X.iloc[0, :5] = np.nan
    found = rk.analyze(study, n_resamples=99, **options)
    assert legend(drawn(rk.plot.heatmap, found)) == keys
    found.save(tmp_path)


def test_the_histogram_counts_every_tested_gene(study):
    null = rk.resample(study.X.assign(flat=1.0), study.y, n_resamples=9)
    counts = drawn(rk.plot.pvalues, null).patches[0].get_data().values
    assert (counts.sum(), counts[0]) == (300, (null.pvalues < 0.05).sum())


def test_no_name_covers_another(study):
    ax = drawn(rk.plot.volcano, found := rk.analyze(study, strata="site", statistic="t", n_resamples=99, rng=0))
    assert len(ax.texts) >= 5
    assert {text.get_text() for text in ax.texts} <= set(found.null.genes[found.null.ranking[:10]])
    boxes = [Text.get_window_extent(text).shrunk(1, 0.7) for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_no_findings_leave_sound_axes_and_a_clear_legend(study):
    band = rk.resample(study.X, np.arange(20) % 2, n_resamples=200, rng=0).uniform()
    assert not band.bound(band.null.genes).min_true
    for plot in (rk.plot.fdp, rk.plot.tradeoff, rk.plot.curves):
        ax = drawn(plot, band)
        assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())
    assert drawn(rk.plot.fdp, band).get_ylim() == pytest.approx((0, 1), abs=0.03)


def test_pvalues_that_underflow_keep_their_height():
    y = np.arange(2200) % 2
    X = np.random.default_rng(0).normal(size=(2200, 20)) + np.outer(y, np.arange(20) < 2) * [20, 4, *[0] * 18]
    height = heights(null := rk.resample(X, y, n_resamples=1))[0]
    assert null.pvalues[0] == 0
    assert height[0] > height[1] > 300


def test_the_heat_map_takes_away_each_pairs_mean(study):
    top = rk.analyze(study, pairs="patient", n_resamples=99).overview.top
    np.testing.assert_allclose(top[:, :10], -top[:, 10:])
