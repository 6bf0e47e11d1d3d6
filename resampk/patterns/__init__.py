"""The statistics. Each prepares a block of genes once, and then scores it against any arrangement."""

from collections.abc import Callable

from resampk.checks import one_of
from resampk.patterns.base import Pattern
from resampk.patterns.correlation import Pearson, Spearman
from resampk.patterns.student import StudentT
from resampk.patterns.welch import Welch
from resampk.patterns.wilcoxon import Wilcoxon

PATTERNS: dict[str, Callable[[], Pattern]] = {
    "wilcoxon": Wilcoxon,
    "t": StudentT,
    "welch": Welch,
    "pearson": Pearson,
    "spearman": Spearman,
}


def as_pattern(statistic: object) -> Pattern:
    if isinstance(statistic, Pattern):
        return statistic
    return one_of("statistic", statistic, PATTERNS)()
