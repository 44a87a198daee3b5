"""From the slots that a method gives to the model's outputs."""

from collections.abc import Iterable

import numpy as np

from pspm.models import SystemModel, tree
from pspm.numerics.core import Floats, Progress, Series
from pspm.numerics.engines.recorder import Recorder, count_steps, with_sums


def series_of(model: SystemModel, times: Floats, slots: Floats, start: float = 0.0) -> Series:
    """From a row for each slot after the parameters. The series counts its time from `start`."""
    values = with_sums(model.outputs, _recorded(model, times, slots))
    return Series(times - start, values, tuple(model.outputs))


def _constants(model: SystemModel) -> Floats:
    return model.environment()[: model.system.variable_slots.start]


def _recorded(model: SystemModel, times: Floats, slots: Floats) -> Floats:
    env = [*_constants(model), *slots]
    env[tree.TIME.value] = times
    formulas = (model.system.outputs[name] for name in model.outputs.recorded)
    return np.array([np.broadcast_to(tree.evaluate(each, env), len(times)) for each in formulas])


class Samples:
    """Records one run's outputs."""

    def __init__(
        self, model: SystemModel, time: float, t_end: float, step: float, progress: Progress
    ) -> None:
        self._model, self._progress = model, progress
        self._time, self._t_end, self._step = time, t_end, step
        self._steps = count_steps(t_end, step)
        self.recorder = Recorder(model.outputs, t_end, step, self._steps)

    def take(self, segments: Iterable[Floats]) -> Floats:
        """Record them all, and return all of the system's slots at the end."""
        done, last = 0, np.empty(0)
        for segment in filter(np.size, segments):
            count = segment.shape[1]
            elapsed = np.minimum(self._step * np.arange(done, done + count), self._t_end)
            self.recorder.add(_recorded(self._model, self._time + elapsed, segment))
            done, last = done + count, segment[:, -1]
            self._progress((done - 1) / self._steps)
        return np.append(_constants(self._model), last)
