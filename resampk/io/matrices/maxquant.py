"""MaxQuant's proteinGroups.txt, in which 0 means not measured, and some rows are no proteins of the sample."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from resampk.data.spelling import fold
from resampk.errors import counted
from resampk.io.matrices.raw_matrix import RawMatrix
from resampk.io.matrices.strict import strict_matrix
from resampk.io.names import replicate_groups
from resampk.io.source import Source
from resampk.io.text.delimited import Table
from resampk.io.text.lines import Line

# What stands before a sample's name, the best quantity first. R writes full stops or underscores for the spaces.
QUANTITIES = [
    re.compile(f"{words.replace(' ', '[ ._]')}[ ._](?!peptides$)(?=.)", re.IGNORECASE)
    for words in ("LFQ intensity", "Reporter intensity corrected", "Intensity", "iBAQ")
]
DECOY = re.compile(r"(REV|CON)__")
_FLAGS = {"reverse", "decoy", "potential contaminant", "contaminant", "only identified by site"}
_FEATURES = {"majority protein ids", "protein names", "gene names"}
_IDS = re.compile(r'(^|[\t,;])[" ]*protein[ ._]ids[" ]*([\t,;]|$)', re.IGNORECASE)


def begin(top: list[Line]) -> int | None:
    return next(
        (at for at, line in enumerate(top) if _IDS.search(line.text) and any(q.search(line.text) for q in QUANTITIES)),
        None,
    )


def read_protein_groups(source: Source, lines: Iterator[Line]) -> RawMatrix:
    table = Table(source, lines, strict=True)
    titles = [re.sub("[._]", " ", fold(name)) for name in table.names]
    families = [[at for at, name in enumerate(table.names) if quantity.match(name)] for quantity in QUANTITIES]
    if "protein ids" not in titles or not any(families):
        raise source.error("it looks like MaxQuant's table, but lacks the ids or the intensities.", table.header.number)
    quantity, best = next((quantity, own) for quantity, own in zip(QUANTITIES, families, strict=True) if own)
    described = [at for at, title in enumerate(titles) if title in _FLAGS | _FEATURES]
    matrix = strict_matrix(table, titles.index("protein ids"), sorted(at for own in families for at in own), described)

    features = pd.DataFrame(index=range(len(matrix.rows))) if matrix.features is None else matrix.features
    is_flag = np.array([titles[at] in _FLAGS for at in described[: features.shape[1]]], bool)
    dropped = (features.loc[:, is_flag] == "+").any(axis=1).to_numpy() | [bool(DECOY.match(row)) for row in matrix.rows]
    matrix.values[matrix.values == 0] = np.nan
    source.note(
        f"read as MaxQuant's table: 0 is missing, and {counted(int(dropped.sum()), 'row')} of decoys, contaminants or "
        "proteins identified only by a site are left out."
    )
    preferred = [table.names[at] for at in best]
    groups = dict(zip(preferred, replicate_groups([quantity.sub("", name) for name in preferred]) or (), strict=False))
    return replace(
        matrix,
        features=features.loc[:, ~is_flag],
        preferred=preferred,
        annotations=pd.DataFrame({"name group": [groups.get(name, "") for name in matrix.columns]}) if groups else None,
        left_out=np.flatnonzero(dropped).tolist(),
    )
