"""A progress bar where somebody is watching, and nothing in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress_meter(total: int, show: bool | None) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the amount of work just finished."""
    if not (_is_watched() if show is None else show):
        yield lambda amount: None
        return
    from tqdm import tqdm

    layout = "Resampling {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
    with tqdm(total=total, bar_format=layout, leave=False) as bar:
        yield bar.update
