"""What period maps with a fixed number of time steps to a period have in common."""

import threading
from abc import abstractmethod
from typing import Generic, TypeVar

from pspm.models import Model
from pspm.numerics.core import Floats, PeriodMap

M = TypeVar("M", bound=Model)


class GridMap(PeriodMap, Generic[M]):
    """The flow and its velocity, from a subclass's `_run` and its `_steps` to a period."""

    has_grid = True
    _steps: int
    _per_thread: threading.local

    @abstractmethod
    def _run(self, model: M, vector: Floats, period: float, steps: int) -> tuple[Floats, Floats]:
        """Take time steps from a vector. Give the final vector, and each step's means."""

    def _whole_period(self, model: M, vector: Floats, period: float) -> tuple[Floats, Floats]:
        """One period, cached: the corrector's last run is also the orbit and Arnoldi's base."""
        mine, key = self._per_thread, (model.values, period, vector.tobytes())
        if getattr(mine, "key", None) != key:
            mine.answer, mine.key = self._run(model, vector, period, self._steps), key
        answer: tuple[Floats, Floats] = mine.answer
        return answer

    def flow(self, model: M, vector: Floats, period: float, share: float = 1.0) -> Floats:
        if share == 1:
            return self._whole_period(model, vector, period)[0]
        return self._run(model, vector, period, round(share * self._steps))[0]

    def velocity(self, model: M, vector: Floats, period: float, closed: bool) -> Floats:
        share = 1 / self._steps
        before = self.flow(model, vector, period, 1 - share) if closed else vector
        return self.flow(model, vector, period, share) - before
