"""`analyze`: the whole analysis in one call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from resampk._support.checks import whole_number
from resampk._support.keywords import checking_options
from resampk.api.cohort import Cohort
from resampk.api.plan import Plan
from resampk.api.request import Request, with_normalisation
from resampk.api.settings import AUTO, OF_QUESTIONS, OF_RESAMPLING, Settings
from resampk.api.several import plan_cases
from resampk.api.study_findings import FindingsByTest, StudyFindings
from resampk.data.levels import orders_of
from resampk.data.samples import as_list
from resampk.data.study import Study
from resampk.data.transforms import check_one_transform
from resampk.design import Model
from resampk.engine.cluster import connected
from resampk.errors import InputError, about, collecting_notes
from resampk.results.cases import Case
from resampk.results.findings import Findings


@checking_options(OF_RESAMPLING, OF_QUESTIONS, ["overview", "default_seed"])
def analyze(
    data: Any,
    y: Any = None,
    *,
    formula: str | None = None,
    test: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    exclude: Any = None,
    classes: Sequence[Any] | None = None,
    strata: Any = None,
    pairs: Any = None,
    one_sample: bool = False,
    covariates: Any = None,
    subject: Any = None,
    repeats: Any = None,
    by: Any = None,
    min_cells: int | None = None,
    joint: bool = False,
    counts: bool = False,
    sizes: Any = AUTO,
    controls: Any = None,
    lengths: Any = None,
    thin: bool = False,
    center: bool = False,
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
    where : dict, optional
        Keep only the samples with these values in these columns of the sheet: ``{"tissue": ["liver"]}``.
    exclude : name or list of names, optional
        Leave out these samples.
    classes : (reference, other), optional
        Compare only these. Signs are the other minus the reference.
    strata, pairs : str, array or Series, optional
        A column of the sheet, or its values: the batch within which to compare, or the patient of each pair.
    one_sample : bool
        The values are differences or log ratios, to be tested against 0.
    covariates : str, list of str, array or DataFrame, optional
    subject : str, array or Series, optional
        The person, animal or donor behind several samples, as in a time course, or in several tissues. The subjects
        are then the independent units.
    repeats : str, array or Series, optional
        The biological sample or donor behind each sample. Those that share it and a class are averaged, or summed
        if they are counts.
    by : str, array or Series, optional
        Analyse each level of this column by itself, such as each cell type or tissue. A level that cannot be analysed
        is reported in `skipped`, and does not stop the others.
    min_cells : int, optional
        Leave out a sample that `repeats` would merge from fewer cells. Without `repeats`, skip a level with fewer.
    joint : bool
        Share `alpha` and `delta` equally among several tests or levels, so that all their answers hold together.
    counts, cpm, log2
        As in `read_study`, for data that were read without them.
    sizes : "auto", "median", str, array or Series
        What each sample's counts are divided by. "auto" takes any factors that the study's file stored; else the
        median of ratios, centred so that the bulk of the genes shows no effect. "median" is the plain median of
        ratios. A column of the sheet, or one number for each sample, is used as it is.
    controls : gene ids or a mask, optional
        Take the sizes from these genes alone, such as spike-ins. A text with * is a pattern: ``"ERCC-*"``.
    lengths : DataFrame of shape (samples, genes), optional
        Each gene's average transcript length in each sample, as tximport gives it.
    thin : bool
        Drop reads at random until all samples are as deep as the smallest. It is for depth that goes with the labels.
    center : bool
        Centre values that you normalised yourself, on a log scale, as the sizes of counts are.
    statistic : str, pattern or callable
        By default it is chosen from the design: ranks for large studies, and "moderated" for small ones.
    resample_by : {"permutation", "labels", "rotation"}, optional
        As in `resample`. By default a model's labels are permuted, and rotations serve where samples are too few.
    **options
        Those of `resample`; `k`, `alpha` and `delta`, as in `Null.kfwer`; `ks`, `template`, `step_down` and
        `shift`, as in `Null.uniform`; and `fdp`, as in `Band.select`. With `overview=False`, nothing is kept for the
        figures of the samples. `default_seed` is used where neither `rng` nor a checkpoint gives one.

    Returns
    -------
    StudyFindings, or a mapping of them by test, by level, or by (level, test)
        With `null`, `kfwer`, `band`, `selected`, `candidates`, `to_frame()` and `save(folder)`. It prints what was
        chosen and why, and what was found.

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
    (83, 8)
    >>> found.save("out")
    """
    study = data if isinstance(data, Study) else Study(data, None if isinstance(y, Model) else y, pd.DataFrame())
    if isinstance(y, Model):
        if formula is not None or test is not None:
            raise InputError("A Model holds its own formula and test: give only the Model.")
        study = replace(study, samples=y.sheet)
        formula = y.formula
        test, reference = y.arguments
        options = {"reference": reference} | options
        y = None
    y = study.y if y is None else y
    listed = [] if test is None or isinstance(test, str) else list(dict.fromkeys(test))
    has_tests = listed not in ([], [None])
    tests: list[Any] = listed or [test if isinstance(test, str) else None]
    named = {"statistic": statistic, "resample_by": resample_by, "sizes": sizes, "center": center, "thin": thin}
    settings = Settings.among({"annotation": study.annotation} | options | named | {"with_means": True})
    check_one_transform(counts, cpm, log2)
    least = None if min_cells is None else whole_number("min_cells", min_cells)
    orders = {**orders_of(study.samples), **orders_of(y)}
    excluded = [str(name) for name in as_list(exclude)]
    request = Request(tests, where, excluded, classes, counts, cpm, log2, controls, lengths, least, orders)

    with collecting_notes() as notes, connected(settings.client) as client:
        cohort = Cohort.of(study).with_design(y, strata, pairs, covariates, repeats, subject)
        cohort = replace(cohort, one_sample=one_sample, formula=formula, reference=settings.reference)
        cohort = with_normalisation(cohort, study, request, settings)
        levels = cohort.column("by", by)
        plans = plan_cases(cohort, levels, request, replace(settings, client=client), joint=joint)
        findings = {case: _run(case, plan) for case, plan in plans.ready.items()}

    inputs = study.inputs | request.as_inputs(cohort, settings) | {"by": getattr(levels, "name", None), "joint": joint}
    of_levels = tuple(f"{case.level}: " for case in (*plans.ready, *plans.skipped) if case.level is not None)
    found = {}
    for case, own in findings.items():
        kept = [note for note in notes if note.startswith(f"{case.level}: ") or not note.startswith(of_levels)]
        named = {"test": case.test, "level": None if case.level is None else str(case.level)}
        found[case] = StudyFindings(**vars(own), inputs=inputs | named, notes=(*study.notes, *kept))
    if by is None and not has_tests:
        return found[Case(None, tests[0])]
    return FindingsByTest(found, plans.skipped, has_tests=has_tests)


def _run(case: Case, plan: Plan) -> Findings:
    with about("" if case.level is None else str(case.level)):
        return plan.shown() if plan.settings.overview else plan.findings()
