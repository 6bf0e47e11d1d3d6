"""Random numbers that depend on a key and the index of a resample alone (xoshiro256**)."""

import math

import numpy as np

from resampk._support.arrays import Array
from resampk.kernels.jit import inline

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
_u = np.uint64


@inline
def _mix(word: np.uint64, index: int) -> np.uint64:
    """Return output `index` of the SplitMix64 stream that starts at `word`."""
    word += _u(index + 1) * _u(0x9E3779B97F4A7C15)
    word = (word ^ (word >> _u(30))) * _u(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _u(27))) * _u(0x94D049BB133111EB)
    return word ^ (word >> _u(31))


@inline
def start_state(key: Array, index: int) -> State:
    return _mix(key[0], index), _mix(key[1], index), _mix(key[2], index), _mix(key[3], index)


@inline
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << _u(bits)) | (word >> _u(64 - bits))


@inline
def next_word(state: State) -> tuple[State, np.uint64]:
    a, b, c, d = state
    c, d = c ^ a, d ^ b
    return (a ^ d, b ^ c, c ^ (b << _u(17)), _rotate(d, 45)), _rotate(b * _u(5), 7) * _u(9)


@inline
def next_below(state: State, count: int) -> tuple[State, np.uint64]:
    """Draw uniformly from range(count), count < 2**32, rejecting the few words that would bias it."""
    while True:
        state, word = next_word(state)
        product = (word >> _u(32)) * _u(count)
        low = product & _u(0xFFFFFFFF)
        if low >= _u(count) or low >= _u(1 << 32) % _u(count):
            return state, product >> _u(32)


@inline
def next_normal(state: State) -> tuple[State, float]:
    """Draw a standard normal as a ratio of uniforms (Kinderman and Monahan, 1977).

    The logarithm, whose last bit differs between systems, only decides on acceptance, and is no part of the value.
    """
    while True:
        state, first = next_word(state)
        state, second = next_word(state)
        u, v = ((first >> _u(12)) + 0.5) * 2.0**-52, ((second >> _u(12)) + 0.5) * 2.0**-51 - 1
        ratio = 0.858 * v / u  # just over sqrt(2 / e), the half-width of the region
        if _is_inside(u, v, ratio):
            return state, ratio


@inline
def _is_inside(u: float, v: float, ratio: float) -> bool:
    """Two ellipses, one within the region and one around it (Leva, 1992), spare 99 logarithms in 100."""
    x, y = u - 0.449871, 0.858 * abs(v) + 0.386595
    ellipse = x * x + y * (0.196 * y - 0.25472 * x)
    if abs(ellipse - 0.2772) > 0.002:
        return ellipse < 0.2772
    return ratio * ratio <= -4 * math.log(u)
