"""A train that shows its cohorts to an observer at some moments."""

from collections.abc import Sequence

from pspm.numerics.core import Floats, Integers
from ..runs.details import Observer
from . import layout as at
from .step import ROUNDING
from .train import Boxcars


class ObservedBoxcars(Boxcars):
    """See `Boxcars`."""

    _due: Sequence[float] = ()  # the times still to come, the next one last

    def observe(self, observer: Observer) -> None:
        """From now on."""
        self._observer = observer
        self._due = (self.time + observer.elapsed - ROUNDING * self.step).tolist()[::-1]
        self.train.env[3 * self.rules.slots + at.AGES_SHOWN] = 1.0

    def advance(
        self, ends: Floats, rows: Integers, records: Floats, given: Floats | None = None
    ) -> None:
        while self._due and (count := int(ends.searchsorted(self._due[-1])) + 1) <= len(ends):
            super().advance(ends[:count], rows[:count], records)
            ends, rows, self._due = ends[count:], rows[count:], self._due[:-1]
            sheets = [self.sheet(group).copy() for group in range(len(self.rules.groups))]
            self._observer.add(self.train.env[: self.rules.slots].copy(), sheets)
        super().advance(ends, rows, records)
