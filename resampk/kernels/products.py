"""Approximate inner products of every gene with weights of any value, in 16-bit integers."""

import numpy as np

from resampk._support.arrays import Array
from resampk.kernels.jit import inline, kernel
from resampk.kernels.lanes import convert, fill, load, pair_products, store

TILE = 32


@kernel
def products(tiles: Array, pairs: Array, factor: float, out: Array) -> None:
    """Fill `out[resample, gene]` with the product of the two, times `factor`.

    `tiles` is int16, tiles x pairs of samples x (32 genes x 2). `pairs` holds two int16 weights in each
    int32, for a multiple of 4 resamples. Every product must fit 32 bits.
    """
    width = pairs.shape[1]
    for tile in range(len(tiles)):
        for r in range(0, len(pairs), 4):
            a = b = c = d = fill(np.int32(0), TILE)
            for i in range(width):
                genes = load(tiles, (tile * width + i) * 2 * TILE, 64)
                a += pair_products(genes, pairs[r, i])
                b += pair_products(genes, pairs[r + 1, i])
                c += pair_products(genes, pairs[r + 2, i])
                d += pair_products(genes, pairs[r + 3, i])
            _write(a, factor, out, r, tile)
            _write(b, factor, out, r + 1, tile)
            _write(c, factor, out, r + 2, tile)
            _write(d, factor, out, r + 3, tile)


@inline
def _write(sums: Array, factor: float, out: Array, r: int, tile: int) -> None:
    store(out, r * out.shape[1] + tile * TILE, convert(convert(sums, np.float32) * factor, np.int16))
