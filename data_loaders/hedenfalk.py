"""The hereditary breast cancer study of Hedenfalk and others (2001)."""

from data_loaders.cache import PinnedFile, fetch
from data_loaders.r_data import convert, make_study, saved_object
from resampk.data.study import Study

FILE = PinnedFile(
    "https://raw.githubusercontent.com/cran/Equalden.HD/9d4fb94155a2c60dfcf0ee1d03c3aded70b4e512/data/Hedenfalk.rda",
    sha256="2b5f3f29a5efa2cbf6bc122431db4b4e697aaa6ea5bb925307e462d88b3d0fa1",
)


def load_hedenfalk() -> Study:
    """Load 3,226 genes in 15 breast tumours: 7 ``BRCA1`` and 8 ``BRCA2``.

    Returns
    -------
    Study
        Ratios, not logged. The file has no clone ids, so the genes are named by
        their row: ``g0001`` to ``g3226``.

    Raises
    ------
    DataUnavailableError
        If the file is not cached and cannot be downloaded, or fails its checksum.
    """
    ratios = convert(saved_object(fetch(FILE), "Hedenfalk"))
    classes = [str(label) for label in ratios["dim_1"].values]
    names = [f"{label}.{classes[: at + 1].count(label)}" for at, label in enumerate(classes)]
    genes = [f"g{row:04}" for row in range(1, len(ratios) + 1)]
    return make_study(ratios.values.T, genes, {"sample": names, "class": classes})
