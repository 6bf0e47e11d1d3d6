from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import resampk as rk
from resampk.bounds.curves import LearnedCurves, TemplateCurves
from resampk.bounds.tails import Tail
from resampk.bounds.templates import Beta
from tests import naive

GENES = 200


def small_null(statistic="t", alternative="two-sided", n_per_class=6, n_resamples=1000):
    study, _ = rk.simulate.microarray(GENES, n_per_class, n_changed=90, effect=3.5, module_size=20, rng=1)
    options = {"statistic": statistic, "alternative": alternative, "n_resamples": n_resamples}
    return rk.resample(study.X, study.y, k_max=30, rng=0, **options)


@pytest.mark.parametrize(("template", "shift"), [("geometric", 0), ("simes", 0), ("simes", 5), ("beta", 0)])
@pytest.mark.parametrize("ks", [range(1, 31), [3, 4, 17, 29]])
@pytest.mark.parametrize(
    ("statistic", "alternative", "law"), [("t", "two-sided", stats.t(10)), ("wilcoxon", "less", stats.norm)]
)
@pytest.mark.filterwarnings("ignore:There are too few samples", "ignore:.*is saturated")
def test_exact_band_equals_the_definition(template, shift, ks, statistic, alternative, law):
    null, ks = small_null(statistic, alternative), np.array(ks)
    band = null.uniform(ks, template=template, step_down=False, shift=shift)
    rows, sides = null.top[:, ks - 1], 2 if alternative == "two-sided" else 1
    expected = naive.template_curve(template, rows, ks, GENES, 46, law, sides, shift)
    np.testing.assert_allclose(band.thresholds, expected, rtol=1e-9)
    assert naive.crossings(rows, band.thresholds) <= 46 < naive.crossings(rows, band.thresholds - 1e-6)
    assert (band.level, band.guarantee) == (46 / 924, "proved")


@pytest.mark.parametrize(
    ("n_resamples", "learning", "calibrating", "allowed"), [(1000, 924, 924, 46), (900, 450, 450, 14)]
)
def test_learned_band_equals_the_definition(n_resamples, learning, calibrating, allowed):
    null = small_null(n_resamples=n_resamples)
    band = null.uniform(template="learned", step_down=False)
    curves = np.sort(null.top[:learning], axis=0)
    expected = next(curve for curve in curves if naive.crossings(null.top[-calibrating:], curve) <= allowed)
    np.testing.assert_array_equal(band.thresholds, expected)
    assert band.guarantee == "under the complete null only"
    assert "complete null" in str(band)


def test_learned_curves_go_on_above_the_highest():
    rows = np.array([[5.0, 1.0], [3.5, 3.0], [2.5, 0.0], [1.0, 1.0]])
    assert LearnedCurves(np.array([[2.0, 1.0], [1.0, 0.5]])).lowest(rows, 1).tolist() == [4.0, 3.0]


@pytest.mark.parametrize("template", ["geometric", "simes", "beta"])
def test_step_down_equals_the_definition(template):
    null, ks, dropped = small_null(), np.arange(1, 31), set()
    while True:
        rows = [
            [value for value, gene in zip(row, genes, strict=True) if gene not in dropped] + [row[-1]] * 30
            for row, genes in zip(null.top, null.top_genes, strict=True)
        ]
        expected = naive.template_curve(template, np.array([row[:30] for row in rows]), ks, GENES, 46, stats.t(10), 2)
        above = {gene for gene, value in enumerate(null.scores) if naive.exceeds(value, expected[0])}
        if above <= dropped:
            break
        dropped |= above
    band = null.uniform(template=template)
    np.testing.assert_allclose(band.thresholds, expected, rtol=1e-9)
    # Beta's threshold at k = 1 is too high here to drop a gene.
    assert band.thresholds[0] < null.uniform(template=template, step_down=False).thresholds[0] or template == "beta"


def test_one_k_gives_the_pointwise_threshold():
    null = small_null()
    for template in ("geometric", "simes", "beta", "learned"):
        assert null.uniform([7], template=template).thresholds[0] == pytest.approx(null.kfwer(7).threshold)


