"""From the columns that a command names to the arguments of `resample`."""

from dataclasses import replace

from resampk.errors import InputError, listing, warn
from resampk.study import Study


def choose_classes(study: Study, classes: tuple[str, str] | None) -> tuple[Study, object]:
    """Keep the samples of two classes. Returns them and the reference class."""
    if not classes:
        return study, None
    if study.y is None:
        raise InputError("--classes needs labels: give a sample sheet with --labels.")
    chosen = [_find_class(name, study.y.unique().tolist()) for name in classes]
    if chosen[0] == chosen[1]:
        raise InputError(f"--classes names {chosen[0]} twice; it needs two different classes.")
    kept = study.y.isin(chosen).to_numpy()
    if not kept.all():
        warn(f"Left out {(~kept).sum():,} samples of other classes: {listing(study.y[~kept].unique())}.")
        study = replace(study, X=study.X[kept], y=study.y[kept], samples=study.samples[kept])
    return study, chosen[0]


def _find_class(name: str, classes: list[object]) -> object:
    for label in classes:
        spellings = [str(label), f"{label:.15g}"] if isinstance(label, float) else [str(label)]
        if name.strip().casefold() in (spelling.casefold() for spelling in spellings):
            return label
    raise InputError(f"--classes names {name!r}, but the classes are {listing(sorted(classes, key=str), 20)}.")
