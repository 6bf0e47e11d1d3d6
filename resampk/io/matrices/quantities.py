"""How the programs of proteomics title their columns: a sample's name, within the name of a quantity."""

import re
from collections.abc import Sequence


def _titles(*patterns: str) -> list[re.Pattern[str]]:
    """R writes full stops or underscores for the spaces."""
    return [re.compile(pattern.replace(" ", "[ ._]"), re.IGNORECASE) for pattern in patterns]


# Each program's best quantity comes first.
MAXQUANT = _titles(
    *(rf"{words} (?!peptides$)(.+)" for words in ("LFQ intensity", "Reporter intensity corrected", "Intensity", "iBAQ"))
)
FRAGPIPE = _titles(
    *(rf"(.+)(?<!unique)(?<!total) Max ?LFQ {kind}Intensity" for kind in ("(?:Razor )?", "Total ", "Unique ")),
    *(rf"(.+)(?<!unique)(?<!total)(?<!razor)(?<!lfq) {kind}Intensity" for kind in ("(?:Razor )?", "Total ", "Unique ")),
)
SPECTRONAUT = _titles(
    *(
        rf"(?:\[\d+\] ?|X\.\d+\.\.)?(.+) {quantity}"
        for quantity in ("PG Quantity", "PG MS2Quantity", "PG MS1Quantity", "PEP Quantity", "EG TotalQuantity.*")
    )
)
QUANTITIES = [*MAXQUANT, *FRAGPIPE, *SPECTRONAUT]
_CHANNEL = re.compile(r"([LMH]|\d+)[ ._](.+)", re.IGNORECASE)


def samples_of(quantity: re.Pattern[str], titles: Sequence[str]) -> dict[int, str]:
    """Return the sample in each title of this quantity, by the title's position."""
    return {at: found[1] for at, title in enumerate(titles) if (found := quantity.fullmatch(title))}


def channel_totals(samples: Sequence[str]) -> set[str]:
    """Return MaxQuant's sums of a SILAC or reporter channel over all experiments: `L` beside `L s1`."""
    channels = {found[1] for name in samples if (found := _CHANNEL.fullmatch(name))}
    single = {name for name in samples if len(name) == 1}
    are_labels = {"L", "H"} <= single <= {"L", "M", "H"} and len(single) < len(samples)
    return channels.intersection(samples) | (single if are_labels else set())


def experiment_totals(samples: Sequence[str]) -> set[str]:
    """Return its sums of an experiment over the SILAC channels: `s1` beside `L s1`."""
    parts = (found for name in samples if (found := _CHANNEL.fullmatch(name)))
    return {found[2] for found in parts if found[1].isalpha()}.intersection(samples)
