"""Between the train's sheets and the `Cohorts` of a state."""

from collections.abc import Mapping

import numpy as np

from pspm.models.system import System
from pspm.numerics.core import Floats, SystemState
from pspm.numerics.core.state import Cohorts
from . import layout as at
from .regimes import regimes_of
from .train import Boxcars


def load_state(cars: Boxcars, state: SystemState) -> None:
    """Begin with a state that has the model's own names, in its own order."""
    sheets: dict[int, Floats] = {}
    for p, cohorts in enumerate(state.populations.values()):
        sheets |= as_sheets(cars.model.system, p, cohorts)
    cars.load(state.time, np.array(list(state.variables.values()), float), sheets)


def state_of(cars: Boxcars) -> SystemState:
    """The variables and cohorts now."""
    system, sheets = cars.model.system, {g: cars.sheet(g) for g in range(len(cars.rules.groups))}
    levels = zip(system.variables, cars.variables.tolist(), strict=True)
    populations = {x.name: as_cohorts(system, p, sheets) for p, x in enumerate(system.populations)}
    return SystemState.of({each.name: x for each, x in levels}, populations, cars.time)


def as_cohorts(system: System, population: int, sheets: Mapping[int, Floats]) -> Cohorts:
    """One population, from the sheets of any groups."""
    rows, groups = regimes_of(system).rows, regimes_of(system).of(population)
    own = [sheets.get(group, np.empty((rows.width, 0))) for group in groups]
    whole, names = np.hstack(own), system.populations[population].states
    stages = np.repeat(np.eye(len(own)), [each.shape[1] for each in own], axis=1)
    states = {name: whole[row] for row, name in enumerate(names, at.STATE)}
    extents = whole[at.AGE + rows.axes :][: 1 + len(names)]
    return Cohorts(states, np.maximum(whole[at.AGE], 0.0), whole[at.NUMBER], stages, extents)


def as_sheets(system: System, population: int, cohorts: Cohorts) -> dict[int, Floats]:
    """By group, oldest first. The states must be the population's own, and flags are left unset."""
    rows, groups = regimes_of(system).rows, regimes_of(system).of(population)
    whole = np.zeros((rows.width, len(cohorts.numbers)))
    whole[at.NUMBER] = cohorts.numbers
    whole[at.AGE :][: 1 + len(cohorts.states)] = [cohorts.ages, *cohorts.states.values()]
    if cohorts.extents is not None:
        whole[at.AGE + rows.axes :][: len(cohorts.extents)] = cohorts.extents
    stages = np.zeros(len(cohorts.numbers), np.int64)
    if cohorts.stages is not None and len(cohorts.stages) == len(groups):
        stages = cohorts.stages.argmax(axis=0)
    order = np.lexsort((-whole[at.STATE], -cohorts.ages))
    order = order[cohorts.numbers[order] > at.NOBODY]
    return {group: whole[:, order[stages[order] == k]] for k, group in enumerate(groups)}
