"""R's saved values, as plain data. rdata parses the file; nothing in it is evaluated, and code is passed over."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from resampk.errors import InputError
from resampk.io import limits
from resampk.io.container import begins_with, open_container, packed_size
from resampk.io.source import Source

_MAGICS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")
_LATIN_1 = 4  # the flag of a string's encoding
_DAY = 86_400


def is_r_file(source: Source) -> bool:
    return begins_with(source, _MAGICS)


class RValue:
    """One value of R: a vector, a list, an environment or an S4 object."""

    def __init__(self, parsed: Any, encoding: str | None) -> None:
        self._parsed, self._encoding = parsed and (parsed.referenced_object or parsed), encoding
        self.kind: str = self._parsed.info.type.name if parsed else "NILVALUE"

    def __bool__(self) -> bool:
        return self.kind not in ("NILVALUE", "NIL", "SYM")  # An empty slot holds a symbol.

    def __getitem__(self, name: str) -> "RValue":
        """Return a slot or attribute, or else a member. What is not there is NULL."""
        return self.attributes.get(name) or self.members.get(name) or RValue(None, None)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        return self._pairs(self._parsed and self._parsed.attributes)

    @cached_property
    def classes(self) -> list[str]:
        return self.attributes["class"].texts() if "class" in self.attributes else []

    @cached_property
    def members(self) -> dict[str, "RValue"]:
        """Those of a list, in which an unnamed one is called by its number, or of an environment."""
        if self.kind == "LIST":
            return self._pairs(self._parsed)
        if self.kind == "ENV":
            buckets = [self._parsed.value.frame, *(self._parsed.value.hash_table.value or ())]
            return {name: value for bucket in buckets for name, value in self._pairs(bucket).items()}
        return dict(self._items()) if self.kind == "VEC" else {}

    def _items(self) -> list[tuple[str, "RValue"]]:
        values = [RValue(value, self._encoding) for value in self._parsed.value] if self.kind == "VEC" else []
        names = self.attributes["names"].texts() if "names" in self.attributes else [""] * len(values)
        return [(name or str(at + 1), value) for at, (name, value) in enumerate(zip(names, values, strict=True))]

    def texts(self) -> list[str]:
        if self.kind != "STR":
            return [str(number) for number in self._parsed.value] if self.kind == "INT" else []
        return [self._text(cell) for cell in self._parsed.value]

    def numbers(self) -> Any:
        return np.ma.filled(np.ma.asarray(self._parsed.value).astype(float), np.nan)

    def column(self) -> pd.Series | None:
        """Return a vector as a column; or None for anything else, such as a list or a matrix within a table."""
        if "dim" in self.attributes or self.kind not in ("STR", "INT", "REAL", "LGL"):
            return None
        if self.kind == "STR":
            return pd.Series(self.texts(), dtype=object)
        values = self.numbers()
        if "factor" in self.classes:
            levels = np.array([*self["levels"].texts(), None], object)
            return pd.Series(levels[np.nan_to_num(values).astype(int) - 1], dtype="category")
        if self.kind == "LGL":
            return pd.Series(values).map({0: "FALSE", 1: "TRUE"})
        if "Date" in self.classes or "POSIXct" in self.classes:
            return pd.Series(pd.to_datetime(values * (_DAY if "Date" in self.classes else 1), unit="s"))
        return pd.Series(values)

    def frame(self) -> pd.DataFrame | None:
        """Return a data.frame, or Bioconductor's DataFrame. Row numbers become a RangeIndex."""
        if "data.frame" not in self.classes and "nrows" not in self.attributes:
            return None
        holder, names = (self, self["row.names"]) if self.kind == "VEC" else (self["listData"], self["rownames"])
        columns = [column.rename(name) for name, value in holder._items() if (column := value.column()) is not None]
        frame = pd.concat(columns, axis=1) if columns else pd.DataFrame(index=names.texts() * (names.kind == "STR"))
        return frame.set_axis(names.texts()) if names.kind == "STR" else frame

    def matrix(self) -> tuple[Any, list[str], list[str]] | None:
        """Return the values of a matrix of numbers, dense or sparse, and the names of its rows and columns."""
        if "dgCMatrix" in self.classes:
            from scipy.sparse import csc_matrix

            shape, names = tuple(self["Dim"].numbers().astype(int)), self["Dimnames"]
            values = csc_matrix((self["x"].numbers(), *(self[part].numbers().astype(int) for part in "ip")), shape)
            values.check_format(full_check=True)  # SciPy's compiled code trusts the indices.
        elif self.kind in ("INT", "REAL") and "dim" in self.attributes and len(sizes := self["dim"].numbers()) == 2:
            values, names = self.numbers().reshape(sizes.astype(int), order="F"), self["dimnames"]
        else:
            return None
        rows, columns = [value.texts() for _, value in names._items()] or ([], [])
        return values, rows, columns

    def _pairs(self, pairs: Any) -> dict[str, "RValue"]:
        found = {}
        while pairs is not None and pairs.info.type.name == "LIST" and pairs.tag:
            symbol = pairs.tag.referenced_object or pairs.tag
            found[self._text(symbol.value)], pairs = RValue(pairs.value[0], self._encoding), pairs.value[1]
        return found

    def _text(self, cell: Any) -> str:
        try:
            return str((cell.value or b"").decode("cp1252" if cell.info.gp & _LATIN_1 else "utf-8"))
        except UnicodeDecodeError:
            return str(cell.value.decode(self._encoding or "cp1252", "replace"))


def saved_objects(source: Source, content: bytes) -> dict[str, RValue]:
    """Return the objects of an .RData file by name, or the one of an .rds file."""
    from rdata import parser

    def sequence(state: Any, expand: Any) -> Any:
        """A few bytes can stand for 1:1e12."""
        limits.check_unpacked(source, 8 * int(state.value[0]), packed_size(source))
        return expand(state)

    constructors = {
        name: (lambda state, expand=expand: sequence(state, expand)) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        parsed = parser.parse_data(content, altrep_constructor_dict=constructors)
    except (NotImplementedError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise source.error(
            f"it is damaged, or holds something that cannot be read without R ({error}). In R, save the one object by "
            "itself: saveRDS(object, 'data.rds')."
        ) from None
    whole = RValue(parsed.object, source.encoding)
    return whole.members if content.startswith(b"RD") else {source.path.stem: whole}


@contextmanager
def open_r_file(source: Source) -> Iterator[dict[str, RValue]]:
    """Yield the saved objects. Whatever goes wrong while they are looked at is put down to damage."""
    with open_container(source, "R file") as file:
        limits.check_memory(source, 4 * file.seek(0, os.SEEK_END))  # the bytes, rdata's copy, its arrays, and ours
        file.seek(0)
        yield saved_objects(source, file.read())
