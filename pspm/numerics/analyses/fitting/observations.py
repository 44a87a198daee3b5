"""Counts through time, in one replicate or many."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pspm.models import ModelError
from pspm.models.errors import shorten, suggest
from pspm.numerics.core import Flags, Floats, Result, Table
from pspm.numerics.core.arguments import listed

_UNIT = re.compile(r"\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]$")


@dataclass(frozen=True, eq=False, repr=False)
class Observations(Result):
    """Rows of numbers, by replicate and then by time. `data[name]` is a column, NaN where missing.

    Attributes:
        t: The time of each row. Dates become days since the first.
        group: The replicate of each row; "" where there are none.
        units: Those that the file gives, by column.
        read: What was chosen or guessed: the `time` and `group` columns, and any `sheet`.
        headers: The names of all columns in the file, those of text too.
        notes: Sentences on anything that was left out or rearranged.
    """

    t: Floats
    group: NDArray[np.str_]
    columns: Mapping[str, Floats]
    units: Mapping[str, str] = field(default_factory=dict)
    time_unit: str = ""
    read: Mapping[str, str] = field(default_factory=dict)
    headers: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def groups(self) -> tuple[str, ...]:
        """The name of each replicate, once."""
        return tuple(dict.fromkeys(self.group.tolist()))

    def name_of(self, column: str) -> str:
        """A column's listed name, from that in any case, and with or without its unit."""
        return matching(column, self.columns, "column of numbers", "column")

    def __getitem__(self, name: str) -> Any:
        if name not in self.columns and name in ("t", self.read.get("time")):
            return self.t
        if name not in self.columns and name in ("group", self.read.get("group")):
            return self.group
        return self.columns[self.name_of(name)]

    def only(self, groups: object) -> Self:
        """One replicate, or a list of them."""
        wanted = [matching(str(x), self.groups, "replicate", "groups") for x in listed(groups)]
        return self._rows(np.isin(self.group, wanted))

    def between(self, first: float, last: float) -> Self:
        """The rows from one time up to and including another."""
        return self._rows((self.t >= first) & (self.t <= last))

    def _rows(self, kept: Flags) -> Self:
        if not kept.any():
            raise ModelError("no row of the counts is left")
        columns = {name: values[kept] for name, values in self.columns.items()}
        return replace(self, t=self.t[kept], group=self.group[kept], columns=columns)

    def table(self) -> Table:
        """One row for each time in each replicate."""
        own: dict[str, Any] = {"t": self.t} | ({"group": self.group} if any(self.groups) else {})
        return own | {name + "_" * (name in own): row for name, row in self.columns.items()}

    def __repr__(self) -> str:
        rows = f"{len(self.t)} rows" + f" in {len(self.groups)} replicates" * any(self.groups)
        return f"<Observations of {', '.join(self.columns)}: {rows}>"


def without_unit(header: str) -> tuple[str, str]:
    """ "algae (cells/ml)" as its name and its unit."""
    found = _UNIT.search(header[-200:])
    name = header[: -len(found[0])] if found else ""
    return (name, found[1].strip()) if found and name else (header, "")


def folded(name: str) -> str:
    """What is left of a name without its case, its spacing and its way of writing accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def matching(name: object, offered: Collection[str], what: str, key: str) -> str:
    """The one of `offered` that a name stands for."""
    if isinstance(name, str):
        if name in offered:
            return name
        for spelling in (folded(name), without_unit(folded(name))[0]):
            if len(found := [each for each in offered if folded(each) == spelling]) == 1:
                return found[0]
    raise ModelError(f"{shorten(name)} is no {what}; {suggest(str(name), offered)}", key)
