"""A model's outputs through time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.result import Brief, Table, checked_output
from pspm.numerics.methods.signals import fill_ranges


class Ranges(NamedTuple):
    """A row for each output, and a column for each segment of a series."""

    lows: Floats
    highs: Floats
    means: Floats


@dataclass(frozen=True)
class Series(Brief):
    """Values at the times `t`, with a row for each of the `names`."""

    t: Floats
    values: Floats
    names: tuple[str, ...]

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.values[self.names.index(self.checked(name))])

    def checked(self, name: str) -> str:
        """The name, if it is one of `names`. The error's field is the name itself."""
        return checked_output(name, self.names, str(name)[:60])

    def table(self) -> Table:
        """The times, and then each output."""
        return {"t": self.t} | dict(zip(self.names, self.values, strict=True))

    def ranges(self, bounds: ArrayLike) -> Ranges:
        """Over the samples from each bound up to the next, of which there is at least one."""
        bounds = np.asarray(bounds)
        found = np.empty((len(Ranges._fields), len(self.names), len(bounds) - 1))
        fill_ranges(np.ascontiguousarray(self.values), bounds, found)
        return Ranges(found[0], found[1], found[2])

    def since(self, time: float) -> "Series":
        start = min(int(self.t.searchsorted(time)), len(self.t) - 1)
        return Series(self.t[start:], self.values[:, start:], self.names)
