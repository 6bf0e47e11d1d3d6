"""Libraries that only some users need."""

from importlib import import_module
from typing import Any

from resampk.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {error.name or module}. Install resampk with its extra '{extra}': in its source "
            f"folder, pip install '.[{extra}]'."
        ) from None
