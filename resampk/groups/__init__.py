"""What the null hypothesis lets us do to the data."""

from resampk.groups.base import Group, Resamples
from resampk.groups.permutations import LabelPermutations

__all__ = ["Group", "LabelPermutations", "Resamples"]
