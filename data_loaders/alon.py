"""The colon cancer study of Alon and others (1999)."""

from collections import Counter
from collections.abc import Iterable, Iterator

from data_loaders.cache import PinnedFile, fetch
from data_loaders.r_data import convert, make_study, saved_object
from resampk.data.study import Study

FILE = PinnedFile(
    "https://raw.githubusercontent.com/cran/plsgenomics/8c770daf139b94f6dd073529a53863d6db902a98/data/Colon.rda",
    sha256="c0138c39df533b6a122133ec4fe9f63cbced94e7462990262da33f2836cc2e06",
)
_CLASSES = {1: "normal", 2: "tumor"}
# The file does not name the patients. Its arrays are in patient order, and these gave two each.
_PAIRED_PATIENTS = (*range(1, 13), 27, 28, 29, 32, 33, 34, 35, 36, 39, 40)
_PATIENTS = sorted([*range(1, 41), *_PAIRED_PATIENTS])


def load_alon() -> Study:
    """Load 2,000 genes in 62 colon samples: 40 ``tumor`` and 22 ``normal``.

    Returns
    -------
    Study
        Intensities, not logged. The sheet has ``class`` and ``patient``: every normal
        sample comes from a patient who also gave a tumour.

    Raises
    ------
    DataUnavailableError
        If the file is not cached and cannot be downloaded, or fails its checksum.
    """
    colon = convert(saved_object(fetch(FILE), "Colon"))
    classes = [_CLASSES[code] for code in colon["Y"]]
    names = [f"{label[0].upper()}{patient:02}" for label, patient in zip(classes, _PATIENTS, strict=True)]
    genes = _distinct(gene.strip() for gene in colon["gene.names"])
    return make_study(colon["X"].values, genes, {"sample": names, "class": classes, "patient": _PATIENTS})


def _distinct(ids: Iterable[str]) -> Iterator[str]:
    """Add _2, _3 and so on to the repeats of an id."""
    seen = Counter[str]()
    for name in ids:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}_{seen[name]}"
