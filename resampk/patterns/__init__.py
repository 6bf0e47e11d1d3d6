"""The statistics. Each prepares a block of genes once, and then scores it against any arrangement."""

from collections.abc import Callable

from resampk._support.checks import one_of
from resampk.patterns.anova import FTest, Kruskal
from resampk.patterns.correlation import Pearson, Spearman
from resampk.patterns.function import FunctionPattern
from resampk.patterns.pattern import Pattern
from resampk.patterns.student import StudentT
from resampk.patterns.welch import Welch
from resampk.patterns.wilcoxon import Wilcoxon
from resampk.patterns.words import WordCounts

__all__ = ["PATTERNS", "FunctionPattern", "Pattern", "WordCounts", "as_pattern"]

PATTERNS: dict[str, Callable[[], Pattern]] = {
    "wilcoxon": Wilcoxon,
    "t": StudentT,
    "welch": Welch,
    "pearson": Pearson,
    "spearman": Spearman,
    "f": FTest,
    "kruskal": Kruskal,
}


def as_pattern(statistic: object) -> Pattern:
    if isinstance(statistic, Pattern):
        return statistic
    if callable(statistic):
        return FunctionPattern(statistic)
    return one_of("statistic", statistic, PATTERNS)()
