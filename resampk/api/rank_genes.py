"""One call for AnnData, in scanpy's manner."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from resampk._support.keywords import checking_options
from resampk.api.analyze import analyze
from resampk.api.settings import AUTO, OF_QUESTIONS, OF_RESAMPLING
from resampk.data.matrix import Matrix, as_matrix
from resampk.data.study import Study
from resampk.errors import InputError, listing, warn
from resampk.report.summary import summarise

REST = "rest"


@checking_options(OF_RESAMPLING, OF_QUESTIONS, ["counts", "cpm", "log2", "resample_by"])
def rank_genes(
    adata: Any,
    groupby: str,
    *,
    groups: str | Sequence[str] | None = None,
    reference: str | None = None,
    layer: str | None = None,
    strata: str | None = None,
    pairs: str | None = None,
    covariates: str | Sequence[str] | None = None,
    key_added: str = "resampk",
    copy: bool = False,
    **options: Any,
) -> Any:
    """Find the genes that differ between groups of observations, and write the results into `adata`.

    Parameters
    ----------
    adata : AnnData
    groupby : str
        The column of `adata.obs` with the labels. Observations without one are left out.
    groups : str or list of str, optional
        The classes to compare, by default all. A single one is compared with `reference`.
    reference : str, optional
        Signs are the other class minus this one. For a single group it is "rest" by default.
    layer : str, optional
        A key of `adata.layers`, to use in place of `adata.X`.
    strata, pairs, covariates : str, optional
        Columns of `adata.obs`, for the designs of those names.
    key_added : str
        The columns of `genes.tsv` go to `adata.var` with this and "_" in front, and the summary and settings
        to `adata.uns[key_added]`.
    copy : bool
        Return a changed copy, and leave `adata` as it is.
    **options
        Those of `analyze` for counts, the statistic, the resampling and the error rates.

    Returns
    -------
    AnnData or None
        The copy, if `copy`.

    Warnings
    --------
    Cells from one donor are not exchangeable with another donor's. To compare conditions between donors, first
    sum the cells of each donor, and test those sums. Tested cell by cell, nearly every gene differs, and the
    guarantee is void. So it is for clusters that were found from the same genes.

    References
    ----------
    Blanchard G, Neuvial P, Roquain E (2020). Post hoc confidence bounds on false positives using reference
    families. Annals of Statistics 48:1281-1303.

    Examples
    --------
    >>> import anndata
    >>> study, truth = rk.simulate.microarray(n_genes=1000, rng=0)  # 100 genes truly differ
    >>> adata = anndata.AnnData(study.X, obs=study.samples)
    >>> rk.rank_genes(adata, "class", statistic="t", n_resamples=2000, rng=0)
    >>> int(adata.var["resampk_selected"].sum())
    83
    """
    if layer is not None and layer not in adata.layers:
        raise InputError(f"adata has no layer {layer!r}. Its layers are: {listing(adata.layers) or 'none'}.")
    y, reference = _labels(_column(adata, groupby), groups, reference)
    kept = y.notna().to_numpy()
    X = as_matrix(Matrix(adata.X if layer is None else adata.layers[layer], adata.obs_names, adata.var_names))
    names = [covariates] if isinstance(covariates, str) else list(covariates or ())
    columns = {role: _column(adata, name)[kept] for role, name in {"strata": strata, "pairs": pairs}.items() if name}
    options["statistic"] = options.get("statistic") or AUTO
    findings = analyze(
        Study(X if kept.all() else X[kept], y[kept], adata.obs[kept]),
        reference=reference,
        covariates={name: _column(adata, name)[kept] for name in names} or None,
        **columns,
        **options,
    )

    adata = adata.copy() if copy else adata
    for name, values in findings.to_frame().items():
        adata.var[f"{key_added}_{name}"] = (
            values.to_numpy(float, na_value=np.nan) if values.hasnans else values.to_numpy()
        )
    inputs = {"groupby": groupby, "layer": layer, "strata": strata, "pairs": pairs, "covariates": names}
    summary = summarise(findings, inputs, list(findings.notes))
    adata.uns[key_added] = _storable(summary | {"caveats": [str(caveat) for caveat in findings.null.caveats]})
    return adata if copy else None


def _column(adata: Any, name: str | None) -> pd.Series:
    if name not in adata.obs:
        raise InputError(f"adata.obs has no column {name!r}. Choose from {listing(adata.obs.columns, 30)}.")
    return adata.obs[name]


def _labels(y: pd.Series, groups: str | Sequence[str] | None, reference: str | None) -> tuple[pd.Series, str | None]:
    """Return the labels, missing for the observations to leave out, and the reference."""
    if y.hasnans:
        warn(f"Left out the {y.isna().sum():,} observations that have no {y.name!r}.")
    if groups is None:
        return y, reference
    chosen, y = list(groups) if pd.api.types.is_list_like(groups) else [groups], y.astype(object)
    if unknown := [name for name in chosen if name not in set(y)]:
        raise InputError(
            f"{listing(unknown)} is not among the classes of {y.name!r}: {listing(y.dropna().unique(), 30)}."
        )
    if len(chosen) == 1 and reference in (None, REST):
        rest = REST if chosen != [REST] else "the others"
        return y.where(y.isna() | y.isin(chosen), rest), rest
    return y.where(y.isin([*chosen, reference])), reference


def _storable(value: Any) -> Any:
    """h5ad keeps no None, no empty list, no enum and no integer past 64 bits."""
    if isinstance(value, dict):
        return {name: _storable(entry) for name, entry in value.items() if entry is not None and entry != []}
    return str(value) if isinstance(value, str) or (isinstance(value, int) and value >= 2**63) else value
