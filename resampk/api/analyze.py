"""`analyze`: the whole analysis in one call."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from resampk._support.keywords import checking_options
from resampk.api.cohort import Cohort, class_called
from resampk.api.plan import Plan, as_seed, make_plan
from resampk.api.settings import AUTO, OF_QUESTIONS, OF_RESAMPLING, Settings
from resampk.api.study_findings import FindingsByTest, StudyFindings, folder_names
from resampk.data.counts import normalised
from resampk.data.matrix import as_matrix
from resampk.data.study import Study
from resampk.data.transforms import check_one_transform, transformed
from resampk.design import Model
from resampk.engine.cluster import connected
from resampk.errors import InputError, collecting_notes, listing, warn


@checking_options(OF_RESAMPLING, OF_QUESTIONS)
def analyze(
    data: Any,
    y: Any = None,
    *,
    formula: str | None = None,
    test: str | Sequence[str] | None = None,
    classes: Sequence[Any] | None = None,
    strata: Any = None,
    pairs: Any = None,
    one_sample: bool = False,
    covariates: Any = None,
    counts: bool = False,
    cpm: bool = False,
    log2: float | bool | None = None,
    statistic: Any = AUTO,
    resample_by: str | None = None,
    **options: Any,
) -> Any:
    """Find the genes that differ, and bound how many of the findings are false. This is `resampk run`.

    Parameters
    ----------
    data : Study, or a matrix of shape (samples, genes) as `resample` takes it
    y : str, array or Series of shape (samples,), or Model, optional
        The labels, or their column in the study's sheet. By default the study's own.
    formula : str, optional
        A linear model in the sheet's columns, such as ``"~ batch + genotype * treatment"``. See `Model`.
    test : str or list of str, optional
        A term of the formula, or a contrast of levels such as ``"KO - WT"``. Each of several holds by itself.
    classes : (reference, other), optional
        Compare only these. Signs are the other minus the reference.
    strata, pairs : str, array or Series, optional
        A column of the sheet, or its values: the batch within which to compare, or the patient of each pair.
    one_sample : bool
        The values are differences or log ratios, to be tested against 0.
    covariates : str, list of str, array or DataFrame, optional
    counts, cpm, log2
        As in `read_study`, for data that were read without them.
    statistic : str, pattern or callable
        By default it is chosen from the design: ranks for large studies, and "moderated" for small ones.
    resample_by : {"permutation", "rotation"}, optional
        By default rotations where the samples are too few to permute, if the statistic is "auto" or "moderated".
    **options
        Those of `resample`; `k`, `alpha` and `delta`, as in `Null.kfwer`; `ks`, `template`, `step_down` and
        `shift`, as in `Null.uniform`; and `fdp`, as in `Band.select`.

    Returns
    -------
    StudyFindings, or for a list of tests a mapping of them by test
        With `null`, `kfwer`, `band`, `selected`, `to_frame()` and `save(folder)`. It prints what was chosen and why,
        and what was found.

    References
    ----------
    Blanchard G, Neuvial P, Roquain E (2020). Post hoc confidence bounds on false positives using reference
    families. Annals of Statistics 48:1281-1303.

    Examples
    --------
    >>> study, truth = rk.simulate.microarray(n_genes=1000, n_per_class=3, effect=6, rng=0)
    >>> found = rk.analyze(study, rng=0)
    >>> found.null.analysis.choice
    'Chose the statistic moderated, with rotations: the samples have only 20 arrangements, too few to permute.'
    >>> found.selected.size, found.selected.max_false
    (81, 8)
    >>> found.save("out")
    """
    study = data if isinstance(data, Study) else Study(data, None if isinstance(y, Model) else y, pd.DataFrame())
    if isinstance(y, Model):
        if formula is not None or test is not None:
            raise InputError("A Model holds its own formula and test: give only the Model.")
        study, formula, test = replace(study, y=None, samples=y.sheet), y.formula, y.test
        y, options = None, {"reference": y.references} | options
    tests: list[Any] = [test] if test is None or isinstance(test, str) else list(dict.fromkeys(test)) or [None]
    settings = Settings.among(options | {"statistic": statistic, "resample_by": resample_by, "one_sample": one_sample})
    check_one_transform(counts, cpm, log2)

    with collecting_notes() as notes, connected(settings.client) as client:
        cohort = Cohort.of(study).with_design(study.y if y is None else y, strata, pairs, covariates)
        cohort = replace(cohort, are_counts=counts or cohort.are_counts)
        if cpm or log2 is not None:
            cohort = replace(cohort, matrix=as_matrix(transformed(cohort.matrix, cpm, log2)), are_counts=False)
        inputs = study.inputs | _inputs(cohort, classes, one_sample, formula)
        inputs |= {name: value for name, value in {"cpm": cpm, "log2": log2, "counts": counts}.items() if value}
        plans = _plans(cohort, formula, tests, classes, replace(settings, client=client))
        findings = [plan.findings() for plan in plans]

    found = {
        name: StudyFindings(**vars(own), inputs=inputs | {"test": name}, notes=(*study.notes, *notes))
        for name, own in zip(tests, findings, strict=True)
    }
    return found[tests[0]] if test is None or isinstance(test, str) or tests == [None] else FindingsByTest(found)


def _plans(
    cohort: Cohort, formula: str | None, tests: list[Any], classes: Sequence[Any] | None, settings: Settings
) -> list[Plan]:
    """Plan every test, so that a fault in the last is found before the first is run."""
    _check_design(cohort, formula is not None or tests != [None], settings.one_sample)
    reference: Any = settings.reference
    if classes is not None:
        cohort, first = cohort.of_classes(classes)
        named = [] if reference is None else list(reference) if pd.api.types.is_list_like(reference) else [reference]
        reference = first if formula is None else [f"{getattr(cohort.y, 'name', '')}={first}", *named]
    if formula is None and tests != [None]:
        cohort, formula = _as_formula(cohort)
    cohort = replace(cohort, y=None if settings.one_sample or formula else cohort.y).complete()
    if cohort.pairs is not None and (cohort.covariates or formula):  # Each pair then gets a mean of its own.
        cohort = replace(cohort, strata=cohort.pairs, pairs=None).complete()

    if formula is None:
        if reference is not None and cohort.y is not None:
            reference = class_called(reference, cohort.y, "The reference")
        labels = [cohort.y]
    else:
        cohort = cohort.take(Model(formula, cohort.sheet, tests[0], reference=reference).kept)
        labels, reference = [Model(formula, cohort.sheet, test, reference=reference) for test in tests], None

    covariates = {column.name: column for column in cohort.covariates} or None
    settings = replace(settings, reference=reference, strata=cohort.strata, pairs=cohort.pairs, covariates=covariates)
    if len(tests) > 1 and (settings.rng is not None or settings.checkpoint is None):
        settings = replace(settings, rng=as_seed(settings.rng))
    plans = []
    for own, folder in zip(labels, folder_names(tests), strict=True):
        matrix = (
            normalised(cohort.matrix, own.y if isinstance(own, Model) else own) if cohort.are_counts else cohort.matrix
        )
        checkpoint = settings.checkpoint and Path(settings.checkpoint, folder if len(tests) > 1 else "")
        plan = make_plan(matrix, own, replace(settings, checkpoint=checkpoint))
        plan.check_questions()
        if len(tests) > 1:
            each = f"This is one of {len(tests)} tests. Each holds by itself, and not jointly with the others."
            plan = replace(plan, analysis=replace(plan.analysis, remarks=(*plan.analysis.remarks, each)))
        plans.append(plan)
    return plans


def _check_design(cohort: Cohort, has_model: bool, one_sample: bool) -> None:
    given = {"--strata": cohort.strata is not None, "--pair": cohort.pairs is not None, "--one-sample": one_sample}
    if len(chosen := [name for name in given if given[name]]) > 1:
        raise InputError(f"{' and '.join(chosen)} are different designs. Choose one.")
    if one_sample and has_model:
        raise InputError("--one-sample tests the values against 0, and takes no formula or test.")
    if one_sample and cohort.y is not None and cohort.y.nunique() > 1:
        raise InputError(
            f"--one-sample tests all samples against 0, but column {cohort.y.name!r} has classes "
            f"({listing(cohort.y.unique())}). Leave out --labels, or compare the classes, perhaps with --pair."
        )
    for column in cohort.covariates:
        if pd.api.types.is_integer_dtype(column) and 2 < column.nunique() <= len(column) / 4:
            warn(f"Covariate {column.name!r} is taken as a number. If it names batches, write them as text: b1, b2.")


def _as_formula(cohort: Cohort) -> tuple[Cohort, str]:
    """Return the model of the covariates and the labels, for a test that comes without a formula."""
    if cohort.y is None:
        raise InputError("A test needs a formula (--formula), or labels whose classes it compares (--column).")
    sheet = pd.DataFrame({str(column.name): column for column in (*cohort.covariates, cohort.y)})
    return replace(cohort, sheet=cohort.sheet.assign(**sheet), covariates=()), f"~ {' + '.join(sheet)}"


def _inputs(cohort: Cohort, classes: Any, one_sample: bool, formula: str | None) -> dict[str, Any]:
    if formula is not None and cohort.covariates:
        raise InputError("A formula holds its own covariates: add them to it, and leave out covariates= (--covariate).")
    columns = {"column": cohort.y, "strata": cohort.strata, "pair": cohort.pairs}
    named: dict[str, Any] = {role: getattr(column, "name", None) for role, column in columns.items()}
    covariates = [column.name for column in cohort.covariates]
    return named | {"classes": classes, "one_sample": one_sample, "covariate": covariates, "formula": formula}
