import numpy as np
import pytest

import resampk as rk

# From a plain float64 program: the range over 100 draws of 10,000 from a pool of 100,000 permutations.
# Rejections at k = 1, 10 and 100; then true genes and the list at FDP 0.1, for geometric and for simes.
RANGES = {
    "golub": [(207, 221), (499, 511), (981, 1017), (859, 898), (875, 911), (632, 682), (612, 651)],
    "alon": [(26, 29), (65, 75), (185, 197), (86, 93), (22, 24), (76, 86), (41, 43)],
}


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
