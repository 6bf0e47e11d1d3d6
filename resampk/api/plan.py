"""Checking the arguments of a run, and settling its sizes, before any long work."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from resampk._support import defaults
from resampk._support.atomic import check_writable
from resampk._support.checks import one_of, proportion, whole_number
from resampk._support.memory import require_memory
from resampk.api.settings import Settings
from resampk.design.analysis import SIDES, Analysis
from resampk.engine.checkpoint import StoredTally
from resampk.engine.cluster import ClusterRunner, connected
from resampk.engine.job import Job
from resampk.engine.manifest import FILE as MANIFEST
from resampk.engine.manifest import agree_with
from resampk.engine.runner import Runner, ThreadRunner, thread_count
from resampk.engine.survey import survey
from resampk.engine.sweep import Sweep
from resampk.engine.tallies import Tally, TopTally
from resampk.errors import InputError, listing, warn
from resampk.groups import Group, LabelPermutations, Resamples
from resampk.patterns import FunctionPattern, as_pattern
from resampk.results.capacity import Capacity
from resampk.results.findings import Findings
from resampk.results.gene_lists import KFWERResult
from resampk.results.null import Null


@dataclass(frozen=True, eq=False)
class Plan:
    """A run that is ready to start."""

    sweep: Sweep
    analysis: Analysis
    settings: Settings
    digest: bytes

    @property
    def capacity(self) -> Capacity:
        job = self.sweep.job
        return Capacity(job.resamples.count, job.k_max, job.resamples.exact, self.analysis)

    def kfwer(self) -> KFWERResult:
        """Check that the run can give the list that is asked for, and only then start it."""
        asked = self.settings
        k = int(self.capacity.point(asked).ks[0])
        return self.run().kfwer(k, asked.alpha, asked.delta)

    def findings(self) -> Findings:
        """Check that the run can give the list and the band that are asked for, and only then start it."""
        asked, capacity = self.settings, self.capacity
        k = capacity.check_k(min(defaults.K, capacity.k_max) if asked.k is None else asked.k)
        ks = capacity.band(asked).ks
        proportion("fdp", asked.fdp, zero=True, one=True)

        null = self.run()
        band = null.uniform(ks, asked.alpha, asked.delta, asked.template, asked.step_down, shift=asked.shift)
        return Findings(null, null.kfwer(k, asked.alpha, asked.delta), band, band.select(asked.fdp))

    def run(self) -> Null:
        sweep, tally = self._start()
        sweep.run(tally, self.settings.progress)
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
        if self.settings.checkpoint is None:
            return self.sweep, TopTally(n_genes, job.resamples.count, job.k_max)
        folder, any_seed = Path(self.settings.checkpoint), self.settings.rng is None
        manifest, sweep = agree_with(folder, self.sweep, self.analysis, self.digest, any_seed=any_seed)
        stored = StoredTally(folder, manifest, sweep.job, n_genes)
        if isinstance(job.pattern, FunctionPattern) and stored.is_observed.any():
            sweep.run(fresh := Tally(n_genes), progress=False)
            stored.require_the_same(fresh.observed)
        return sweep, stored


@contextmanager
def planned(X: Any, y: Any, settings: Settings) -> Iterator[Plan]:
    """Yield the plan, connected to any scheduler that the settings name."""
    with connected(settings.client) as client:
        yield make_plan(X, y, replace(settings, client=client))


def make_plan(X: Any, y: Any, settings: Settings) -> Plan:
    """Check the data and the settings, whose `client` is already connected."""
    alternative, client = settings.alternative, settings.client
    pattern, side = as_pattern(settings.statistic), one_of("alternative", alternative, SIDES)
    if not pattern.signed:
        if alternative == "less":
            raise InputError(f"{pattern.name!r} has no direction, so alternative='less' does not apply.")
        side = 1
    n_resamples = whole_number("n_resamples", settings.n_resamples)
    k_max = None if settings.k_max is None else whole_number("k_max", settings.k_max)
    group = LabelPermutations() if settings.group is None else settings.group
    if not isinstance(group, Group):
        raise InputError(f"group must be a resampk.Group, such as LabelPermutations(); got {group!r}.")
    local = ThreadRunner(thread_count(settings.n_jobs))
    runner: Runner = local if client is None else ClusterRunner(client)
    folder = None if settings.checkpoint is None else Path(settings.checkpoint)
    if folder:
        check_writable([folder / MANIFEST], [], option="--checkpoint")
    matrix, design = pattern.set_up(X, y, group, settings.reference, settings.covariates, _as_seed(settings.rng))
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
    return Plan(Sweep(job, matrix, found.tested, runner), analysis, settings, found.digest)


def _as_seed(rng: Any) -> int:
    """Return a whole number that reproduces the run, small enough for any JSON reader if we choose it."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.RandomState):
        return int.from_bytes(rng.bytes(6), "little")
    if isinstance(rng, np.random.SeedSequence | np.random.BitGenerator):
        return _as_seed(np.random.default_rng(rng))
    return whole_number("rng (--seed)", rng, least=0)
