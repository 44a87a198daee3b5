"""Rough lives and runs for the diagnosis, which go on where a rate is negative or not finite.

The solvers stop at such a rate and keep no states. Here it counts as 0, so that the whole of a life
can be shown to the checks. Nothing is compiled.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pspm.models import SystemModel, tree
from pspm.models.system import LifeStage, Population
from pspm.models.tree import Node
from pspm.numerics.core import Floats, Integers
from ..runs.lsoda import follow

_TOLERANCE, _NEGLIGIBLE = 1e-4, 1e-30
_FOR_EVER, _HUGE = 1e18, 1e60
_MOST_STEPS = 1000
#: Points between two samples, among which an event is located.
_REFINED = 1000
#: States that fewer than this share of newborns reach play no part.
_LOG_TOO_RARE = math.log(1e-12)


class Ending(Enum):
    """Why a life, or one stretch of it, ends."""

    NEXT_STAGE = auto()
    PULSE = auto()
    STARVED = auto()
    OLD_AGE = auto()
    ALL_DEAD = auto()
    ENDLESS = auto()  #: some live for ever, or grow beyond all bounds
    UNKNOWN = auto()  #: it could not be followed


#: Finds the first of some points (ages, y) at which a stage is over, and why.
_Events = Callable[[Floats, Floats], tuple[int, Ending | None]]


class TrialLife(NamedTuple):
    """Points along one life at a constant environment. `states` has a row for each state."""

    env: Floats
    ages: Floats
    states: Floats
    stages: Integers
    offspring: float
    ending: Ending


class FreeRun(NamedTuple):
    """The variables with no populations about.

    Attributes:
        peaks: For each variable, the environment in which it is highest late in the run.
        unbounded: The variables that grow without bound.
    """

    peaks: list[Floats]
    unbounded: frozenset[int]


def _is_huge(_: float, y: Floats) -> bool:
    return bool(np.abs(y).max() >= _HUGE)


def _finite(values: Sequence[float]) -> Floats:
    return np.array([value if abs(value) < math.inf else 0.0 for value in values])


def free_run(model: SystemModel, start: Floats) -> FreeRun:
    """Follow the variables from an environment, whose totals stay as they are."""
    system, slots = model.system, list(model.system.variable_slots)
    floor = np.array([-math.inf if each.signed else 0.0 for each in system.variables])

    def environment(time: float, values: Floats) -> Floats:
        env = start.copy()
        env[tree.TIME.value], env[slots] = time, np.maximum(values, floor)
        return env

    def rates(time: float, values: Floats) -> Floats:
        env = environment(time, values)
        found = _finite([tree.evaluate(each.rate, env) for each in system.variables])
        return np.where(values > floor, found, np.maximum(found, 0))

    tolerances = _TOLERANCE, np.full(len(slots), _NEGLIGIBLE)
    path = follow(rates, (0.0, _FOR_EVER), start[slots], _is_huge, tolerances, _MOST_STEPS)
    times, sizes = path.t, np.abs(path.y.T)
    earlier = sizes[np.searchsorted(times, times[-1] / 100, side="right") - 1]
    rising = (sizes[-1] >= _HUGE) | (
        math.isclose(times[-1], _FOR_EVER) & (sizes[-1] > 2 * earlier + 1)
    )
    late = int(np.searchsorted(times, times[-1] / 2))
    peaks = dict.fromkeys(late + sizes[late:].argmax(axis=0))
    return FreeRun(
        [environment(times[k], path.y[:, k]) for k in peaks],
        frozenset(np.flatnonzero(rising).tolist()),
    )


def trial_life(population: Population, env: Floats) -> TrialLife:
    """A newborn's life. With pulses it is born at one, and breeds at each later one."""
    life = _Life(population, env)
    ending = Ending.NEXT_STAGE
    while ending in (Ending.NEXT_STAGE, Ending.PULSE):
        ending = life.stretch()
    ages, values, stages = (
        np.concatenate(part, axis=-1) for part in zip(*life.points, strict=True)
    )
    return TrialLife(env, ages, values[:-2], stages, float(life.y[-1]), ending)


