"""The protocol of a transformation group, and the resamples that one run takes from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from resampk.arrays import Array, IntArray


def random_key(seed: int) -> Array:
    """Expand a seed to the four words from which the kernels derive every resample's random numbers."""
    return np.random.SeedSequence(seed).generate_state(4, np.uint64)


class Group(ABC):
    """Transformations under which the null genes, jointly, keep their distribution.

    A group rearranges one vector of integers, `labels`. The statistic then scores every gene against
    each arrangement, so the matrix itself is never copied.
    """

    name: str
    assumption: str

    @abstractmethod
    def draws(self, labels: IntArray, seed: int, start: int, stop: int) -> IntArray:
        """Return uniform, independent draws number `start` to `stop`, each made from seed and number alone."""

    @abstractmethod
    def count(self, labels: IntArray) -> int:
        """Return the number of distinct arrangements."""

    @abstractmethod
    def arrangements(self, labels: IntArray, start: int, stop: int) -> IntArray:
        """Return the distinct arrangements number `start` to `stop`. `labels` itself is one of them."""


@dataclass(frozen=True, eq=False)
class Resamples:
    """The numbered arrangements of one run: all there are if they fit, else random draws."""

    group: Group
    labels: IntArray
    seed: int
    count: int
    exact: bool

    @classmethod
    def choose(cls, group: Group, labels: IntArray, seed: int, most: int) -> "Resamples":
        distinct = group.count(labels)
        return cls(group, labels, seed, min(distinct, most), exact=distinct <= most)

    def take(self, start: int, stop: int) -> IntArray:
        if self.exact:
            return self.group.arrangements(self.labels, start, stop)
        return self.group.draws(self.labels, self.seed, start, stop)
