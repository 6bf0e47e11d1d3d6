"""Checking the arguments of a run, and settling its sizes, before any long work."""

import secrets
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from resampk.analysis import SIDES, Analysis
from resampk.arrays import BoolArray
from resampk.checks import one_of, whole_number
from resampk.design import make_design
from resampk.engine.block import Job
from resampk.engine.resources import require_memory, thread_count
from resampk.engine.runner import ThreadRunner
from resampk.engine.survey import find_tested
from resampk.engine.top import compute_top
from resampk.errors import InputError
from resampk.groups import Group, LabelPermutations, Resamples
from resampk.matrix import Matrix, as_matrix
from resampk.null import Null
from resampk.patterns import as_pattern
from resampk.patterns.effects import describe
from resampk.questions import Capacity


@dataclass(frozen=True, eq=False)
class Plan:
    """A run that is ready to start."""

    job: Job
    matrix: Matrix
    tested: BoolArray
    analysis: Analysis
    runner: ThreadRunner

    @property
    def capacity(self) -> Capacity:
        return Capacity(self.job.resamples.count, self.job.k_max, self.job.resamples.exact, self.analysis)

    def run(self, progress: bool | None = None) -> Null:
        resamples = self.job.resamples
        observed, top = compute_top(self.job, self.matrix, self.tested, self.runner, progress)
        return Null(
            genes=self.matrix.genes,
            observed=observed.statistics,
            scores=observed.scores,
            pvalues=observed.pvalues,
            effects=observed.effects,
            tested=self.tested,
            top=top.scores,
            top_genes=top.genes,
            exact=resamples.exact,
            seed=resamples.seed,
            analysis=self.analysis,
        )


def make_plan(
    X: Any,
    y: Any,
    *,
    statistic: object = "wilcoxon",
    alternative: str = "two-sided",
    reference: object = None,
    group: Group | None = None,
    n_resamples: int = 10_000,
    k_max: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
) -> Plan:
    """See `resampk.resample` for the arguments."""
    pattern, side = as_pattern(statistic), one_of("alternative", alternative, SIDES)
    n_resamples = whole_number("n_resamples", n_resamples)
    k_max = None if k_max is None else whole_number("k_max", k_max)
    group = LabelPermutations() if group is None else group
    if not isinstance(group, Group):
        raise InputError(f"group must be a resampk.Group, such as LabelPermutations(); got {group!r}.")
    runner, matrix = ThreadRunner(thread_count(n_jobs)), as_matrix(X)
    design = make_design(y, matrix.samples, reference)
    pattern.check(design)
    resamples = Resamples.choose(group, design.labels, _as_seed(rng), n_resamples)

    tested = find_tested(matrix, pattern, runner)
    n_tested = int(tested.sum())
    k_max = min(n_tested, k_max or min(max(-(-n_tested // 50), 100), 1000))
    require_memory(resamples.count, k_max)
    tail = pattern.tail(design)
    tail = tail and replace(tail, two_sided=side == 0)
    analysis = Analysis(
        pattern.name, alternative, group.name, group.assumption, *describe(design), design.n_samples, tail
    )
    return Plan(Job(pattern, design, resamples, side, tail, k_max), matrix, tested, analysis, runner)


def _as_seed(rng: Any) -> int:
    """Return a whole number that reproduces the run, small enough for any JSON reader if we choose it."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.RandomState):
        return int.from_bytes(rng.bytes(6), "little")
    if isinstance(rng, np.random.SeedSequence | np.random.BitGenerator):
        return _as_seed(np.random.default_rng(rng))
    return whole_number("rng (--seed)", rng, least=0)
