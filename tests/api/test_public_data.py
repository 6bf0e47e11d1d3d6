import numpy as np
import pytest

import resampk as rk

# From a plain float64 program: the range over 100 draws of 10,000 from a pool of 100,000 permutations.
# Rejections at k = 1, 10 and 100; then true genes and the list at FDP 0.1, for geometric and for simes.
RANGES = {
    "golub": [(207, 221), (499, 511), (981, 1017), (859, 898), (875, 911), (632, 682), (612, 651)],
    "alon": [(26, 29), (65, 75), (185, 197), (86, 93), (22, 24), (76, 86), (41, 43)],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RANGES)
def test_median_counts_lie_in_the_reference_ranges(public_data, name):
    study = rk.read_study(public_data / name / "expression.tsv.gz", public_data / name / "samples.tsv", "class")
    counts = []
    for seed in range(5):
        null = rk.resample(study.X, study.y, rng=seed)
        counts.append([null.kfwer(k).rejected.sum() for k in (1, 10, 100)])
        for template in ("geometric", "simes"):
            band = null.uniform(template=template, step_down=False)
            counts[-1] += [band.bound(null.genes).min_true, band.select(0.1).size]
    medians = np.median(counts, axis=0)
    assert all(low <= median <= high for median, (low, high) in zip(medians, RANGES[name], strict=True)), medians


def small_study(folder, name):
    if name == "GSE42872":
        return rk.read_study(folder / "formats" / "GSE42872_series_matrix.txt.gz", column="title group")
    if name == "SRP029880":
        files = (folder / "formats" / f"SRP029880.{kind}.tsv" for kind in ("raw_counts", "colData"))
        return rk.read_study(*files, "group", counts=True)
    return rk.read_study(
        folder / name / "expression.tsv.gz", folder / name / "samples.tsv", "class", counts=name == "pasilla"
    )


# From a plain float64 program, over 8 seeds: the genes, d0 + d, the true genes at least, and the list at FDP 0.1.
SMALL = {
    "GSE42872": (None, 33_296, 6.4, (4765, 5080), (4926, 5350)),
    "pasilla": ("~ type + class", 8068, 8.0, (408, 449), (291, 325)),
    "latin_u133": (None, 22_300, 10.2, (38, 38), (42, 42)),
    "SRP029880": (None, 18_093, 10.5, (2827, 2827), (3040, 3040)),
    "estrogen500": ("~ time + class", 500, 8.7, (21, 22), (0, 10)),
}


@pytest.mark.slow_except("pasilla")
@pytest.mark.parametrize("name", SMALL)
@pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
def test_the_default_finds_the_reference_counts_in_small_studies(public_data, name):
    formula, genes, df, *ranges = SMALL[name]
    sizes = {"sizes": "median"} if name in ("pasilla", "SRP029880") else {}
    found = rk.analyze(small_study(public_data, name), formula=formula, step_down=False, all_k=False, rng=0, **sizes)
    assert (found.null.n_tested, found.null.analysis.tail.df) == (genes, pytest.approx(df, abs=0.06))
    for count, (low, high) in zip(
        (found.band.bound(found.null.tested).min_true, found.selected.size), ranges, strict=True
    ):
        assert 0.95 * low <= count <= 1.05 * high
