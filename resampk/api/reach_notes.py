"""What a named statistic or group cannot reach, said before the run."""

import math

from resampk._support.checks import proportion
from resampk.design.analysis import Analysis
from resampk.engine.sweep import Sweep
from resampk.errors import warn


def warn_if_out_of_reach(sweep: Sweep, analysis: Analysis, alpha: float) -> bool:
    """Return whether there was anything to say."""
    job, known = sweep.job, "This follows from the design, whatever the data."
    count = job.design.group.count(job.design.labels)
    if count and analysis.least_alpha > float(proportion("alpha", alpha)):
        warn(
            f"Nothing can be shown at alpha = {alpha:g}: there are only {count:,} {analysis.group}, and the least "
            f"alpha that they can reach is {analysis.least_alpha:.2g}. {known} Rotations have no such floor, and "
            "assume normal errors: use 'moderated' with Rotations (--statistic moderated --resample-by rotation)."
        )
        return True
    if count and job.pattern.ranked and not analysis.choice:
        # A gene's ranks are most extreme in one arrangement for each side, at least.
        chance = max(analysis.least_alpha, (1 + (job.side == 0)) / count)
        if (floor := -math.expm1(int(sweep.tested.sum()) * math.log1p(-min(chance, 0.999)))) > alpha:
            warn(
                f"Ranks take few values in {count:,} arrangements, so some gene often reaches the most extreme by "
                f"chance. At k = 1, the least alpha that {analysis.statistic!r} can reach is about {floor:.2g} if the "
                f"genes are independent. {known} The statistic 'moderated', on a log scale, has no such floor."
            )
            return True
    return False
