"""Choosing the top genes of each resample: a shortlist from screened values, then an exact sort.

Lists of differing lengths are kept end to end: resample r has `genes[starts[r]:starts[r + 1]]`.
"""

import numpy as np

from resampk.arrays import Array, FloatArray, IntArray
from resampk.kernels.jit import inline, kernel
from resampk.kernels.lanes import at_least, count_bits, fill, load, lowest_bit, maximum, store

_LOWEST = -32768


@kernel
def shortlist(
    screened: Array, n_genes: int, side: int, k: int, slack: FloatArray, shrink: float
) -> tuple[IntArray, IntArray]:
    """List, for each resample, every gene that could be among its top k.

    `screened` is int16, resamples x genes, padded to a multiple of 64 genes. `side` is 1 to compare it as
    it is, -1 negated, 0 by size. A gene is left out only if it is far under the k-th screened value: by
    the resample's `slack`, the factor `shrink`, and `slack` again.
    """
    resamples, width = len(slack), screened.shape[1]
    up, down = np.int16(side or 1), np.int16(side or -1)
    slots = min(width, -(-4 * k // 64) * 64)
    row, best = np.empty(width + 64, np.int16), np.empty(width + 64, np.int16)
    found = np.empty(width + 4, np.int32)
    starts, genes = np.zeros(resamples + 1, np.int64), np.empty(2 * k * resamples + width, np.int32)
    for r in range(resamples):
        for at in range(0, width, 64):
            value = load(screened, r * width + at, 64)
            store(row, at, maximum(value * up, value * down))
        store(row, n_genes, fill(np.int16(_LOWEST), 64))

        # The largest values of k slots belong to k genes, so the k-th of them is at most the k-th of all.
        for slot in range(0, slots, 64):
            value = load(row, slot, 64)
            for at in range(slot + slots, width, slots):
                value = maximum(value, load(row, at, 64))
            store(best, slot, value)
        count = _find(row, width, _cut(best, slots, k, slack[r], shrink), found)

        for i in range(count):
            best[i] = row[found[i]]
        store(best, count, fill(np.int16(_LOWEST), 64))
        cut, end = _cut(best, count, k, slack[r], shrink), starts[r]
        if end + count > len(genes):
            genes = _doubled(genes)
        for i in range(count):
            genes[end] = found[i]
            end += best[i] >= cut
        starts[r + 1] = end
    return starts, genes[: starts[-1]]


@inline
def _cut(values: Array, count: int, k: int, slack: float, shrink: float) -> int:
    kth = _LOWEST
    for bit in range(15, -1, -1):
        trial, reached = kth + (1 << bit), 0
        for at in range(0, count, 64):
            reached += count_bits(at_least(load(values, at, 64), trial))
        kth += (reached >= k) << bit
    least = kth - slack
    return int(max(np.floor(min(least * shrink, least / shrink) - slack), _LOWEST + 1.0))


@inline
def _find(row: Array, width: int, cut: int, found: IntArray) -> int:
    """Write the places where `row` reaches `cut`, four at a time to spare the branch predictor."""
    count = 0
    for at in range(0, width, 64):
        bits, end = at_least(load(row, at, 64), cut), count
        count += count_bits(bits)
        while True:
            for i in range(4):
                found[np.uint64(end + i)] = at + lowest_bit(bits)
                bits &= bits - np.uint64(1)
            end += 4
            if not bits:
                break
    return count


@inline
def _doubled(genes: IntArray) -> IntArray:
    larger = np.empty(2 * len(genes), np.int32)
    for i in range(len(genes)):
        larger[i] = genes[i]
    return larger


@kernel
def keep_best(starts: IntArray, genes: IntArray, scores: FloatArray, top: FloatArray, ids: IntArray) -> None:
    """Write each resample's highest scores to `top`, descending, and their genes to `ids`.

    Ties go to the lower gene. Every list is at least as long as a row of `top`, and holds no NaN.
    """
    k, longest = top.shape[1], 0
    for r in range(len(top)):
        longest = max(longest, starts[r + 1] - starts[r])
    buckets, order = np.empty(longest, np.uint32), np.empty(longest, np.uint32)
    places = np.empty(2 * longest + 2, np.uint32)
    for r in range(len(top)):
        values, names = scores[starts[r] : starts[r + 1]], genes[starts[r] : starts[r + 1]]
        _order_roughly(values, buckets, places, order)
        best, best_names = top[r], ids[r]
        for i in range(len(values)):
            value, name, at = values[order[i]], names[order[i]], np.uint64(min(i, k))
            while at and _precedes(value, name, best[at - np.uint64(1)], best_names[at - np.uint64(1)]):
                if at < k:
                    best[at], best_names[at] = best[at - np.uint64(1)], best_names[at - np.uint64(1)]
                at -= np.uint64(1)
            if at < k:
                best[at], best_names[at] = value, name


@inline
def _precedes(value: float, name: int, other: float, other_name: int) -> bool:
    return (value > other) | ((value == other) & (name < other_name))


@inline
def _order_roughly(values: FloatArray, buckets: Array, places: Array, order: Array) -> None:
    """Sort by counting into twice as many buckets as values, which leaves insertion little to do."""
    count, low, mean = len(values), np.inf, 0.0
    for value in values:
        low, mean = min(low, value), mean + min(value, 1e9)
    last = 2 * count
    # The top of a null distribution falls off about exponentially: 5 mean excesses hold nearly all of it.
    scale = last / (5 * max(mean / count - low, 1e-300))
    for bucket in range(last + 2):
        places[bucket] = 0
    for i in range(count):
        height = (values[i] - low) * scale
        buckets[i] = last - np.int32(height if height < last else last)
    for i in range(count):
        places[buckets[i] + np.uint32(1)] += 1
    running = np.uint32(0)
    for bucket in range(last + 1):
        running += places[bucket]
        places[bucket] = running
    for i in range(count):
        order[places[buckets[i]]] = i
        places[buckets[i]] += 1


@kernel
def merge_two(a: FloatArray, a_ids: IntArray, b: FloatArray, b_ids: IntArray, top: FloatArray, ids: IntArray) -> None:
    """Fill each row of `top` and `ids` with the best of two sorted rows."""
    for r in range(len(top)):
        i = j = 0
        for at in range(top.shape[1]):
            if j == b.shape[1] or (i < a.shape[1] and _precedes(a[r, i], a_ids[r, i], b[r, j], b_ids[r, j])):
                top[r, at], ids[r, at] = a[r, i], a_ids[r, i]
                i += 1
            else:
                top[r, at], ids[r, at] = b[r, j], b_ids[r, j]
                j += 1
