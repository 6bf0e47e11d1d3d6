"""Counting words in rows of bases. Bases are 0 to 3, and 4 is a break that no word spans."""

import numpy as np

from resampk._support.arrays import Array, FloatArray, IntArray
from resampk.kernels.jit import kernel


@kernel
def count_words(rows: IntArray, length: int, words: IntArray, partners: IntArray) -> FloatArray:
    """Count the places that hold each word or its partner. A word is its bases as digits in base 4."""
    out, tally = np.empty((len(rows), len(words))), np.empty(1 << 2 * length, np.int32)
    for r in range(len(rows)):
        for word in range(len(tally)):
            tally[word] = 0
        word = run = 0
        for base in rows[r]:
            word, run = (word << 2 | base & 3) & (len(tally) - 1), run + 1 if base < 4 else 0
            tally[np.uint64(word)] += run >= length
        for i in range(len(words)):
            out[r, i] = tally[words[i]] + (tally[partners[i]] if partners[i] != words[i] else 0)
    return out


@kernel
def count_motifs(rows: IntArray, masks: Array, ends: Array) -> FloatArray:
    """Count the places where each motif ends in either of two forms, by the shift-and method.

    Bit i of `masks[motif, form, base]` says whether place i allows that base; `ends` has the last place's bit.
    """
    out, one = np.empty((len(rows), len(masks))), np.uint64(1)
    for r in range(len(rows)):
        for motif in range(len(masks)):
            forward, backward, count = np.uint64(0), np.uint64(0), 0
            for base in rows[r]:
                forward = (forward << one | one) & masks[motif, 0, base]
                backward = (backward << one | one) & masks[motif, 1, base]
                count += (forward | backward) & ends[motif] != 0
            out[r, motif] = count
    return out
