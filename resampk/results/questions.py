"""`Questions`: what is asked of a run."""

from collections.abc import Iterable
from dataclasses import dataclass

from resampk._support import defaults


@dataclass(frozen=True, eq=False, kw_only=True)
class Questions:
    """The arguments of `Null.kfwer`, `Null.uniform` and `Band.select`, as given. `Capacity` checks them."""

    k: int | None = None
    alpha: float = defaults.ALPHA
    delta: float | None = defaults.DELTA
    fdp: float = defaults.FDP
    ks: Iterable[int] | int | None = None
    template: str | None = None
    step_down: bool | None = None
    shift: int = 0
