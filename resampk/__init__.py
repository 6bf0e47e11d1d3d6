"""Which genes differ, and how many of the findings may be false.

Names are imported on first use, so that ``import resampk`` loads no heavy library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from resampk._version import __version__
from resampk.errors import InputError, ResampkWarning

if TYPE_CHECKING:
    from resampk.io import read_study
    from resampk.study import Study

_HOMES = {
    "Study": "study",
    "read_study": "io",
}

__all__ = ["InputError", "ResampkWarning", "Study", "__version__", "read_study"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'resampk' has no attribute {name!r}")
    return getattr(import_module(f"resampk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
