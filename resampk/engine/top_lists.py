"""The highest scores of each resample, with the genes that gave them."""

from dataclasses import dataclass

import numpy as np

from resampk._support.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class TopLists:
    """Both arrays are resamples x k. Scores descend along a row, and ties go to the lower gene."""

    scores: FloatArray
    genes: IntArray

    @classmethod
    def empty(cls, n_resamples: int, k: int) -> "TopLists":
        return cls(np.empty((n_resamples, k)), np.empty((n_resamples, k), np.int32))

    def __sizeof__(self) -> int:
        return self.scores.nbytes + self.genes.nbytes

    def __getitem__(self, resamples: slice) -> "TopLists":
        return TopLists(self.scores[resamples], self.genes[resamples])


def merge(k: int, *lists: TopLists) -> TopLists:
    """Merge the lists that the same resamples have in different genes. The order of merging changes no bit."""
    if len(lists) == 1:
        return lists[0]
    from resampk.kernels.top_genes import merge_two

    merged = lists[0]
    for other in lists[1:]:
        out = TopLists.empty(len(other.scores), min(k, merged.scores.shape[1] + other.scores.shape[1]))
        merge_two(merged.scores, merged.genes, other.scores, other.genes, out.scores, out.genes)
        merged = out
    return merged