def test_beta_template_survives_underflow():
    ks, genes = np.arange(1, 1001), 50_000
    rng = np.random.default_rng(0)
    rows = 0.9 * np.abs(rng.normal(size=(400, 1))) + 0.4 * stats.norm.isf(ks / genes)
    curve = TemplateCurves(Beta(genes), Tail("normal", two_sided=True), ks).lowest(rows, 8)
    assert stats.beta.cdf(2 * stats.norm.sf(curve[-1]), 1000, genes - 999) == 0
    assert np.isfinite(curve).all()
    assert naive.crossings(rows, curve) == 8
    assert naive.crossings(rows, curve - 1e-6) == 9


@pytest.fixture(scope="module")
def tied_band():
    return small_null("wilcoxon", n_per_class=9).uniform([1, 2, 5, 9, 30])


@given(st.sets(st.integers(0, GENES - 1)))
def test_bound_of_any_set_equals_the_definition(tied_band, places):
    null, mask = tied_band.null, np.isin(np.arange(GENES), list(places))
    expected = naive.max_false(null.scores[mask], tied_band.thresholds, tied_band.ks)
    for genes in (mask, null.genes[mask], set(null.genes[mask])):
        found = tied_band.bound(genes)
        assert (found.size, found.max_false, found.min_true) == (len(places), expected, len(places) - expected)


def test_table_holds_the_bounds_of_the_rejected_sets(tied_band):
    scores = tied_band.null.scores
    assert list(tied_band.table) == ["threshold", "rejections", "min_true", "max_false", "max_fdp"]
    for row in tied_band.table.itertuples():
        above = [value for value in scores if naive.exceeds(value, row.threshold)]
        false = naive.max_false(above, tied_band.thresholds, tied_band.ks)
        assert row[2:] == (len(above), len(above) - false, false, false / max(len(above), 1))


@pytest.mark.parametrize("percent", [0, 3, 10, 29, 100])
def test_select_finds_the_longest_list_that_splits_no_tie(tied_band, percent):
    scores = tied_band.null.scores
    lists = [scores[scores > cut - 1e-9] for cut in np.unique(scores)]
    fitting = [
        len(s) for s in lists if 100 * naive.max_false(s, tied_band.thresholds, tied_band.ks) <= percent * len(s)
    ]
    found = tied_band.select(percent / 100)
    assert found.size == found.rejected.sum() == max(fitting, default=0)
    assert found.max_false == tied_band.bound(found.genes).max_false
    assert found.max_false == np.max(tied_band.to_frame()["max_false"][found.genes].to_numpy(int), initial=0)


def test_masks_and_ids_are_checked(tied_band):
    table = tied_band.to_frame().sort_values("rank")
    assert tied_band.bound(table["rank"] <= 20).min_true == tied_band.bound(table.index[:20]).min_true > 10
    with pytest.warns(rk.ResampkWarning, match="1 of the 2 ids match no gene"):
        assert tied_band.bound(["gene001", "gene001", "nothing"]).size == 1
    with pytest.raises(rk.InputError, match="None of the 1 ids"):
        tied_band.bound("nothing")
    with pytest.raises(rk.InputError, match="mask has 2 entries"):
        tied_band.bound([True, False])


def test_masks_are_never_read_as_another_set(tied_band):
    wanted = tied_band.to_frame()["rank"] <= 20
    expected = tied_band.bound(wanted.to_numpy()).min_true
    for mask in (wanted[::-1].astype(object), wanted[::-1].astype("boolean"), wanted.reset_index(drop=True)):
        assert tied_band.bound(mask).min_true == expected
    with pytest.raises(rk.InputError, match="not a table"):
        tied_band.bound(wanted.to_dict())

    numbered = replace(tied_band.null, genes=pd.RangeIndex(GENES)[::-1]).uniform(tied_band.ks)
    assert numbered.bound(wanted.set_axis(numbered.null.genes).sort_index()).min_true == expected
    with pytest.raises(rk.InputError, match="must hold True and False"):
        numbered.bound(wanted.to_numpy(int))
