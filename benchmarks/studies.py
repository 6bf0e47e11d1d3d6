"""The public studies that have no loader. They lie in the folder above the one that RESAMPK_DATA names."""

import os
import warnings
from pathlib import Path
from typing import Any

import resampk as rk


def folder() -> Path:
    return Path(os.environ["RESAMPK_DATA"]).resolve().parent


def read(name: str, **options: Any) -> rk.Study:
    with warnings.catch_warnings(action="ignore", category=rk.ResampkWarning):
        if name == "GSE42872":
            return rk.read_study(folder() / "formats" / "GSE42872_series_matrix.txt.gz", column="title group")
        if name == "SRP029880":
            counts, sheet = (folder() / "formats" / f"SRP029880.{kind}.tsv" for kind in ("raw_counts", "colData"))
            return rk.read_study(counts, sheet, "group", **options)
        return rk.read_study(folder() / name / "expression.tsv.gz", folder() / name / "samples.tsv", "class", **options)


# The options of `analyze` for each small study.
SMALL: dict[str, dict[str, Any]] = {
    "GSE42872": {},
    "pasilla": {"counts": True, "formula": "~ type + class"},
    "latin_u133": {},
    "SRP029880": {"counts": True},
    "estrogen500": {"formula": "~ time + class"},
}
