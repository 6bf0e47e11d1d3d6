"""Approximate sums of every gene over subsets of the samples, without a matrix product.

For a tile of 64 genes, tabulate the 16 subset sums of every 4 samples in int16. A resample then costs
one vector addition for every 4 samples. Samples are taken a chunk at a time, so that the table stays in
the first-level cache, and chunks are added in 32 bits, so that rounding stays small for many samples.
"""

import numpy as np

from resampk.arrays import Array, FloatArray
from resampk.kernels.jit import inline, kernel
from resampk.kernels.lanes import convert, fill, load, lowest_bit, maximum, prefetch, store, total

TILE = 64
_MOST_QUADS = 18  # a table of 36 KiB


@inline
def _quads_per_chunk(quads: int) -> int:
    chunks = -(-quads // _MOST_QUADS)
    return -(-quads // (2 * chunks)) * 2


@kernel
def quantise(values: FloatArray, signed: bool, most: int) -> tuple[Array, FloatArray, FloatArray]:
    """Round each gene to int16, as finely as the sums within a chunk allow.

    `values` is genes x samples, padded to a multiple of 8 samples. A sum weighs each sample by -1 or 1
    if `signed`, else by 0 or 1 with at most `most` ones. Returns the tiles and, for each gene, the size
    of one integer step and a bound on the rounding error of any such sum.
    """
    genes, samples = values.shape
    chunk = 4 * _quads_per_chunk(samples // 4)
    tiles = np.zeros((-(-genes // TILE), samples, TILE), np.int16)
    steps, errors, left = np.empty(genes), np.empty(genes), np.empty(samples)
    for gene in range(genes):
        reach = 1e-300
        for first in range(0, samples, chunk):
            start = gene * samples + first
            reach = max(reach, _largest_sum(values, start, start + min(chunk, samples - first), signed))
        scale = (32767 - chunk) / reach
        for i in range(samples):
            rounded = np.rint(values[gene, i] * scale)
            tiles[gene // TILE, i, gene % TILE] = rounded
            left[i] = values[gene, i] * scale - rounded
        steps[gene] = 1 / scale
        errors[gene] = min(_largest_sum(left, 0, samples, signed), most / 2) / scale
    return tiles, steps, errors


@inline
def _largest_sum(values: FloatArray, start: int, stop: int, signed: bool) -> float:
    above = below = fill(0.0, 8)
    for i in range(start, stop, 8):
        part = load(values, i, 8)
        above += maximum(part, 0.0)
        below += maximum(part * -1.0, 0.0)
    return total(above) + total(below) if signed else max(total(above), total(below))


@kernel
def subset_sums(tiles: Array, factors: Array, members: Array, signed: bool, out: Array) -> None:
    """Fill `out[resample, gene]` with the sum over the resample's members, times the gene's factor.

    `members` is resamples x samples, of 0 and 1, with a multiple of 4 resamples. If `signed`, the other
    samples are subtracted.
    """
    resamples, quads = len(members), tiles.shape[1] // 4
    chunk = _quads_per_chunk(quads)
    rows = np.empty((resamples // 4, quads, 4), np.uint16)
    for r in range(resamples):
        for q in range(quads):
            subset = 0
            for bit in range(4):
                subset |= members[r, 4 * q + bit] << bit
            rows[r // 4, q, r % 4] = ((q % chunk) * 16 + subset) * TILE
    table = _aligned(np.empty(chunk * 16 * TILE + 32, np.int16))
    carried = _aligned(np.empty(resamples * TILE + 16, np.int32))
    for tile in range(len(tiles)):
        factor = load(factors, tile * TILE, TILE)
        for first in range(0, quads, chunk):
            stop = min(first + chunk, quads)
            for q in range(first, stop):
                _tabulate(tiles, (tile * quads + q) * 4 * TILE, signed, table, (q - first) * 16 * TILE)
            for r in range(0, resamples, 4):
                a = b = c = d = fill(np.int16(0), TILE)
                for at in range(r * quads + 4 * first, r * quads + 4 * stop, 4):
                    a += load(table, rows.flat[at], TILE)
                    b += load(table, rows.flat[at + 1], TILE)
                    c += load(table, rows.flat[at + 2], TILE)
                    d += load(table, rows.flat[at + 3], TILE)
                ends = first == 0, stop == quads
                _carry(a, r, ends, carried, factor, out, tile)
                _carry(b, r + 1, ends, carried, factor, out, tile)
                _carry(c, r + 2, ends, carried, factor, out, tile)
                _carry(d, r + 3, ends, carried, factor, out, tile)


@inline
def _aligned(memory: Array) -> Array:
    return memory[-np.intp(memory.ctypes.data) % 64 // memory.itemsize :]


@inline
def _tabulate(tiles: Array, source: int, signed: bool, table: Array, target: int) -> None:
    """Write the 16 subset sums of the 4 samples at `source`, each from one with a sample fewer."""
    empty = fill(np.int16(0), TILE)
    if signed:
        for sample in range(4):
            empty -= load(tiles, source + sample * TILE, TILE)
    store(table, target, empty)
    for subset in range(1, 16):
        step = load(tiles, source + lowest_bit(subset) * TILE, TILE) * (1 + signed)
        store(table, target + subset * TILE, load(table, target + (subset & (subset - 1)) * TILE, TILE) + step)


@inline
def _carry(sums: Array, r: int, ends: tuple[bool, bool], carried: Array, factor: Array, out: Array, tile: int) -> None:
    """Add one chunk's sums to those before it, and write the result after the last chunk."""
    is_first, is_last = ends
    wide = convert(sums, np.int32)
    if not is_first:
        wide += load(carried, r * TILE, TILE)
    if is_last:
        store(out, r * out.shape[1] + tile * TILE, convert(convert(wide, np.float32) * factor, np.int16))
        prefetch(out, (r + 8) * out.shape[1] + tile * TILE)
        prefetch(out, (r + 8) * out.shape[1] + tile * TILE + 32)
    else:
        store(carried, r * TILE, wide)
