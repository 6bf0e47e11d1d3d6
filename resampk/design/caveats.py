"""`Caveat`: a violation of what a guarantee assumes, found in the data."""

from dataclasses import dataclass
from enum import StrEnum


class Fault(StrEnum):
    """The texts are part of the stored formats."""

    REPEATS = "repeats"
    DEPTH = "depth"
    GAPS = "gaps"
    DONORS = "donors"
    NOISY_SAMPLE = "noisy sample"
    FILTERED = "filtered p-values"


@dataclass(frozen=True)
class Caveat:
    """What was seen, and what would mend it, each as sentences."""

    fault: Fault
    finding: str
    remedy: str

    def __str__(self) -> str:
        return f"Caveat: {self.finding} {self.remedy}"
