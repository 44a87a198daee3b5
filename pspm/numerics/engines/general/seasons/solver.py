"""The states and the stroboscopic maps of one model."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from pspm.models import Model, SystemModel, as_general
from pspm.models.species import Species, species_of
from pspm.numerics.core import Floats, Start, SystemState
from pspm.numerics.core.communities import Community, species_in
from pspm.numerics.core.seasons import Effort, StroboscopicMap
from pspm.numerics.core.state import Cohorts
from ..cycles.invasion import variable_growth
from ..ebt.forced import ForcedBoxcars
from ..ebt.sheets import as_cohorts, load_state, state_of
from ..runs.life_sketch import cohorts_of
from ..runs.scales import scales_of
from ..runs.seeding import newborns, seed, with_few, without_species
from ..simulator import GeneralSimulator
from ..solver import GeneralSolver
from ..year_classes import flow
from ..year_classes.course import method_for
from .class_map import ClassMap
from .history_map import SeasonalHistoryMap
from .invasion import log_growth, log_offspring
from .options import GROWTH, STROBE
from .samples import period_in


class GeneralSeasons:
    """See `SeasonSolver`."""

    def __init__(self, model: SystemModel) -> None:
        self._model, self._scales = model, scales_of(model)
        self.generation = self._scales.generation
        self.is_costly = not all(each.pulse_interval for each in model.system.populations)

    def seconds(self, model: Model) -> float:
        runs = GeneralSimulator(own := as_general(model))
        return runs.seconds(STROBE.coarseness["rough"] * runs.natural_step, period_in(own))

    def empty(self) -> SystemState:
        return without_species(self._model, self._scales)

    def seeded(self, start: Start) -> SystemState:
        return seed(self._model, self._scales, start, self._scales.step).state

    def with_some(self, state: SystemState, added: Collection[Species], many: float) -> SystemState:
        return with_few(self._model, self._scales, state, list(added), many)

    def equilibrium_states(self) -> list[SystemState]:
        found = reversed(GeneralSolver(self._model).states())
        return [self.seeded(Start.near_equilibrium(0.0, at=each.equilibrium)) for each in found]

    def after(self, model: Model, state: SystemState, length: float, effort: Effort) -> SystemState:
        return self._after(as_general(model), state, length, effort, STROBE.coarseness[effort])

    def _after(
        self, model: SystemModel, state: SystemState, length: float, effort: Effort, coarse: float
    ) -> SystemState:
        if flow.is_finite(model.system, state):
            method = method_for(model, self._scales, STROBE.tolerances[effort])
            classes = flow.ClassFlow(model, flow.census_of(model, state), method)
            classes.advance(state.time + length)
            return flow.state_of(model, classes.census)
        scales = scales_of(model)
        steps = math.ceil(length / (coarse * scales.step))
        cars = ForcedBoxcars(model, length / steps, coarse, scales.generation, scales.sizes)
        load_state(cars, state)
        cars.means(steps)
        return state_of(cars)

    def stroboscopic(self, model: Model, state: SystemState, effort: Effort) -> StroboscopicMap:
        if flow.is_finite(model.system, state):
            return ClassMap.near(as_general(model), self._model, state, STROBE.tolerances[effort])
        return SeasonalHistoryMap.near(as_general(model), state, STROBE.coarseness[effort])

    def invasion(
        self, model: Model, state: SystemState, periods: int, effort: Effort
    ) -> Mapping[Community, float]:
        own, coarse, found = as_general(model), STROBE.coarseness[effort], {}
        for each in set(species_of(own)).difference(species_in(own, state)):
            growth = self._growth(own, state, each, periods, effort, coarse)
            has_grid = self.is_costly and effort != "rough"
            if has_grid and abs(growth) < GROWTH.near_zero:
                finer = self._growth(own, state, each, periods, effort, coarse / 2)
                growth = finer + (finer - growth) / 3
            found[each.names] = growth
        return found

    def _growth(
        self,
        model: SystemModel,
        state: SystemState,
        species: Species,
        periods: int,
        effort: Effort,
        coarse: float,
    ) -> float:
        system, length, p = model.system, periods * period_in(model), species.population

        def variables_after(levels: Floats) -> Floats:
            start = replace(state, variables=dict(zip(state.variables, levels, strict=True)))
            return np.array([*self._after(model, start, length, effort, coarse).variables.values()])

        def onward(trace: Cohorts) -> Cohorts:
            start = SystemState.of(state.variables, {**state.populations, species.name: trace})
            return self._after(model, start, length, effort, coarse).populations[species.name]

        if p is None:
            return variable_growth(species, np.array([*state.variables.values()]), variables_after)
        interval = system.populations[p].pulse_interval
        if interval and round(length / model.constant(interval)) == 1:
            return log_offspring(onward, newborns(model, p, 1.0), length)
        # All ages, since those who are born at time 0 may be the only ones who fail.
        scales = scales_of(model)
        width = model.constant(interval) if interval else coarse * scales.step
        trace = as_cohorts(system, p, cohorts_of(system, scales.lives[p], width))
        return log_growth(onward, trace, scales.generation / length) if trace.ages.size else -np.inf
