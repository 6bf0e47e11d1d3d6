"""Checking the arguments of a run, and settling its sizes, before any long work."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resampk._support import defaults
from resampk._support.arrays import IntArray
from resampk._support.atomic import check_writable
from resampk._support.checks import one_of, proportion, whole_number
from resampk._support.memory import require_memory
from resampk.api.choice import Choice, Restriction, choose, is_auto, is_open
from resampk.api.description import describe, with_crowding
from resampk.api.looking import overview, sample_groups
from resampk.api.reach_notes import warn_if_out_of_reach
from resampk.api.settings import Settings
from resampk.data.annotation import aligned
from resampk.data.matrix import Matrix, as_matrix
from resampk.data.samples import named_after, per_sample
from resampk.design import Model
from resampk.design.analysis import SIDES, Analysis
from resampk.engine.checkpoint import StoredTally
from resampk.engine.cluster import as_runner, connected
from resampk.engine.job import Job
from resampk.engine.manifest import FILE as MANIFEST
from resampk.engine.manifest import agree_with
from resampk.engine.runner import Runner, ThreadRunner, thread_count
from resampk.engine.survey import InfiniteValueError, Survey, survey
from resampk.engine.sweep import Sweep
from resampk.engine.tallies import Tally, TopTally
from resampk.errors import InputError, collecting_notes, listing, warn
from resampk.groups import Resamples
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
    survey: Survey
    y: Any
    sheet: pd.DataFrame

    @property
    def capacity(self) -> Capacity:
        job = self.sweep.job
        return Capacity(job.resamples.count, job.k_max, job.resamples.exact, self.analysis)

    def kfwer(self) -> KFWERResult:
        """Check that the run can give the list that is asked for, and only then start it."""
        asked = self.settings
        k = int(self.capacity.point(asked).ks[0])
        is_known = warn_if_out_of_reach(self.sweep, self.analysis, asked.alpha)
        null = self.run()
        with collecting_notes(muted=is_known):
            return null.kfwer(k, asked.alpha, asked.delta)

    def check_questions(self) -> tuple[int, IntArray]:
        """Check that the run can give the list and the band that are asked for, and return their values of k."""
        asked, capacity = self.settings, self.capacity
        proportion("fdp", asked.fdp, zero=True, one=True)
        return capacity.check_k(min(defaults.K, capacity.k_max) if asked.k is None else asked.k), capacity.band(
            asked
        ).ks

    def findings(self) -> Findings:
        asked, (k, ks) = self.settings, self.check_questions()
        is_known = warn_if_out_of_reach(self.sweep, self.analysis, asked.alpha)
        null = self.run()
        with collecting_notes(muted=is_known):
            band = null.uniform(ks, asked.alpha, asked.delta, asked.template, asked.step_down, shift=asked.shift)
            return Findings(null, null.kfwer(k, asked.alpha, asked.delta), band, band.select(asked.fdp))

    def shown(self) -> Findings:
        """Return the findings, with what the figures need of the data."""
        found, groups = self.findings(), sample_groups(self.y, self.sweep.job.design, self.sweep.matrix)
        return replace(found, overview=overview(self.sweep, groups, self.sheet, self.survey.sketch, found.null.ranking))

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
            analysis=with_crowding(self.analysis, self.survey, tally.lists.genes),
            annotation=self.settings.annotation,
            _set_aside=self.survey.set_aside,
        )

    def _start(self) -> tuple[Sweep, TopTally]:
        job, n_genes = self.sweep.job, len(self.sweep.tested)
        if self.settings.checkpoint is None:
            return self.sweep, TopTally(n_genes, job.resamples.count, job.k_max)
        folder, any_seed = Path(self.settings.checkpoint), self.settings.rng is None
        manifest, sweep = agree_with(folder, self.sweep, self.analysis, self.survey.digest, any_seed=any_seed)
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


def make_plan(X: Any, y: Any, settings: Settings, restriction: Restriction | None = None) -> Plan:
    """Check the data and the settings, whose `client` is already connected, and choose what they leave open."""
    X, samples = (matrix := as_matrix(X), matrix.samples) if is_open(settings) else (X, pd.Index([]))
    if isinstance(y, Model) and not y.kept.all():
        X, settings = _modelled_samples(as_matrix(X), y, settings)
        samples = X.samples
    with collecting_notes():  # A second try says nothing twice.
        try:
            return _plan(X, y, settings, choose(y, samples, settings, restriction))
        except InfiniteValueError:
            if not is_auto(settings.statistic):
                raise
        return _plan(X, y, settings, choose(y, samples, settings, Restriction.INFINITE_VALUES))


def _modelled_samples(matrix: Matrix, model: Model, settings: Settings) -> tuple[Matrix, Settings]:
    """Leave out the samples that lack a value of the formula."""
    given = pd.Series(model.kept, model.sheet.index)
    samples = named_after(matrix.samples, given)
    kept, group = per_sample("The model", given, samples).to_numpy(), copy(settings.group)
    for name in ("strata", "pairs"):
        if (values := getattr(group, name, None)) is not None:
            setattr(group, name, per_sample(name, values, samples, gaps=True).to_numpy()[kept])
    names = per_sample("The model", pd.Series(model.sheet.index, model.sheet.index), samples)
    return replace(matrix, samples=pd.Index(names))[kept], replace(settings, group=group)


def _plan(X: Any, y: Any, settings: Settings, choice: Choice) -> Plan:
    pattern, side = as_pattern(choice.statistic), one_of("alternative", settings.alternative, SIDES)
    n_resamples = whole_number("n_resamples", settings.n_resamples)
    k_max = None if settings.k_max is None else whole_number("k_max", settings.k_max)
    local = ThreadRunner(thread_count(settings.n_jobs))
    runner: Runner = local if settings.client is None else as_runner(settings.client)
    if settings.checkpoint is not None:
        check_writable([Path(settings.checkpoint) / MANIFEST], [], option="--checkpoint")
    matrix, design = pattern.set_up(X, y, choice.group, settings.reference, settings.covariates, as_seed(settings.rng))
    if not pattern.has_direction(design):
        if side < 0:
            raise InputError(f"{pattern.name!r} has no direction here, so alternative='less' does not apply.")
        side = 1
    resamples = Resamples.choose(design.group, design.labels, design.seed, n_resamples)

    # Data in memory is looked at here, so that it is sent to the workers only once.
    looker = local if matrix.in_memory else runner
    found = survey(matrix, pattern, design, looker, digest=settings.checkpoint is not None)
    n_tested = int(found.tested.sum())
    k_max = min(n_tested, k_max or min(max(-(-n_tested // 50), 100), 1000))
    tail = found.pattern.tail(design)
    job = Job(found.pattern, design, resamples, side, tail and replace(tail, two_sided=side == 0), k_max)
    settings = replace(settings, annotation=aligned(settings.annotation, matrix.genes))
    sheet = _sheet(y, settings, matrix)
    analysis = describe(job, matrix, found, settings, choice, sheet)
    plan = Plan(Sweep(job, matrix, found.tested, runner), analysis, settings, found, y, sheet)
    require_memory_for([plan])
    return plan


def require_memory_for(plans: list[Plan]) -> None:
    """The results of all are kept together. Blocks of genes are here only if the work is."""
    blocks = max(plan.sweep.block_bytes if plan.settings.client is None else 0 for plan in plans)
    require_memory([(plan.capacity.n_resamples, plan.capacity.k_max) for plan in plans], blocks)


def _sheet(y: Any, settings: Settings, matrix: Matrix) -> pd.DataFrame:
    """Return what else is known of the samples, in the matrix's order."""
    if settings.sheet is None and isinstance(y, Model):
        return y.sheet[y.kept].iloc[per_sample("The model", y.places, matrix.samples).to_numpy()]
    return pd.DataFrame() if settings.sheet is None else settings.sheet


def as_seed(rng: Any) -> int:
    """Return a whole number that reproduces the run, small enough for any JSON reader if we choose it."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.RandomState):
        return int.from_bytes(rng.bytes(6), "little")
    if isinstance(rng, np.random.SeedSequence | np.random.BitGenerator):
        return as_seed(np.random.default_rng(rng))
    return whole_number("rng (--seed)", rng, least=0)
