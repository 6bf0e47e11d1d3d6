"""Results as `scanpy.tl.rank_genes_groups` leaves them in `uns`, for scanpy's own tables and plots."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from resampk.results.findings import Findings

_COLUMNS = {"scores": "statistic", "logfoldchanges": "effect", "pvals": "pvalue", "pvals_adj": "bh_adjusted_pvalue"}


def scanpy_layout(groups: Mapping[str, Findings], inputs: dict[str, Any]) -> dict[str, Any]:
    """Each array has a field for each group, with its genes from the highest score down and the untested last."""
    tables = {}
    for group, found in groups.items():
        table = found.to_frame()
        table["statistic"] = table["statistic"].where(found.null.tested)
        tables[group] = table.sort_values("statistic", ascending=False, kind="stable")
    fields = {"names": {group: table.index.astype(str).to_numpy(object) for group, table in tables.items()}}
    for name, column in _COLUMNS.items():
        fields[name] = {group: table[column].to_numpy(float) for group, table in tables.items()}

    analyses = [found.null.analysis for found in groups.values()]
    others = list({name for own in analyses for name, _ in own.classes if name != own.raised})
    params = {
        "groupby": inputs["by"] or inputs["groupby"],
        "reference": others[0] if len(others) == 1 else "rest",
        "method": f"resampk {', '.join(dict.fromkeys(own.statistic for own in analyses))}",
        "use_raw": inputs["layer"] == "raw",
        "corr_method": "benjamini-hochberg",
    }
    params |= {"layer": inputs["layer"]} if inputs["layer"] not in (None, "raw") else {}
    arrays = {
        name: np.rec.fromarrays(list(own.values()), dtype=[(group, values.dtype) for group, values in own.items()])
        for name, own in fields.items()
    }
    return arrays | {"params": params}
