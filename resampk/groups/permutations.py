"""Permutations of the labels."""

import math

import numpy as np

from resampk.arrays import IntArray
from resampk.groups.base import Group, random_key
from resampk.samples import Strata


class LabelPermutations(Group):
    """Move the labels among the samples.

    Notes
    -----
    The null hypothesis is that the null genes, jointly, are independent of the labels, in samples that
    are exchangeable. Equal means with unequal variances are not that.
    """

    name = "label permutations"
    assumption = "the samples are exchangeable: the null genes, jointly, are independent of the labels"

    def draws(self, labels: IntArray, seed: int, start: int, stop: int) -> IntArray:
        from resampk.kernels.arrangements import shuffles

        return shuffles(labels, Strata.single(len(labels)).bounds, random_key(seed), start, stop)

    def count(self, labels: IntArray) -> int:
        return _multinomial(labels)

    def arrangements(self, labels: IntArray, start: int, stop: int) -> IntArray:
        from resampk.kernels.arrangements import enumerate_shuffles

        sizes = np.array([_multinomial(labels)])
        return enumerate_shuffles(np.sort(labels), Strata.single(len(labels)).bounds, sizes, start, stop)


def _multinomial(labels: IntArray) -> int:
    sizes = np.unique(labels, return_counts=True)[1].tolist()
    return math.factorial(len(labels)) // math.prod(math.factorial(size) for size in sizes)
