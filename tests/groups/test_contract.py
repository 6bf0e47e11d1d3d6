"""What every group must do."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

import resampk as rk
from resampk.data import dna
from tests.released.calls import Cycles

LABELS, BATCHES = np.array([2, 0, 1, 0, 1, 1], np.int32), np.array(list("xyxyyx"))
ORDERS = [list(order) for order in itertools.permutations(range(6))]


def with_the_same_words(text, order):
    def words(sequence):
        return sorted(sequence[i : i + order + 1] for i in range(len(sequence) - order))

    texts = {"".join(letters) for letters in itertools.product(set(text), repeat=len(text))}
    return [other for other in texts if other[:order] == text[:order] and words(other) == words(text)]


def markov(order, *stretches):
    orbit = itertools.product(*(with_the_same_words(text, order) for text in stretches))
    return rk.MarkovShuffles(order), dna.encode(stretches)[0], [dna.encode(texts)[0] for texts in orbit]


GROUPS = {
    "labels": (rk.LabelPermutations(), LABELS, [LABELS[order] for order in ORDERS]),
    "strata": (
        rk.LabelPermutations(BATCHES),
        LABELS,
        [LABELS[order] for order in ORDERS if (BATCHES[order] == BATCHES).all()],
    ),
    "signs": (rk.SignFlips(), np.ones(5, np.int32), list(itertools.product([1, -1], repeat=5))),
    "markov 0": markov(0, "ACCGT"),
    "markov 1": markov(1, "ACAGCCGAAC"),
    "markov 1, ending in a new base": markov(1, "ACCAACAT"),
    "markov 2": markov(2, "AACAAACCACAAC"),
    "markov 1, several stretches": markov(1, "ACAACC", "T", "GTTGGT"),
    "own": (Cycles(), LABELS, [np.roll(LABELS, shift) for shift in range(6)]),
}
pytestmark = pytest.mark.parametrize(("group", "labels", "orbit"), GROUPS.values(), ids=GROUPS)


def test_draws_are_uniform_over_all_arrangements(group, labels, orbit):
    drawn, counts = np.unique(group.draws(labels, 0, 0, 12_000), axis=0, return_counts=True)
    np.testing.assert_array_equal(drawn, np.unique(orbit, axis=0))
    assert len(drawn) > 5
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_draw_depends_on_seed_and_number_alone(group, labels, orbit):
    before, whole = labels.copy(), group.draws(labels, 7, 0, 50)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(group)).draws(labels, 7, 31, 40), whole[31:40])
    assert not np.array_equal(group.draws(labels, 8, 0, 50), whole)
    np.testing.assert_array_equal(labels, before)


def test_enumeration_lists_each_arrangement_once(group, labels, orbit):
    count, distinct = group.count(labels), np.unique(orbit, axis=0)
    assert count == (None if group.moves == "bases" else len(distinct))
    if count:
        listed = np.vstack([group.arrangements(labels, 0, 4), group.arrangements(labels, 4, count)])
        np.testing.assert_array_equal(np.unique(listed, axis=0), distinct)
