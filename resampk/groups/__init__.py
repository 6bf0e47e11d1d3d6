"""What the null hypothesis lets us do to the data."""

from resampk.groups.group import Group, Resamples
from resampk.groups.markov import MarkovShuffles
from resampk.groups.moved_columns import ModelLabels, MovedColumns
from resampk.groups.permutations import LabelPermutations
from resampk.groups.rotations import Rotations
from resampk.groups.signs import SignFlips

__all__ = [
    "Group",
    "LabelPermutations",
    "MarkovShuffles",
    "ModelLabels",
    "MovedColumns",
    "Resamples",
    "Rotations",
    "SignFlips",
]
