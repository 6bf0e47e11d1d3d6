"""Making sure that a scheduler and its workers run the same resampk as this process."""

from collections.abc import Callable, Iterable
from typing import Any

from resampk._version import __version__
from resampk.errors import ClusterError


def _asking() -> Callable[[], str]:
    """Return a local function, which is pickled whole and so runs where resampk is absent."""

    def installed() -> str:
        try:
            return f"resampk {__import__('resampk').__version__}"
        except Exception as error:
            return f"no resampk that can be imported ({error})"

    return installed


class VersionCheck:
    """The scheduler is checked at once, since it unpickles the tasks too."""

    def __init__(self, client: Any) -> None:
        self._client, self._checked = client, set[str]()
        _require("The dask scheduler", client.run_on_scheduler(_asking()))

    def check(self, workers: Iterable[str]) -> None:
        """Ask those that are new. One that does not answer is asked again the next time."""
        if new := sorted(set(workers) - self._checked):
            for address, found in self._client.run(_asking(), workers=new, on_error="ignore").items():
                _require(f"The worker at {address}", found)
                self._checked.add(address)


def _require(who: str, found: str) -> None:
    if found != f"resampk {__version__}":
        raise ClusterError(f"{who} has {found}, and this is resampk {__version__}. Install the same version there.")
