"""A disturbance as the difference of two runs, brought back to one size after each stretch."""

import math
from collections.abc import Callable

import numpy as np

from pspm.numerics.core import Floats
from pspm.numerics.methods.fixed_points import any_direction

#: Of the vectors, whose entries are about 1. It may grow or shrink ten thousandfold in a stretch.
_SIZE = 1e-7
_ROUNDING = 1e-16

#: From a vector, the time so far and a length: the vector about so much later, and how much later.
Stretch = Callable[[Floats, float, float], tuple[Floats, float]]


class PairOfRuns:
    """See `Disturbance`. The flow must be continuous in its vector."""

    def __init__(self, flow: Stretch, vector: Floats, seconds: float, has_grid: bool) -> None:
        self._flow, self._vector, self._time = flow, vector, 0.0
        self._direction, self.seconds, self.has_grid = any_direction(len(vector)), seconds, has_grid

    def advance(self, length: float) -> tuple[float, float]:
        other, _ = self._flow(self._vector + _SIZE * self._direction, self._time, length)
        self._vector, taken = self._flow(self._vector, self._time, length)
        self._time += taken
        size = float(np.linalg.norm(other - self._vector))
        if size > _ROUNDING:
            self._direction = (other - self._vector) / size
        return taken, math.log(max(size, _ROUNDING) / _SIZE)
