"""The `Analysis` of a run: what the statistic says of itself, with what the values and the checks add."""

from dataclasses import replace

import pandas as pd

from resampk._support.arrays import IntArray
from resampk.api.choice import Choice
from resampk.api.settings import Settings
from resampk.data.matrix import Matrix
from resampk.design.analysis import Analysis, Guarantee
from resampk.design.reach import least_alpha
from resampk.diagnostics.audit import audit
from resampk.diagnostics.evidence import Evidence
from resampk.engine.job import Job
from resampk.engine.survey import Survey
from resampk.errors import warn

_PROBED_RESAMPLES = 200


def describe(
    job: Job, matrix: Matrix, found: Survey, settings: Settings, choice: Choice, sheet: pd.DataFrame
) -> Analysis:
    pattern, design, provenance = job.pattern, job.design, matrix.provenance
    analysis = pattern.describe(design, settings.alternative, job.tail)
    mirrored = pattern.is_built_in and (job.side == 0 or not pattern.has_direction(design))
    evidence = Evidence(
        found.sketch, matrix.samples, sheet, design, provenance, len(matrix.genes), found.gaps, found.lopsided
    )
    return replace(
        analysis,
        finding=analysis.finding + ", as a share of the reads" * provenance.are_shares,
        values=provenance.values,
        steps=(provenance.method, *analysis.steps) if provenance.method else analysis.steps,
        guarantee=Guarantee.APPROXIMATE if provenance.are_normalised else analysis.guarantee,  # Sizes pool the genes.
        choice=choice.sentence,
        classes=design.classes,
        least_alpha=float(least_alpha(design, mirrored=mirrored, ranked=pattern.ranked)),
        caveats=audit(evidence, pattern),
    )


def with_crowding(analysis: Analysis, found: Survey, top_genes: IntArray) -> Analysis:
    """Record, and say, if nearly empty genes take far more than their share of the resamples' highest places."""
    highest = top_genes[:: 1 + len(top_genes) // _PROBED_RESAMPLES, :10]
    filled, expected = found.nearly_empty[highest].mean(), found.nearly_empty[found.tested].mean()
    if filled < (1 + expected) / 2 or expected == 1 or found.nearly_empty[found.tested].sum() < 10:
        return analysis
    obstacle = (
        f"Nearly empty genes are {expected:.0%} of all, but fill {filled:.0%} of the resamples' top places, which "
        "raises the thresholds for every gene. A filter that ignores the labels, as that of counts=True (--counts) "
        "does, belongs before any analysis."
    )
    warn(obstacle)
    return replace(analysis, obstacle=obstacle)
