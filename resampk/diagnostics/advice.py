"""The call that a caveat advises, as it is written in Python and on the command line."""

import shlex
from typing import Any

_FLAGS = {"pairs": "pair", "covariates": "covariate"}


def call(**options: Any) -> str:
    """Return such as "subject='donor' (--subject donor)". None stands for an option to leave out."""
    flags, dropped = [], []
    for name, value in options.items():
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        if value is None:
            dropped.append(f"without {flag}")
        elif value is True:
            flags.append(flag)
        else:
            flags += [f"{flag} {shlex.quote(str(one))}" for one in (value if isinstance(value, list) else [value])]
    python = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"{python} ({', '.join([' '.join(flags), *dropped])})"
