"""Why a gene is not tested."""

from enum import IntEnum


class SetAside(IntEnum):
    """The numbers are part of the stored format."""

    NO = 0
    CONSTANT = 1
    GAPS = 2
    LOW_COUNTS = 3


FLAGS = {SetAside.NO: "", SetAside.CONSTANT: "constant", SetAside.GAPS: "has gaps", SetAside.LOW_COUNTS: "low counts"}
