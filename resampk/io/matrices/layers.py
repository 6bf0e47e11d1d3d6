"""Choosing among the matrices of one file: AnnData's layers, or the assays of an R object."""

from resampk.data.spelling import fold
from resampk.errors import listing
from resampk.io.source import Source


def choose_layer(source: Source, names: list[str], default: str) -> str:
    wanted = default if source.layer is None else source.layer
    found = [wanted] if wanted in names else [name for name in names if fold(name) == fold(wanted)]
    if len(found) != 1:
        choices = (
            f"Choose with layer= (--layer) from {listing(map(repr, names), 30)}." if any(names) else "It has no layers."
        )
        raise source.error(f"it has no matrix {wanted!r}. {choices}")
    if source.layer is None and len(names) > 1:
        others = listing(repr(name) for name in names if name != default)
        source.note(f"read {default}. It also has {others}, which layer= (--layer) can choose.")
    return found[0]
