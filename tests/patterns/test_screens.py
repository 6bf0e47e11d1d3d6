"""A screen's memory is used again, but never while anything can still see it."""

import numpy as np

from resampk.patterns.screens import SubsetScreen


def test_a_view_of_an_earlier_screen_keeps_its_values():
    rng = np.random.default_rng(0)
    screen = SubsetScreen(rng.uniform(-0.1, 0.1, (100, 8)), 1.0, most=8)
    first, second = rng.integers(0, 2, (2, 12, 8), np.int8)
    view = screen(first)[3:, :100]
    before, place = view.copy(), screen(second).ctypes.data
    assert not np.array_equal(screen(second)[3:, :100], before)
    assert screen(second).ctypes.data == place
    np.testing.assert_array_equal(view, before)
