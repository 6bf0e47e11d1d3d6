"""The leukemia study of Golub and others (1999)."""

import numpy as np
from rdata.parser import RObject

from data_loaders.cache import PinnedFile, fetch
from data_loaders.r_data import convert, make_study, members, saved_object
from resampk.data.study import Study

FILE = PinnedFile(
    "https://raw.githubusercontent.com/bioc/golubEsets/cc2a249fbbb9d92d5965887eea1d7359f353fbb5/data/Golub_Merge.rda",
    sha256="fe11232d54ef7f10da74757f2d10c9ec9d4d85ea1bd2e21ffbbbdca37a951a34",
)
_LAST_TRAINING_PATIENT = 38


def load_golub() -> Study:
    """Load 7,129 genes in 72 leukemias: 47 ``ALL`` and 25 ``AML``.

    Returns
    -------
    Study
        Intensities as published, with no floor, filter or logarithm. The sheet has
        ``class``, ``split``, ``tissue``, ``lineage`` and ``source``.

    Raises
    ------
    DataUnavailableError
        If the file is not cached and cannot be downloaded, or fails its checksum.
    """
    # The ExpressionSet holds an R promise, which rdata cannot convert: take only the slots we need.
    slots = members(saved_object(fetch(FILE), "Golub_Merge").attributes)
    expression = convert(_variables(slots["assayData"])["exprs"])
    patients = convert(members(slots["phenoData"].attributes)["data"])

    order = np.argsort(patients["Samples"].to_numpy(int))
    patients = patients.iloc[order]
    sheet = {
        "sample": [f"S{number:02}" for number in patients["Samples"]],
        "class": list(patients["ALL.AML"]),
        "split": ["train" if number <= _LAST_TRAINING_PATIENT else "test" for number in patients["Samples"]],
        "tissue": list(patients["BM.PB"]),
        "lineage": list(patients["T.B.cell"]),
        "source": list(patients["Source"]),
    }
    return make_study(expression.values.T[order], expression["dim_0"].values, sheet)


def _variables(environment: RObject) -> dict[str, RObject]:
    buckets = environment.value.hash_table.value
    return {name: value for bucket in buckets for name, value in members(bucket).items()}
