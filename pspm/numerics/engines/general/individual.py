"""One population's life at any constant environment, at time 0."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from pspm.models import AccuracyError, SystemModel, tree
from pspm.models.system import System
from pspm.numerics.core import Equilibrium, Floats
from pspm.numerics.core.arrays import Integers
from pspm.numerics.core.communities import CommunityEquilibrium
from pspm.numerics.core.equilibria import Changes
from pspm.numerics.core.individual import AGES, SURVIVORS, PopulationLife
from pspm.numerics.core.renewal import LifeSums
from pspm.numerics.methods.radau import COLLOCATION, END, PLACES, POINTS, TO_POWERS, WEIGHTS
from . import formulas
from .equations import EXACT
from .life import DIVERGES, FADES, NOT_FINITE, STAGE, WIDTH, Life, follow, room_for
from .runs.background import background_of

_MOST_PULSES = 1_000_000


@lru_cache(maxsize=32)
def _discounted(system: System) -> System:
    """A discount acts as a further death rate. It is read from a slot that only outputs use."""
    rate = tree.slot(system.tallies[0].birth_rate)
    populations = (
        own._replace(stages=tuple(x._replace(mortality=x.mortality + rate) for x in own.stages))
        for own in system.populations
    )
    return replace(system, populations=tuple(populations))


class GeneralLives:
    """See `Lives` and `Renewal`."""

    def __init__(self, model: SystemModel, population: int) -> None:
        system, self._model, self._index = model.system, model, population
        self._own = system.populations[population]
        self._names = [*(each.name for each in system.variables), *system.totals]
        self._given, self._felt = system.given_by(population), system.felt_by(population)

    @cached_property
    def _compiled(self) -> formulas.Compiled:
        return formulas.compiled(self._model.system)

    @cached_property
    def _room(self) -> Floats:
        return room_for(self._compiled.plan)

    def without_consumers(self) -> dict[str, float]:
        slots = background_of(self._model).environment[self._compiled.plan.first :]
        return dict(zip(self._names, slots.tolist(), strict=False))

    @property
    def traits(self) -> tuple[str, ...]:
        own, model = self._own, self._model
        vital = (x._replace(weights=()).rates for x in own.stages)
        formulas = *own.birth, *filter(None, [own.max_age]), *(x for rates in vital for x in rates)
        used = set(model.parameters_in(*formulas))
        return tuple(name for name in model.parameters if name in used)

    def environment_at(self, steady: Equilibrium) -> dict[str, float]:
        if not isinstance(steady, CommunityEquilibrium):
            return {"resource": steady.resource}
        levels = dict(zip(self._names, steady.slots[self._compiled.plan.first :], strict=False))
        return {name: levels[name] for name in self._felt}

    def _env(self, environment: Mapping[str, float], length: int = 0) -> Floats:
        first, env = self._compiled.plan.first, np.zeros(length or self._compiled.slots)
        env[:first] = self._model.environment()[:first]
        for name in self._felt:
            env[first + self._names.index(name)] = environment.get(name, 0.0)
        return env

    def _life(
        self, environment: Mapping[str, float], rate: float = 0.0, changes: Changes | None = None
    ) -> Life:
        system = self._model.system
        compiled = formulas.compiled(_discounted(system)) if rate else self._compiled
        env = self._env(environment, compiled.slots)
        if rate:
            env[system.tallies[0].birth_rate] = rate
        if changes:
            env[self._model.slots(changes)] = list(changes.values())
        return follow(compiled.plan, self._index, env, EXACT.accuracy, self._room)

    def _births(self, life: Life) -> tuple[Floats, Floats]:
        """Some ages, and the offspring that each stands for."""
        count, widths = len(self._own.states), life.panels[:, WIDTH]
        logs, fecundity, ends = (
            life.panels[:, :POINTS],
            life.tables[:, count + 1, 0],
            widths.cumsum(),
        )
        if self._own.pulse_interval is None or not len(widths):
            ages = ends[:, None] - widths[:, None] * (1 - PLACES[1:])
            return ages, _numbers(life) * fecundity[:, 1:]
        interval = self._model.constant(self._own.pulse_interval)
        ages = interval * np.arange(1, min(ends[-1] / interval + 1 + 1e-9, _MOST_PULSES))
        # One who matures exactly at a pulse breeds in it.
        panels = ends.searchsorted(ages * (1 + 1e-9)).clip(max=len(ends) - 1)
        places = 1 - (ends[panels] - ages) / widths[panels]
        log, rate = (_at(rows[panels], places) for rows in (logs, fecundity))
        return ages, np.exp(log) * rate

    def _offspring(self, life: Life) -> float:
        if life.status >= NOT_FINITE:
            return math.nan
        total = float(self._births(life)[1].sum())
        return math.inf if life.status == DIVERGES and total > 1 else max(total, 0.0)

    def offspring(self, environment: Mapping[str, float], changes: Changes | None = None) -> float:
        return self._offspring(self._life(environment, 0.0, changes))

    def sums(self, environment: Mapping[str, float], rate: float) -> LifeSums:
        life = self._life(environment, rate)
        if not 0 < (offspring := self._offspring(life)) < math.inf:
            return LifeSums(offspring)
        ages, births = self._births(life)
        generation = float(np.sum(ages * births)) / offspring
        if self._own.pulse_interval or life.status == DIVERGES:
            return LifeSums(offspring, generation)
        numbers, is_adult = _numbers(life), life.panels[:, STAGE] >= self._own.adult_stage
        sizes = self._states(life)[:, 0, 1:] if self._own.states else ages
        number, *rest = (float(x.sum()) for x in (numbers, numbers[is_adult], numbers * sizes))
        return LifeSums(offspring, generation, number, *(each / number for each in rest))

    def _states(self, life: Life) -> Floats:
        """[panel, state, point]."""
        growth = life.tables[:, : len(self._own.states), 0, 1:]
        gains = life.panels[:, WIDTH, None, None] * (growth @ COLLOCATION[:, 1:].T)
        born = np.array([self._model.constant(each) for each in self._own.birth])
        starts = born + np.cumsum(gains[..., END], axis=0) - gains[..., END]
        return np.asarray(starts[..., None] + gains)

    def course(self, environment: Mapping[str, float], rate: float = 0.0) -> PopulationLife:
        life, own = self._life(environment, rate), self._own
        if life.status >= NOT_FINITE:
            why = "a rate is not a number" if life.status == NOT_FINITE else "it takes too long"
            raise AccuracyError(
                f"a life of {own.name} cannot be followed in this environment: {why}"
            )
        count, widths, stages = len(own.states), life.panels[:, WIDTH], life.panels[:, STAGE]
        starts, rates = np.cumsum(widths) - widths, life.tables[:, :, 0]
        states, given = self._states(life), len(self._given)
        rows = np.hstack([life.panels[:, None, :POINTS], states, rates[:, : count + 2 + given]])

        panels, places = _samples(life)
        ages = starts[panels] + places * widths[panels]
        log, *columns = (_at(rows[panels, k], places) for k in range(rows.shape[1]))
        columns[2 * count] = -columns[2 * count]
        entered = dict(zip(stages[::-1].astype(int).tolist(), starts[::-1].tolist(), strict=True))
        offspring = self._offspring(life)
        return self._described(environment, offspring, ages, np.exp(log), columns, entered)

    def _described(
        self,
        environment: Mapping[str, float],
        offspring: float,
        ages: Floats,
        survival: Floats,
        columns: Sequence[Floats],
        entered: Mapping[int, float],
    ) -> PopulationLife:
        """The `columns` are the states, their growth, mortality, fecundity and the weights."""
        own, count = self._own, len(self._own.states)
        mortality, fecundity, *weights = columns[2 * count :]
        values, growth = (dict(zip(own.states, columns[k * count :], strict=False)) for k in (0, 1))
        matures = min((a for k, a in entered.items() if k >= own.adult_stage), default=math.inf)
        return PopulationLife(
            self._model,
            resource=next(iter(environment.values()), math.nan),
            offspring=offspring,
            maturation_age=matures,
            age=ages,
            size=next(iter(values.values()), ages),
            survival=survival,
            growth=next(iter(growth.values()), np.ones(len(ages))),
            mortality=mortality,
            fecundity=fecundity,
            ingestion=weights[0] if weights else 0 * ages,
            population=own.name,
            environment=dict(environment),
            states=values,
            changes=growth,
            weights=dict(zip(self._given, weights, strict=True)),
            stages=tuple((own.stages[k].name, age) for k, age in sorted(entered.items()) if k),
        )


def _numbers(life: Life) -> Floats:
    """[panel, node]: those alive at each, for a birth rate of 1, as weights of a quadrature."""
    return np.asarray(life.panels[:, WIDTH, None] * WEIGHTS[1:] * np.exp(life.panels[:, 1:POINTS]))


def _at(values: Floats, places: Floats) -> Floats:
    """Each row's polynomial at its own place. What is constant stays exactly so."""
    powers = (2 * places[:, None] - 1) ** np.arange(POINTS)
    return np.asarray(values[:, 0] + ((values - values[:, :1]) @ TO_POWERS.T * powers).sum(axis=1))


def _samples(life: Life) -> tuple[Integers, Floats]:
    """The panel and the place of each age shown: both ends of every panel, and more between."""
    widths, stages, logs = life.panels[:, WIDTH], life.panels[:, STAGE], life.panels[:, :POINTS]
    shares = np.ones(len(widths))
    if life.status in (FADES, DIVERGES):
        few = logs[stages == stages[-1]][0, 0] + math.log(SURVIVORS)
        shares = np.array([np.interp(-few, -each, PLACES) * (each[0] > few) for each in logs])
    counts = np.ceil(AGES * widths * shares / (widths @ shares)).astype(int) + POINTS
    kept = np.flatnonzero(shares)
    places = [np.linspace(0, shares[k], counts[k]) for k in kept]
    return np.repeat(kept, counts[kept]), np.concatenate([[], *places])
