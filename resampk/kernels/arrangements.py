"""Drawing and enumerating arrangements of labels. Stratum s is the samples `bounds[s]:bounds[s + 1]`."""

import numpy as np

from resampk._support.arrays import Array, IntArray
from resampk.kernels.jit import kernel
from resampk.kernels.random import next_below, next_word, start_state


@kernel
def shuffles(labels: IntArray, bounds: IntArray, key: Array, start: int, stop: int) -> IntArray:
    """Shuffle the labels within each stratum, once for each index in range(start, stop)."""
    out = np.empty((stop - start, len(labels)), np.int32)
    for r in range(stop - start):
        state, row = start_state(key, start + r), out[r]
        for s in range(len(bounds) - 1):
            first = np.uint64(bounds[s])
            for i in range(bounds[s + 1] - bounds[s]):
                state, place = next_below(state, i + 1)
                row[first + np.uint64(i)] = row[first + place]
                row[first + place] = labels[first + np.uint64(i)]
    return out


@kernel
def enumerate_shuffles(ordered: IntArray, bounds: IntArray, sizes: IntArray, start: int, stop: int) -> IntArray:
    """Return the distinct arrangements numbered range(start, stop).

    `ordered` holds the labels, sorted within each stratum, and stratum s has `sizes[s]` arrangements.
    """
    out = np.empty((stop - start, len(ordered)), np.int32)
    for r in range(stop - start):
        row, index = out[r], start + r
        for i in range(len(ordered)):
            row[i] = ordered[i]
        for s in range(len(sizes)):
            index, rank, size, end = index // sizes[s], index % sizes[s], sizes[s], bounds[s + 1]
            for place in range(bounds[s], end):
                # Pass over the arrangements of the sorted rest that begin with a lower label.
                run, share = place, 0
                while size > 1:
                    after = run + 1
                    while after < end and row[after] == row[run]:
                        after += 1
                    share = size * (after - run) // (end - place)
                    if rank < share:
                        break
                    run, rank = after, rank - share
                label, size = row[run], share
                for i in range(run, place, -1):
                    row[i] = row[i - 1]
                row[place] = label
    return out


@kernel
def sign_flips(n_samples: int, key: Array, start: int, stop: int) -> IntArray:
    """Draw a sign for each sample, once for each index in range(start, stop)."""
    out = np.empty((stop - start, n_samples), np.int32)
    for r in range(stop - start):
        state = start_state(key, start + r)
        for first in range(0, n_samples, 64):
            state, word = next_word(state)
            for bit in range(min(64, n_samples - first)):
                out[r, first + bit] = 1 - 2 * (np.int64(word) >> bit & 1)
    return out
