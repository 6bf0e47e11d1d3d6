"""Checking the arguments of a run, and settling its sizes, before any long work."""

import os
import secrets
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from resampk.analysis import SIDES, Analysis
from resampk.atomic import check_writable
from resampk.checks import one_of, whole_number
from resampk.engine.checkpoint import StoredTally
from resampk.engine.cluster import ClusterRunner
from resampk.engine.job import Job
from resampk.engine.manifest import FILE as MANIFEST
from resampk.engine.manifest import agree_with
from resampk.engine.resources import require_memory, thread_count
from resampk.engine.runner import Runner, ThreadRunner
from resampk.engine.survey import survey
from resampk.engine.sweep import Sweep
from resampk.engine.tallies import Tally, TopTally
from resampk.errors import InputError, listing, warn
from resampk.groups import Group, LabelPermutations, Resamples
from resampk.null import Null
from resampk.patterns import FunctionPattern, as_pattern
from resampk.questions import Capacity


@dataclass(frozen=True, eq=False)
class Plan:
    """A run that is ready to start."""

    sweep: Sweep
    analysis: Analysis
    checkpoint: Path | None
    digest: bytes
    any_seed: bool

    @property
    def capacity(self) -> Capacity:
        job = self.sweep.job
        return Capacity(job.resamples.count, job.k_max, job.resamples.exact, self.analysis)

    def run(self, progress: bool | None = None) -> Null:
        sweep, tally = self._start()
        sweep.run(tally, progress)
        job, genes, observed = sweep.job, sweep.matrix.genes, tally.observed
        if observed.flagged.any():
            warn(
                f"{observed.flagged.sum():,} of the {len(genes):,} genes have too few values to test, such as "
                f"none in one class, and score 0: {listing(genes[observed.flagged])}."
            )
        return Null(
            **vars(observed),
            genes=genes,
            tested=self.sweep.tested,
            top=tally.lists.scores,
            top_genes=tally.lists.genes,
            exact=job.resamples.exact,
            seed=job.resamples.seed,
            analysis=self.analysis,
        )

    def _start(self) -> tuple[Sweep, TopTally]:
        job, n_genes = self.sweep.job, len(self.sweep.tested)
        if self.checkpoint is None:
            return self.sweep, TopTally(n_genes, job.resamples.count, job.k_max)
        manifest, sweep = agree_with(self.checkpoint, self.sweep, self.analysis, self.digest, any_seed=self.any_seed)
        stored = StoredTally(self.checkpoint, manifest, sweep.job, n_genes)
        if isinstance(job.pattern, FunctionPattern) and stored.is_observed.any():
            sweep.run(fresh := Tally(n_genes), progress=False)
            stored.require_the_same(fresh.observed)
        return sweep, stored


def make_plan(
    X: Any,
    y: Any,
    *,
    statistic: object = "wilcoxon",
    alternative: str = "two-sided",
    reference: object = None,
    group: Group | None = None,
    covariates: Any = None,
    n_resamples: int = 10_000,
    k_max: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Plan:
    """See `resampk.resample` for the arguments. `client` is already connected."""
    pattern, side = as_pattern(statistic), one_of("alternative", alternative, SIDES)
    if not pattern.signed:
        if alternative == "less":
            raise InputError(f"{pattern.name!r} has no direction, so alternative='less' does not apply.")
        side = 1
    n_resamples = whole_number("n_resamples", n_resamples)
    k_max = None if k_max is None else whole_number("k_max", k_max)
    group = LabelPermutations() if group is None else group
    if not isinstance(group, Group):
        raise InputError(f"group must be a resampk.Group, such as LabelPermutations(); got {group!r}.")
    local = ThreadRunner(thread_count(n_jobs))
    runner: Runner = local if client is None else ClusterRunner(client)
    folder = None if checkpoint is None else Path(checkpoint)
    if folder:
        check_writable([folder / MANIFEST], [], option="--checkpoint")
    matrix, design = pattern.set_up(X, y, group, reference, covariates, _as_seed(rng))
    resamples = Resamples.choose(design.group, design.labels, design.seed, n_resamples)

    # Data in memory is looked at here, so that it is sent to the workers only once.
    found = survey(matrix, pattern, design, local if matrix.in_memory else runner, digest=folder is not None)
    n_tested = int(found.tested.sum())
    k_max = min(n_tested, k_max or min(max(-(-n_tested // 50), 100), 1000))
    require_memory(resamples.count, k_max)
    tail = pattern.tail(design)
    tail = tail and replace(tail, two_sided=side == 0)
    job = Job(pattern, design, resamples, side, tail, k_max)
    analysis = pattern.describe(design, alternative, tail)
    return Plan(Sweep(job, matrix, found.tested, runner), analysis, folder, found.digest, any_seed=rng is None)


def _as_seed(rng: Any) -> int:
    """Return a whole number that reproduces the run, small enough for any JSON reader if we choose it."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.RandomState):
        return int.from_bytes(rng.bytes(6), "little")
    if isinstance(rng, np.random.SeedSequence | np.random.BitGenerator):
        return _as_seed(np.random.default_rng(rng))
    return whole_number("rng (--seed)", rng, least=0)
