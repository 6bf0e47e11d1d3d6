"""What `analyze` returns: findings that know what they were made from, and can write their folder."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resampk.report.folder import check_folder, write_folder
from resampk.results.findings import Findings


@dataclass(frozen=True, eq=False, repr=False)
class StudyFindings(Findings):
    """The results of one test.

    Attributes
    ----------
    null : Null
    kfwer : KFWERResult
        The list that holds k or more false discoveries with a chance of at most alpha.
    band : Band
        For bounds on any set of genes.
    selected : Selection
        The longest top list that is at most a share `fdp` false.
    candidates : Selection
        A longer top list, of which more likely than not at most that share is false.
    inputs : dict
        The files, columns and transforms.
    notes : tuple of str
        What was guessed, dropped or merged on the way.
    """

    inputs: dict[str, Any]
    notes: tuple[str, ...]

    def save(self, folder: str | os.PathLike[str], *, gene_sets: Mapping[Any, Iterable[Any]] | None = None) -> None:
        """Write the folder of `resampk run`: the tables, the figures, the report, null.npz and summary.json.

        Parameters
        ----------
        folder : path
            It is made if need be. Earlier results in it are replaced.
        gene_sets : mapping of names to gene ids, optional
            Such as those of `read_gene_sets`. Their bounds go to gene_sets.tsv and into the report.
        """
        check_folder(Path(folder), [path for path in self.inputs.values() if isinstance(path, Path)])
        write_folder(Path(folder), self, self.inputs, list(self.notes), gene_sets)


class FindingsByTest(Mapping[str, StudyFindings]):
    """The findings of several tests, by test. Each holds at its alpha by itself."""

    def __init__(self, findings: dict[Any, StudyFindings]) -> None:
        self._findings = findings

    def __getitem__(self, test: str) -> StudyFindings:
        return self._findings[test]

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __repr__(self) -> str:
        return "\n\n".join(f"Test: {test}\n{found}" for test, found in self.items())

    def save(self, folder: str | os.PathLike[str], *, gene_sets: Mapping[Any, Iterable[Any]] | None = None) -> None:
        """Write each test's results to a subfolder that is named after it.

        Parameters
        ----------
        folder : path
        gene_sets : mapping of names to gene ids, optional
        """
        for found, name in zip(self.values(), folder_names(self), strict=True):
            found.save(Path(folder, name), gene_sets=gene_sets)


def folder_names(tests: Iterable[str | None]) -> list[str]:
    """Name a folder for each test, in signs that every file system takes, and apart even where it ignores case."""
    names: list[str] = []
    for test in tests:
        words = re.sub(r"\s+-\s+", " minus ", str(test)).replace(":", " by ")
        name = stem = re.sub(r"[^\w+-]+", "_", words).strip("_-")[:80] or "test"
        while name.casefold() in map(str.casefold, names):
            name = f"{stem}_{len(names) + 1}" if name == stem else f"{name}_"
        names.append(name)
    return names
