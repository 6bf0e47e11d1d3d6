import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resampk.kernels import dots
from resampk.patterns.scaling import padded


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(1, 90), st.sampled_from(["members", "signs", "real"]), st.booleans(), st.integers(0, 99))
def test_every_way_gives_the_same_bits_and_the_plain_product(n, kind, are_ranks, seed):
    rng = np.random.default_rng(seed)
    values = padded(rng.integers(-200, 200, (40, n)), np.int16) if are_ranks else padded(rng.normal(size=(40, n)))
    choices = {"members": [0, 1], "signs": [-1, 1], "real": rng.normal(size=9)}[kind]
    weights = padded(rng.choice(choices, (7, n)), float if kind == "real" else np.int8)
    rows, genes = np.nonzero(rng.random((7, 40)) < 0.4)
    lists = np.searchsorted(rows, np.arange(8)), genes.astype(np.int32)
    found = dots.dots(values, weights, *lists)
    np.testing.assert_allclose(found, (1.0 * values[genes] * weights[rows]).sum(axis=1), atol=1e-9)
    dots._dots_by_gene(values, weights, *dots.by_gene(*lists, 40), turned := np.empty(len(found)))
    np.testing.assert_array_equal(found, turned)
    np.testing.assert_array_equal([found] * 5, dots.column_dots(values, np.array([weights] * 5), *lists))
