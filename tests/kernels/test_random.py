"""The shortcut in drawing normals must change no draw, since seeded results are promised to stay the same."""

import math

import numpy as np

from resampk.kernels.random import _is_inside


def test_the_ellipses_decide_as_the_logarithm_does():
    ends = np.geomspace(2.0**-53, 0.01, 200)
    for u in np.concatenate([ends, np.linspace(0.01, 0.99, 3000), 1 - ends]).tolist():
        edge = u * math.sqrt(-4 * math.log(u)) / 0.858
        for v in (edge * (1 - 1e-12), edge * (1 + 1e-12), -edge * 0.98, -edge * 1.02, edge / 2, 0, (edge + 1) / 2, 1):
            ratio = 0.858 * v / u
            assert _is_inside(u, v, ratio) == (ratio * ratio <= -4 * math.log(u))
