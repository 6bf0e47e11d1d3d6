"""The splicing-factor knockdown of Brooks and others (2011)."""

import pandas as pd

from data_loaders.cache import PinnedFile, fetch
from data_loaders.r_data import make_study
from resampk.data.study import Study

FILE = PinnedFile(
    "https://raw.githubusercontent.com/epigenelabs/inmoose/4a98aa9c7dca00434bf6c08d40f1c91d48f41b32/"
    "inmoose/data/pasilla/pasilla_gene_counts.tsv",
    sha256="ea0dafbfcc600559644cfe7dd5cc8de809d631eb64ba3089aaa25c2fa0954dad",
)
_SINGLE_READ = ("untreated1", "untreated2", "treated1")


def load_pasilla() -> Study:
    """Load the counts of 14,599 genes in 7 cultures of fly cells: 4 ``untreated`` and 3 ``treated``.

    Returns
    -------
    Study
        Raw counts of reads. The sheet has ``class``, and ``type``, the kind of library.

    Raises
    ------
    DataUnavailableError
        If the file is not cached and cannot be downloaded, or fails its checksum.
    """
    counts = pd.read_csv(fetch(FILE), sep="\t", index_col=0)
    names = list(counts.columns)
    types = ["single-read" if name in _SINGLE_READ else "paired-end" for name in names]
    return make_study(counts.T, counts.index, {"sample": names, "class": [name[:-1] for name in names], "type": types})