class _Life:
    """y holds the states, the log of survival and the offspring so far."""

    def __init__(self, population: Population, env: Floats) -> None:
        self.population = population
        self.constants = {tree.slot(k): tree.number(value) for k, value in enumerate(env)}
        self.oldest, self.interval = (
            float(tree.evaluate(each, env)) if each else math.inf
            for each in (population.max_age, population.pulse_interval)
        )
        self.y = np.array([*(tree.evaluate(each, env) for each in population.birth), 0.0, 0.0])
        self.age, self.stage, self.next_pulse, self.steps = 0.0, 0, self.interval, 0
        self.points = [(np.zeros(0), np.zeros((len(self.y), 0)), np.zeros(0, np.int64))]
        self.least = np.append(np.full(len(self.y) - 2, _NEGLIGIBLE), [_TOLERANCE] * 2)

    def _fixed(self, *formulas: Node) -> list[Node]:
        """With the environment folded in, which leaves few operations to evaluate."""
        return [tree.substitute(each, self.constants) for each in formulas]

    def _rates(self, stage: LifeStage) -> Callable[[float, Floats], Floats]:
        births = stage.fecundity if self.interval == math.inf else tree.ZERO
        formulas = self._fixed(*stage.growth, stage.mortality, births)

        def rates(age: float, y: Floats) -> Floats:
            found = _finite([tree.evaluate(each, (), age=age, states=y) for each in formulas])
            found[-2:] = -max(found[-2], 0), max(found[-1], 0) * math.exp(min(y[-2], 0))
            return found

        return rates

    def _events(self, stage: LifeStage) -> _Events:
        following = self.population.stages[self.stage + 1 : self.stage + 2]
        begins, survives = self._fixed(
            (following and following[0].begins) or tree.ZERO, stage.survives or tree.ONE
        )

        def first(ages: Floats, y: Floats) -> tuple[int, Ending | None]:
            over = np.empty((len(ages), 3), bool)
            over[:, 0] = tree.evaluate(begins, (), age=ages, states=y) > 0
            over[:, 1] = tree.evaluate(survives, (), age=ages, states=y) <= 0
            over[:, 2] = y[-2] < _LOG_TOO_RARE
            point, cause = divmod(int(over.argmax()), 3)
            endings = (Ending.NEXT_STAGE, Ending.STARVED, Ending.ALL_DEAD)
            return (point, endings[cause]) if over.any() else (len(ages), None)

        return first

    def stretch(self) -> Ending:
        """Go on to the next stage, pulse or death."""
        stage, end = self.population.stages[self.stage], min(self.oldest, self.next_pulse)
        events, span = self._events(stage), (self.age, min(end, _FOR_EVER))

        def is_over(age: float, y: Floats) -> bool:
            return _is_huge(age, y) or events(np.array([age]), y[:, None])[1] is not None

        if not (ending := events(np.array([self.age]), self.y[:, None])[1]):
            tolerances, left = (_TOLERANCE, self.least), _MOST_STEPS - self.steps
            path = follow(self._rates(stage), span, self.y, is_over, tolerances, left)
            self.steps += len(path.t)
            ending = self._take(*path.samples, events)
        if ending:
            self.stage += ending is Ending.NEXT_STAGE
            return ending
        if _is_huge(self.age, self.y) or math.isclose(self.age, _FOR_EVER):
            return Ending.ENDLESS
        if not math.isclose(self.age, end):
            return Ending.UNKNOWN
        self.age = end
        return Ending.OLD_AGE if self.oldest < self.next_pulse else self._pulse(stage)

    def _take(self, ages: Floats, y: Floats, events: _Events) -> Ending | None:
        """Keep the points before any event, and move on to that or else to the last."""
        point, ending = events(ages, y)
        self.points.append((ages[:point], y[:, :point], np.full(point, self.stage)))
        if ending:
            ages = np.linspace(ages[point - 1], ages[point], _REFINED)
            y = np.linspace(y[:, point - 1], y[:, point], _REFINED).T
            point, ending = events(ages, y)
        last = min(point, len(ages) - 1)
        self.age, self.y = float(ages[last]), y[:, last].copy()
        return ending

    def _pulse(self, stage: LifeStage) -> Ending:
        formulas = self._fixed(*stage.after_pulse, stage.fecundity)
        *states, young = _finite(
            [tree.evaluate(each, (), age=self.age, states=self.y) for each in formulas]
        )
        self.y = np.array([*states, self.y[-2], self.y[-1] + max(young, 0) * math.exp(self.y[-2])])
        self.next_pulse += self.interval
        return Ending.OLD_AGE if self.age >= self.oldest else Ending.PULSE
