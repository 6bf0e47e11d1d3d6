"""The statistic for a caller who names none."""

import pandas as pd


def suited_statistic(y: pd.Series | None, *, has_covariates: bool) -> str:
    """Choose a rank statistic where there is one. Labels that are numbers count as an outcome."""
    if y is not None and y.nunique() > 2 and pd.api.types.is_numeric_dtype(y):
        return "pearson" if has_covariates else "spearman"
    if has_covariates:
        return "t"
    return "wilcoxon" if y is None or y.nunique() <= 2 else "kruskal"
