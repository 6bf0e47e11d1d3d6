"""Options that several commands share."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from resampk._support import defaults

PATH = click.Path(path_type=Path)
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Command(click.Command):
    """A command that refuses an option given twice, where click would keep the last in silence."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, count in given.items():
            if count > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                raise click.UsageError(f"{option.opts[0]} is given {count} times, and can be given only once.", ctx)
        return super().parse_args(ctx, args)


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _delta(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def parse_ks(text: str) -> list[int]:
    ks: list[int] = []
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*(\d{1,7})(?:\s*-\s*(\d{1,7}))?\s*", part)):
            raise click.BadParameter(f"{part!r} is not a number or a range such as 10-50")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise click.BadParameter(f"{part!r} runs backwards: write {last}-{first}")
        ks += range(first, last + 1)
    return ks


def alternative(default: str) -> Decorator:
    sides = click.Choice(["two-sided", "greater", "less"])
    return click.option("--alternative", type=sides, default=default, show_default=True)


encoding = click.option("--encoding", metavar="NAME", help="Of files that are not Unicode, such as cp1251.")
sheet = click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file.")
decimal = click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is unclear.")
alpha = click.option("--alpha", default=defaults.ALPHA, show_default=True, help="The error rate.")
n_tests = click.option("--n-tests", type=int, help="How many tests were done, if the file holds only some of them.")
out_folder = click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder for the results.")

error_rate = together(
    alpha,
    click.option(
        "--delta",
        type=_delta,
        default=str(defaults.DELTA),
        show_default=True,
        metavar="FLOAT|none",
        help="The chance allowed for unlucky resamples.",
    ),
)

resampling = together(
    click.option(
        "--resamples",
        "n_resamples",
        default=defaults.N_RESAMPLES,
        show_default=True,
        help="All there are, if they are no more.",
    ),
    click.option("--k-max", type=int, help="The largest k kept.  [default: 2% of the genes, from 100 to 1,000]"),
    click.option("--seed", "rng", type=int, help="For the resamples.  [default: 0, or a checkpoint's own]"),
    click.option("--jobs", "n_jobs", type=int, help="Threads.  [default: the cores that this process may use]"),
)
