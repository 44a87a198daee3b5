"""Record a run in memory that does not grow with its length."""

import math

import numpy as np

from pspm.models.outputs import CONSUMER_OUTPUTS, Outputs
from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.series import Series

# The rows in which compiled code writes the outputs of one consumer on one resource.
RECORD_ROWS = len(CONSUMER_OUTPUTS.recorded)
RESOURCE, BIRTH_RATE, JUVENILES, ADULTS, JUVENILE_BIOMASS, ADULT_BIOMASS = range(RECORD_ROWS)
TO_BIOMASS = JUVENILE_BIOMASS - JUVENILES  # from a row of numbers to that of their biomass

MAX_SAMPLES = 100_000  # of a whole run; longer ones keep every n-th step
TAIL_SAMPLES = 100_000  # the last steps are all kept, so that thinning cannot alias the verdict
FULL_OUTPUTS = 40  # with more outputs than this, both counts fall in proportion


def with_sums(outputs: Outputs, recorded: Floats) -> Floats:
    """A row for each output, from a row for each that is recorded."""
    values = np.zeros((len(outputs), recorded.shape[1]))
    values[[not each.parts for each in outputs.values()]] = recorded
    rows = {name: row for row, name in enumerate(outputs)}
    for row, output in enumerate(outputs.values()):
        for part in output.parts:
            values[row] += values[rows[part]]
    return values


def count_steps(length: float, step: float) -> int:
    """The number of steps that cover a length, forgiving rounding."""
    return max(math.ceil(length / step * (1 - 1e-12)), 1)


def dividing_step(step: float, t_end: float, period: float | None) -> float:
    """The longest up to `step` that divides a run, and each period if it has a whole number."""
    whole = period if period and math.isclose(t_end / period, round(t_end / period)) else t_end
    return whole / count_steps(whole, step)


class Recorder:
    """Collects the values at the times 0, step, ..., t_end, a segment at a time."""

    def __init__(self, outputs: Outputs, t_end: float, step: float, steps: int) -> None:
        self._outputs, self._names = outputs, tuple(outputs)
        self._t_end, self._step, self._steps = t_end, step, steps
        share = min(FULL_OUTPUTS / len(outputs), 1.0)
        self._stride = math.ceil(steps / (share * MAX_SAMPLES))
        self._tail_start = max(steps - round(share * TAIL_SAMPLES), 0)
        self._tail = np.empty((len(outputs), steps + 1 - self._tail_start))
        self._thinned: list[Floats] = []
        self._count = 0

    def add(self, values: Floats) -> None:
        """Append samples, given as one row for each recorded output."""
        values = with_sums(self._outputs, values)
        if self._stride > 1:
            self._thinned.append(values[:, -self._count % self._stride :: self._stride].copy())
        start = self._count - self._tail_start
        self._count += values.shape[1]
        if self._count > self._tail_start:
            self._tail[:, max(start, 0) : self._count - self._tail_start] = values[
                :, max(-start, 0) :
            ]

    def _times(self, steps: Integers) -> Floats:
        t: Floats = steps.astype(float) * self._step
        t[-1] = self._t_end
        return t

    def tail(self) -> Series:
        """The end of the run, at every step."""
        return Series(
            self._times(np.arange(self._tail_start, self._steps + 1)), self._tail, self._names
        )

    def whole(self) -> Series:
        """The whole run, thinned if it is long."""
        if self._stride == 1:
            return self.tail()
        steps = np.append(np.arange(0, self._steps, self._stride), self._steps)
        thinned = np.hstack(self._thinned)[:, : len(steps) - 1]
        return Series(self._times(steps), np.hstack([thinned, self._tail[:, -1:]]), self._names)
