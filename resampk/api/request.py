"""From a study and what `analyze` is asked, to a plan for each test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from resampk.api.choice import leaves_labels_open
from resampk.api.cohort import Cohort, class_called
from resampk.api.plan import Plan, as_seed, make_plan, require_memory_for
from resampk.api.settings import Settings
from resampk.api.study_findings import folder_names
from resampk.data.columns import check_measurement, note_numbered_things
from resampk.data.counts import normalised
from resampk.data.matrix import as_matrix
from resampk.data.samples import find_class
from resampk.data.transforms import transformed
from resampk.design import Model
from resampk.errors import InputError, listing, warn


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `analyze` that shape the samples, the values and the model."""

    formula: str | None
    tests: list[Any]
    classes: Sequence[Any] | None
    repeats: Any
    counts: bool
    cpm: bool
    log2: float | bool | None

    @property
    def has_model(self) -> bool:
        return self.formula is not None or self.tests != [None]

    def as_inputs(self, cohort: Cohort) -> dict[str, Any]:
        """Name what was asked for, for summary.json."""
        columns = {"column": cohort.y, "strata": cohort.strata, "pair": cohort.pairs, "repeats": self.repeats}
        named = {role: own if isinstance(own, str) else getattr(own, "name", None) for role, own in columns.items()}
        transforms = {
            name: value
            for name in ("counts", "cpm", "log2")
            if (value := getattr(self, name)) is not None and value is not False
        }
        covariates = [column.name for column in cohort.covariates]
        return named | transforms | {"classes": self.classes, "covariate": covariates, "formula": self.formula}


def plan_tests(cohort: Cohort, request: Request, settings: Settings) -> list[Plan]:
    """Plan every test, so that a fault in the last is found before the first is run."""
    _check_design(cohort, request, settings.one_sample)
    cohort = replace(cohort, repeats=cohort.column("repeats", request.repeats))
    cohort, formula, reference = _choose_samples(cohort, request, settings)
    for column in cohort.covariates:
        note_numbered_things(column)
    if cohort.y is not None:
        check_measurement(cohort.y)
        _note_coded_classes(cohort.y, settings)
    cohort = _prepare_values(cohort, request, formula, reference)
    if formula is not None:
        labels, reference = [Model(formula, cohort.sheet, test, reference=reference) for test in request.tests], None
    else:
        labels = [cohort.y]  # type: ignore[list-item]

    settings = replace(
        settings,
        reference=reference,
        strata=cohort.strata,
        pairs=cohort.pairs,
        covariates={column.name: column for column in cohort.covariates} or None,
        sheet=cohort.sheet,
    )
    several, plans = len(labels) > 1, []
    if several and (settings.rng is not None or settings.checkpoint is None):
        settings = replace(settings, rng=as_seed(settings.rng))  # One seed repeats them all.
    each = f"This is one of {len(labels)} tests. Each holds by itself, and not jointly with the others."
    for own, folder in zip(labels, folder_names(request.tests), strict=True):
        matrix = (
            normalised(cohort.matrix, own.y if isinstance(own, Model) else own) if cohort.are_counts else cohort.matrix
        )
        checkpoint = settings.checkpoint and Path(settings.checkpoint, folder if several else "")
        plan = make_plan(matrix, own, replace(settings, checkpoint=checkpoint))
        plan.check_questions()
        steps, remarks = (*cohort.steps, *plan.analysis.steps), (*plan.analysis.remarks, *[each] * several)
        plans.append(replace(plan, analysis=replace(plan.analysis, steps=steps, remarks=remarks)))
    if several:
        require_memory_for(plans)
    return plans


