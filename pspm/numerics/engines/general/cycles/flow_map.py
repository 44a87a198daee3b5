"""The period map of a system without populations, by the adaptive ODE solver."""

import math
import threading
from collections.abc import Mapping
from typing import Self

import numpy as np

from pspm.models import SystemModel
from pspm.numerics.core import Floats, PeriodMap, Series, Start, State, SystemState
from pspm.numerics.core.communities import Community
from ..ode import Flow
from ..runs.samples import series_of
from ..runs.scales import Scales, scales_of
from ..runs.seeding import fitted, seed
from .coding import VariableCoding
from .invasion import variable_growth
from .options import FLOW
from .residents import Residents

_MOMENT = 1e-6  # of a period: short enough for a difference to be the velocity


class FlowMap(PeriodMap):
    """See `PeriodMap`. A vector holds the residents' variables, as `VariableCoding` codes them."""

    has_grid = False

    def __init__(self, scales: Scales, residents: Residents, coding: VariableCoding) -> None:
        self._scales, self._residents, self._coding = scales, residents, coding
        self.lead, self.amounts = residents.lead, residents.amounts
        self._per_thread = threading.local()

    @classmethod
    def starting(cls, model: SystemModel, start: Start, kick: float) -> tuple[Self, Floats]:
        scales = scales_of(model)
        state = seed(model, scales, start, scales.step).state
        residents = Residents.of(model, state)
        values = np.array(list(state.variables.values()))[residents.variables]
        coding = VariableCoding.fitted(model, residents, scales.sizes, values[:, None], 0 * values)
        return cls(scales, residents, coding), coding.coded(values) + coding.kick(kick)

    def _variables(self, model: SystemModel, vector: Floats) -> Floats:
        variables = np.zeros(len(model.system.variables))
        variables[self._residents.variables] = self._coding.plain(vector)
        return variables

    def _flow(self, model: SystemModel, variables: Floats) -> Flow:
        return Flow(model, 0.0, variables, self._scales.sizes, self._scales.step, FLOW.tolerance)

    def _path(self, model: SystemModel, vector: Floats, times: Floats) -> Floats:
        """All variables at these times, of which the first is 0."""
        variables = self._variables(model, vector)
        flow: Flow | None = getattr(self._per_thread, "flow", None)
        if flow is None:
            flow = self._per_thread.flow = self._flow(model, variables)
        flow.restart(model, variables)
        return flow.at(times)

    def vector(self, model: SystemModel, state: State, period: float) -> Floats:
        values = np.array(list(fitted(model, state, "start").variables.values()))
        return self._coding.coded(values[self._residents.variables])

    def state(self, model: SystemModel, vector: Floats, period: float) -> SystemState:
        names = (each.name for each in model.system.variables)
        values = self._variables(model, vector).tolist()
        return SystemState.of(dict(zip(names, values, strict=True)), {})

    def flow(self, model: SystemModel, vector: Floats, period: float, share: float = 1.0) -> Floats:
        if not share:
            return vector
        end = self._path(model, vector, np.array([0.0, share * period]))[-1]
        return self._coding.coded(end[self._residents.variables])

    def velocity(self, model: SystemModel, vector: Floats, period: float, closed: bool) -> Floats:
        return self.flow(model, vector, period, _MOMENT) - vector

    def orbit(self, model: SystemModel, vector: Floats, period: float) -> Series:
        steps = FLOW.samples[0]
        while True:
            times = np.linspace(0, period, steps + 1)
            path = self._path(model, vector, times).T
            # A sample misses an extreme by an eighth of the second difference there, at most.
            places = np.stack([path[:, :-1].argmin(axis=1), path[:, :-1].argmax(axis=1)], axis=1)
            before, at, after = (
                np.take_along_axis(path, (places + k) % steps, 1) for k in (-1, 0, 1)
            )
            missed = np.abs(before - 2 * at + after) / np.where(at, 8 * np.abs(at), math.inf)
            more = math.ceil(steps * math.sqrt(missed.max() / FLOW.missed_peak) / 64) * 64
            if more <= steps or steps == FLOW.samples[1]:
                return series_of(model, times, path)
            steps = min(more, FLOW.samples[1])

    def invasion(
        self, model: SystemModel, vector: Floats, period: float
    ) -> Mapping[Community, float]:
        def after_a_period(variables: Floats) -> Floats:
            return np.asarray(self._flow(model, variables).at(np.array([0.0, period]))[-1])

        variables = self._variables(model, vector)
        return {
            each.names: variable_growth(each, variables, after_a_period)
            for each in self._residents.absent
        }

    def refitted(
        self, model: SystemModel, vector: Floats, orbit: Series, refinement: float
    ) -> "FlowMap | None":
        residents, variables = self._residents, model.system.variables
        values = np.array([orbit[variables[k].name] for k in residents.variables])
        coding = VariableCoding.fitted(
            model, residents, self._scales.sizes, values, self._coding.peaks
        )
        return None if coding.is_like(self._coding) else FlowMap(self._scales, residents, coding)

    def halved(self) -> Self:
        return self
