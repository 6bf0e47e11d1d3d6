"""The statistics. Each prepares a block of genes once, and then scores it against any arrangement."""

from collections.abc import Callable

from resampk.errors import InputError
from resampk.patterns.anova import FTest, Kruskal
from resampk.patterns.correlation import Pearson, Spearman
from resampk.patterns.function import FunctionPattern
from resampk.patterns.moderated import Moderated
from resampk.patterns.pattern import Pattern
from resampk.patterns.student import StudentT
from resampk.patterns.welch import Welch
from resampk.patterns.wilcoxon import Wilcoxon
from resampk.patterns.words import WordCounts

__all__ = ["PATTERNS", "FunctionPattern", "Moderated", "Pattern", "WordCounts", "as_pattern"]

PATTERNS: dict[str, Callable[[], Pattern]] = {
    "wilcoxon": Wilcoxon,
    "t": StudentT,
    "welch": Welch,
    "pearson": Pearson,
    "spearman": Spearman,
    "f": FTest,
    "kruskal": Kruskal,
    "moderated": Moderated,
}


def as_pattern(statistic: object) -> Pattern:
    if isinstance(statistic, Pattern):
        return statistic
    if callable(statistic):
        return FunctionPattern(statistic)
    if not (isinstance(statistic, str) and statistic in PATTERNS):
        raise InputError(f"statistic must be one of {', '.join(PATTERNS)}, or auto; got {statistic!r}.")
    return PATTERNS[statistic]()