def _check_design(cohort: Cohort, request: Request, one_sample: bool) -> None:
    given = {"--strata": cohort.strata is not None, "--pair": cohort.pairs is not None, "--one-sample": one_sample}
    if len(chosen := [name for name in given if given[name]]) > 1:
        raise InputError(f"{' and '.join(chosen)} are different designs. Choose one.")
    if one_sample and request.has_model:
        raise InputError("--one-sample tests the values against 0, and takes no formula or test.")
    if one_sample and cohort.y is not None and cohort.y.nunique() > 1:
        raise InputError(
            f"--one-sample tests all samples against 0, but column {cohort.y.name!r} has classes "
            f"({listing(cohort.y.unique())}). Leave out --labels, or compare the classes, perhaps with --pair."
        )
    if request.formula is not None and cohort.covariates:
        raise InputError("A formula holds its own covariates: add them to it, and leave out covariates= (--covariate).")


def _choose_samples(cohort: Cohort, request: Request, settings: Settings) -> tuple[Cohort, str | None, Any]:
    """Return the samples that have all that the design needs, with the formula and the reference."""
    formula = request.formula
    reference: Any = settings.reference
    if request.classes is not None:
        cohort, first = cohort.of_classes(request.classes)
        if formula is None and reference is not None and find_class(reference, [first]) is None:
            raise InputError(f"classes makes {first} the reference, and reference names {reference}. Give only one.")
        named = [] if reference is None else list(reference) if pd.api.types.is_list_like(reference) else [reference]
        reference = first if formula is None else [f"{getattr(cohort.y, 'name', '')}={first}", *named]
    if formula is None and request.has_model:
        cohort, formula = _as_formula(cohort)
    cohort, model = replace(cohort, y=None if settings.one_sample or formula else cohort.y).complete(), None
    if formula is not None:
        model = Model(formula, cohort.sheet, request.tests[0], reference=reference)
        cohort = cohort.take(model.kept)
    if cohort.pairs is not None and (cohort.covariates or (model and model.hypothesis)):
        cohort = replace(cohort, strata=cohort.pairs, pairs=None).complete()  # Each pair gets a mean of its own.
    if reference is not None and cohort.y is not None:
        reference = class_called(reference, cohort.y, "The reference")
    return cohort, formula, reference


def _note_coded_classes(y: pd.Series, settings: Settings) -> None:
    if leaves_labels_open(settings.statistic) and y.dtype.kind in "iu" and 2 < y.nunique() <= min(10, len(y) / 2):
        warn(
            f"The labels are the numbers {listing(sorted(y.unique()))}, and were taken as an outcome. If they name "
            f"classes, give them as text, or as the column factor({y.name})."
        )


def _as_formula(cohort: Cohort) -> tuple[Cohort, str]:
    """Return the model of the covariates and the labels, for a test that comes without a formula."""
    if cohort.y is None:
        raise InputError("A test needs a formula (--formula), or labels whose classes it compares (--column).")
    sheet = pd.DataFrame({str(column.name): column for column in (*cohort.covariates, cohort.y)})
    return replace(cohort, sheet=cohort.sheet.assign(**sheet), covariates=()), f"~ {' + '.join(sheet)}"


def _prepare_values(cohort: Cohort, request: Request, formula: str | None, reference: Any) -> Cohort:
    """Sum repeated counts before they are scaled, and average other repeats after their logarithm is taken."""
    is_scaled = request.cpm or not (request.log2 is None or request.log2 is False)
    cohort = replace(cohort, are_counts=(request.counts or cohort.are_counts) and not is_scaled)
    summing = cohort.are_counts or request.cpm
    if cohort.repeats is not None and summing:
        cohort = _merged(cohort, request, formula, reference, summing=True)
    if is_scaled:
        cohort = replace(cohort, matrix=as_matrix(transformed(cohort.matrix, request.cpm, request.log2)))
    return cohort if cohort.repeats is None else _merged(cohort, request, formula, reference, summing=False)


def _merged(cohort: Cohort, request: Request, formula: str | None, reference: Any, *, summing: bool) -> Cohort:
    apart = [] if cohort.y is None else [cohort.y]
    used = [column for column in (cohort.strata, cohort.pairs, *cohort.covariates) if column is not None]
    for test in request.tests if formula is not None else ():
        model = Model(formula or "", cohort.sheet, test, reference=reference)
        apart, used = apart + model.compared, used + [cohort.sheet[name] for name in model.columns]
    return cohort.merging(apart, used, summing=summing)
