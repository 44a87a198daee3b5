"""Drive the year classes through a whole run, a segment at a time."""

import math
from collections.abc import Iterator

import numpy as np

from pspm.models import SystemModel, tree
from pspm.numerics.core import Floats, SystemState
from pspm.numerics.engines.recorder import count_steps
from ..runs.details import Observer
from ..runs.options import CLASSES
from ..runs.scales import Scales
from . import layout as at
from .flow import ClassFlow, Method, census_of, state_of
from .formulas import formulas_of


def method_for(model: SystemModel, scales: Scales, tolerance: float) -> Method:
    """Without populations a natural step is only a sample, and a step may be longer."""
    peaks = np.append(scales.sizes, np.zeros(formulas_of(model.system).states))
    steps = CLASSES.few_steps ** (1 if model.system.populations else 2)
    return Method(tolerance, steps * scales.step, peaks)


class ClassRun:
    """The solver's own steps do not depend on the samples, so even chaos is the same at any."""

    def __init__(self, model: SystemModel, scales: Scales, first: SystemState) -> None:
        method = method_for(model, scales, CLASSES.tolerance)
        self._flow, self._natural = ClassFlow(model, census_of(model, first), method), scales.step
        self._corners: list[Floats] = []

    @property
    def state(self) -> SystemState:
        return state_of(self._flow.model, self._flow.census)

    @property
    def starved(self) -> float:
        """When anyone last did."""
        return float(self._flow.classes.now[at.STARVED])

    @property
    def corners(self) -> Floats:
        """The time and the slots at the latest jumps, a row each."""
        return np.vstack(self._corners)

    def samples(self, t_end: float, step: float, observer: Observer | None) -> Iterator[Floats]:
        """The slots now and after every step, a column each. At a pulse that is just after it."""
        flow, start, steps = self._flow, self._flow.time, count_steps(t_end, step)
        interval = float(flow.rules.intervals.min())
        length = CLASSES.steps_per_segment * self._natural
        length = interval * (length // interval) or interval / math.ceil(interval / length)
        constants = flow.model.environment()[: flow.model.system.variable_slots.start]
        moments, done, segment = observer.moments if observer else np.empty(0, np.int64), 0, 0
        while done <= steps:
            segment += 1
            end = min(length * (start // length + segment), start + t_end)
            upto = steps if end == start + t_end else min(int((end - start) / step), steps - 1)
            times = np.minimum(start + step * np.arange(done, upto + 1), end)
            viewed = moments[(moments >= done) & (moments <= upto)] - done
            slots, corners, views = flow.advance(end, times, viewed)
            for row, sheets in zip(viewed, views, strict=True):
                assert observer
                env = np.append(constants, slots[row])
                env[tree.TIME.value] = times[row]
                observer.add(env, sheets)
            self._corners = [*self._corners[-CLASSES.segments_kept :], corners]
            yield slots.T
            done = upto + 1
