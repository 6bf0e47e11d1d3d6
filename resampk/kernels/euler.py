"""Uniform random Euler paths through a sequence's graph of words. Bases are 0 to 3, and 4 is a break."""

import numpy as np

from resampk._support.arrays import Array, IntArray
from resampk.kernels.jit import inline, kernel
from resampk.kernels.random import State, next_below, start_state


@kernel
def markov_shuffles(bases: IntArray, order: int, key: Array, start: int, stop: int) -> IntArray:
    """Shuffle every stretch between breaks, once for each index in range(start, stop).

    A vertex is a word of `order` bases, and an edge is the base that follows it somewhere. An Euler path
    is fixed by the order in which each vertex uses its edges, and an order is valid just when the last
    edges form a tree that leads to the final vertex. So draw that tree uniformly, and shuffle the rest.
    """
    out, mask = np.empty((stop - start, len(bases)), np.uint8), (1 << 2 * order) - 1
    states = np.empty((len(out), 4), np.uint64)
    for r in range(len(out)):
        states[r, 0], states[r, 1], states[r, 2], states[r, 3] = start_state(key, start + r)
        for i in range(len(bases)):
            out[r, i] = bases[i]
    first, degree = np.zeros(mask + 1, np.int64), np.zeros(mask + 1, np.int64)
    vertices, cursor = np.empty(mask + 1, np.int64), np.empty(mask + 1, np.int64)
    in_tree = np.empty(mask + 1, np.bool_)
    edges, shuffled = np.empty(len(bases), np.uint8), np.empty(len(bases), np.uint8)

    end = -1
    while end < len(bases):
        begin = end = end + 1
        while end < len(bases) and bases[end] < 4:
            end += 1
        if end - begin <= order:
            continue
        origin = 0
        for i in range(begin, begin + order):
            origin = origin << 2 | bases[i]
        used, final = _build(bases[begin + order : end], origin, mask, first, degree, vertices, cursor, edges)
        for r in range(len(out)):
            state = states[r, 0], states[r, 1], states[r, 2], states[r, 3]
            state = _draw_tree(state, vertices[:used], final, mask, first, degree, edges, in_tree, cursor)
            state = _order_edges(state, vertices[:used], final, first, degree, edges, cursor, shuffled)
            states[r, 0], states[r, 1], states[r, 2], states[r, 3] = state
            vertex, row = origin, out[r, begin + order : end]
            for i in range(len(row)):
                row[i] = shuffled[cursor[vertex]]
                cursor[vertex] += 1
                vertex = (vertex << 2 | row[i]) & mask
        for vertex in vertices[:used]:
            degree[vertex] = 0
    return out


@inline
def _build(
    steps: Array, origin: int, mask: int, first: Array, degree: Array, vertices: Array, cursor: Array, edges: Array
) -> tuple[int, int]:
    """Sort the edges by vertex. Returns how many vertices have any, and the final vertex."""
    vertex, used, place = origin, 0, 0
    for base in steps:
        if not degree[vertex]:
            vertices[used] = vertex
            used += 1
        degree[vertex] += 1
        vertex = (vertex << 2 | base) & mask
    for vertex in vertices[:used]:
        first[vertex] = cursor[vertex] = place
        place += degree[vertex]
    vertex = origin
    for base in steps:
        edges[cursor[vertex]] = base
        cursor[vertex] += 1
        vertex = (vertex << 2 | base) & mask
    return used, vertex


@inline
def _draw_tree(
    state: State,
    vertices: Array,
    final: int,
    mask: int,
    first: Array,
    degree: Array,
    edges: Array,
    in_tree: Array,
    last_edge: Array,
) -> State:
    """Choose each vertex's last edge by Wilson's algorithm: random walks, with their loops erased."""
    for vertex in vertices:
        in_tree[vertex] = False
    in_tree[final] = True
    for source in vertices:
        vertex = source
        while not in_tree[vertex]:
            state, choice = next_below(state, degree[vertex])
            last_edge[vertex] = first[vertex] + np.int64(choice)
            vertex = (vertex << 2 | edges[last_edge[vertex]]) & mask
        vertex = source
        while not in_tree[vertex]:
            in_tree[vertex] = True
            vertex = (vertex << 2 | edges[last_edge[vertex]]) & mask
    return state


@inline
def _order_edges(
    state: State, vertices: Array, final: int, first: Array, degree: Array, edges: Array, cursor: Array, out: Array
) -> State:
    """Shuffle each vertex's edges, but for its last one, which `cursor` holds. Leaves `cursor` on the first."""
    for vertex in vertices:
        low, count = first[vertex], 0
        last = cursor[vertex] if vertex != final else -1
        for edge in range(low, low + degree[vertex]):
            if edge == last:
                out[low + degree[vertex] - 1] = edges[edge]
            else:
                state, choice = next_below(state, count + 1)
                out[low + count] = out[low + np.int64(choice)]
                out[low + np.int64(choice)] = edges[edge]
                count += 1
        cursor[vertex] = low
    return state
