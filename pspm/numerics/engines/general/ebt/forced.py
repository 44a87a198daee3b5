"""A train whose whole steps also stop at pulses, and where a rate is abrupt in time."""

import numpy as np

from pspm.numerics.core import Floats
from ..runs.schedule import Schedule, is_abrupt_in_time
from .course import apart_from, pulses_within
from .train import Boxcars


class ForcedBoxcars(Boxcars):
    """See `Boxcars`. A replay has no pulses, since their effect is in the given slots."""

    def means(self, steps: int, given: Floats | None = None) -> Floats:
        times = self.time + self.step * np.arange(steps + 1)
        pulses = pulses_within(self, times) if given is None else {}
        ends = np.union1d(times[1:], list(pulses))
        if steps and is_abrupt_in_time(self.model.system):
            stops = Schedule(self.model, 1.0).stops(times)
            ends = np.union1d(ends, apart_from(stops, np.append(times[0], ends), self.step))
        rows = times.searchsorted(ends) - 1
        records, done = np.zeros((steps, self.rules.slots - self.rules.first_variable)), 0
        for time, populations in sorted(pulses.items()):
            upto = int(ends.searchsorted(time)) + 1
            self.advance(ends[done:upto], rows[done:upto], records)
            self.pulse(populations)
            done = upto
        self.advance(ends[done:], rows[done:], records, None if given is None else given[rows])
        return records
