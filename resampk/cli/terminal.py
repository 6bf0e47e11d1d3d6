"""What a command says beside its results: notes, errors and interruptions, all on standard error."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from resampk.errors import InputError, ResampkWarning


class BadInput(click.ClickException):
    exit_code = 2


@contextmanager
def speaking() -> Iterator[list[str]]:
    """Say each warning once and keep it in the list yielded; end on bad input with one message."""
    notes: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, ResampkWarning):
            show_other(message, category, *where, **more)
        elif str(message) not in notes:
            notes.append(str(message))
            click.echo(f"Note: {message}", err=True)

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A gene's name need not fit the terminal's encoding.
            stream.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("resampk"), logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ResampkWarning)
            warnings.showwarning = show
            yield notes
    except InputError as error:
        raise BadInput(str(error)) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BadInput(f"{error.filename}: {error.strerror}." if error.filename else str(error)) from None
    except MemoryError:
        raise BadInput("Out of memory. Lower --resamples, --k-max or --jobs, or ask for more.") from None
    except KeyboardInterrupt:
        click.echo("\nInterrupted.", err=True)
        sys.stdout.flush()
        os._exit(130)  # A normal exit would wait for any thread that is still compiling.
    finally:
        log.removeHandler(handler)
