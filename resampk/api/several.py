"""Several analyses of one study: one for each test, in each cell type or tissue."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from resampk._support.checks import proportion
from resampk.api.choice import is_auto, with_open_choices
from resampk.api.cohort import Cohort
from resampk.api.plan import Plan
from resampk.api.planning import as_seed, plan_test, require_memory_for
from resampk.api.request import Request, choose_samples
from resampk.api.settings import Settings
from resampk.data.sizes import MEDIAN, Normalisation
from resampk.engine.manifest import begun_with
from resampk.errors import InputError, about, counted, listing, warn
from resampk.io.sheets.where import samples_where
from resampk.results.cases import Case, folder_names
from resampk.results.sentences import of_several

_MOST_LEVELS = 500


@dataclass(frozen=True, eq=False)
class Plans:
    """The analyses that can be run, and why the others cannot."""

    ready: dict[Case, Plan] = field(default_factory=dict)
    skipped: dict[Case, str] = field(default_factory=dict)


def plan_cases(cohort: Cohort, by: pd.Series | None, request: Request, settings: Settings, *, joint: bool) -> Plans:
    """Plan every analysis, so that a fault in the last is found before the first is run."""
    if by is not None and request.where:
        by = by[samples_where(cohort.sheet, request.where)[0]]
        cohort, request = cohort.where(request.where), replace(request, where=None)
    levels = [None] if by is None else _levels(by)
    cases = [Case(level, test) for level in levels for test in request.tests]
    is_single = by is None and len(cases) == 1
    folders = dict(zip(cases, [""] if is_single else folder_names(cases), strict=True))
    cohort, settings = _as_begun(cohort, request, settings, list(folders.values()))
    if is_single:
        return Plans({cases[0]: plan_test(choose_samples(cohort, request, settings), settings)})
    if settings.rng is not None or settings.checkpoint is None:  # One seed repeats them all.
        settings = replace(settings, rng=as_seed(settings.default_seed if settings.rng is None else settings.rng))
    if by is not None:
        _check_excluded(cohort, request.exclude)

    plans, strictest = Plans(), _shared(settings, len(cases) if joint else 1)
    for level in levels:
        own = {
            case: replace(strictest, checkpoint=settings.checkpoint and Path(settings.checkpoint, folders[case]))
            for case in cases
            if case.level == level
        }
        if by is None:
            plans.ready.update(_plan_tests(cohort, request, own))
        else:
            _plan_level(plans, cohort.take(by.eq(level).fillna(False).to_numpy(bool)), by.name, request, own)
    if not plans.ready:
        case, reason = next(iter(plans.skipped.items()))
        raise InputError(f"No level of {getattr(by, 'name', '')!r} can be analysed. In {case.level}: {reason}")
    _note_other_classes(plans.ready)
    require_memory_for(list(plans.ready.values()))
    return replace(plans, ready=_as_one_of_several(plans.ready, settings, joint=joint))


def _levels(by: pd.Series) -> list[Any]:
    if by.hasnans:
        warn(f"Left out the {counted(int(by.isna().sum()), 'sample')} without a {by.name!r}.")
    present = by.dropna().unique().tolist()
    if not present or len(present) > _MOST_LEVELS:
        raise InputError(
            f"by= (--by) needs a column such as the cell type or the tissue, with 1 to {_MOST_LEVELS} levels. "
            f"{by.name!r} has {len(present):,}."
        )
    if by.dtype == "category":
        return [level for level in by.cat.categories if level in present]
    return sorted(present, key=None if by.dtype.kind in "iuf" else str)


def _plan_tests(cohort: Cohort, request: Request, cases: dict[Case, Settings]) -> Iterator[tuple[Case, Plan]]:
    cohort = choose_samples(cohort, request, next(iter(cases.values())))
    for case, settings in cases.items():
        plan = plan_test(replace(cohort, test=case.test), settings)
        plan.check_questions()
        yield case, plan


def _plan_level(plans: Plans, cohort: Cohort, column: object, request: Request, cases: dict[Case, Settings]) -> None:
    """Plan the tests of one level. One that cannot be done there does not stop the others."""
    for case, settings in cases.items():
        own = replace(cohort, steps=(*cohort.steps, f"We analysed the samples in which {column} is {case.level}."))
        with about(str(case.level)):
            try:
                one = replace(request, tests=[case.test], is_of_one_level=True)
                plans.ready.update(_plan_tests(own, one, {case: settings}))
            except InputError as error:
                plans.skipped[case] = str(error)


def _note_other_classes(plans: dict[Case, Plan]) -> None:
    """A level that lacks a class asks another question, perhaps with another reference."""
    for test in dict.fromkeys(case.test for case in plans):
        effects = {plan.analysis.effect: case.level for case, plan in plans.items() if case.test == test}
        if len(effects) > 1:
            found = "; ".join(f"in {level}, {effect}" for effect, level in list(effects.items())[:3])
            warn(f"The levels do not all compare the same classes, so their effects mean different things: {found}.")


def _check_excluded(cohort: Cohort, names: list[str]) -> None:
    """A name need not occur in every level. Merged samples are called by their donor, and perhaps their class."""
    donors = [] if cohort.repeats is None else [f"{donor} " for donor in cohort.repeats.unique()]
    samples = cohort.matrix.samples.astype(str)
    if unknown := [name for name in names if name not in samples and not f"{name} ".startswith(tuple(donors))]:
        raise InputError(f"exclude= (--exclude) names {listing(unknown)}, but the samples are {listing(samples)}.")


def _shared(settings: Settings, count: int) -> Settings:
    """Give each of several an equal share of the chances of error. By the union bound, they then hold together."""
    if count == 1:
        return settings
    delta = settings.delta and float(proportion("delta", settings.delta) / count)
    return replace(settings, alpha=float(proportion("alpha", settings.alpha) / count), delta=delta)


def _as_one_of_several(plans: dict[Case, Plan], asked: Settings, *, joint: bool) -> dict[Case, Plan]:
    """Those that were skipped make no claim, and need no share."""
    count, shared = len(plans), _shared(asked, len(plans) if joint else 1)
    kind = "tests" if all(case.level is None for case in plans) else "analyses"
    holds = of_several(shared.alpha if joint else None, count)
    remarks = [f"This is one of {count} {kind}. {holds}"] * (count > 1)
    return {
        case: replace(
            plan,
            settings=replace(plan.settings, alpha=shared.alpha, delta=shared.delta),
            analysis=replace(plan.analysis, remarks=(*plan.analysis.remarks, *remarks)),
        )
        for case, plan in plans.items()
    }


def _as_begun(cohort: Cohort, request: Request, settings: Settings, folders: list[str]) -> tuple[Cohort, Settings]:
    """Sizes and the order of levels are settled before a checkpoint is opened, and must be those it was begun with."""
    paths = [] if settings.checkpoint is None else [Path(settings.checkpoint, name) for name in folders]
    begun = next(filter(begun_with, paths), None)
    settings = replace(settings, level_order=with_open_choices(replace(settings, checkpoint=begun)).level_order)
    is_open = cohort.normalisation and request.controls is None and is_auto(settings.sizes)
    if is_open and begun and begun_with(begun).get("sizes") == MEDIAN:
        warn("The checkpoint was begun with sizes='median', and keeps them. They are not centred.")
        return replace(cohort, normalisation=Normalisation(centred=False)), replace(settings, sizes=MEDIAN)
    return cohort, settings
