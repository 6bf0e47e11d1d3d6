"""A misspelt keyword, as an error that names the one that was meant."""

import inspect
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import wraps
from typing import Any, TypeVar, cast

from resampk.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# What other libraries, or the command's flags, call our options.
_OTHER_NAMES = {
    "seed": "rng",
    "random_state": "rng",
    "permutations": "n_resamples",
    "n_perm": "n_resamples",
    "threads": "n_jobs",
    "method": "statistic",
    "scheduler": "client",
    "contrast": "test",
    "design": "formula",
}


def nearest(name: str, known: Collection[str]) -> str:
    """Return the known option that is most like this one."""
    spellings = {other: ours for other, ours in _OTHER_NAMES.items() if ours in known} | {own: own for own in known}
    return spellings[get_close_matches(name.lower(), spellings, n=1, cutoff=0)[0]]


def checking_options(*further: Iterable[str]) -> Callable[[Function], Function]:
    """Make a function refuse any keyword but its own and the `further` ones, which it takes as `**options`."""

    def decorate(function: Function) -> Function:
        parameters = inspect.signature(function).parameters.values()
        known = {given.name for given in parameters if given.kind is not given.VAR_KEYWORD}.union(*further)

        @wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            for name in options:
                if name not in known:
                    meant = nearest(name, known - {"self"})
                    raise InputError(f"{function.__name__} has no option {name!r}. The nearest is {meant!r}.")
            return function(*arguments, **options)

        return cast(Function, checked)

    return decorate
