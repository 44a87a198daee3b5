"""One population's life at any constant environment, at time 0."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pspm.models import AccuracyError, SystemModel
from pspm.numerics.core import Floats
from pspm.numerics.core.arrays import Integers
from pspm.numerics.core.individual import AGES, SURVIVORS, PopulationLife
from pspm.numerics.methods.radau import COLLOCATION, END, PLACES, POINTS, TO_POWERS, WEIGHTS
from . import formulas
from .equations import EXACT
from .life import DIVERGES, FADES, NOT_FINITE, STAGE, WIDTH, Life, follow, room_for
from .runs.background import background_of

_MOST_PULSES = 1_000_000


class GeneralLives:
    """See `Lives`."""

    def __init__(self, model: SystemModel, population: int) -> None:
        system, self._model, self._index = model.system, model, population
        self._own, self._compiled = system.populations[population], formulas.compiled(system)
        self._room = room_for(self._compiled.plan)
        self._names = [*(each.name for each in system.variables), *system.totals]
        self._given, self._felt = system.given_by(population), system.felt_by(population)

    def without_consumers(self) -> dict[str, float]:
        slots = background_of(self._model).environment[self._compiled.plan.first :]
        return dict(zip(self._names, slots.tolist(), strict=False))

    def _env(self, environment: Mapping[str, float]) -> Floats:
        plan, env = self._compiled.plan, np.zeros(self._compiled.slots)
        env[: plan.first] = self._model.environment()[: plan.first]
        for name in self._felt:
            env[plan.first + self._names.index(name)] = environment[name]
        return env

    def _life(self, environment: Mapping[str, float]) -> Life:
        plan, env = self._compiled.plan, self._env(environment)
        return follow(plan, self._index, env, EXACT.accuracy, self._room)

    def _offspring(self, life: Life) -> float:
        if life.status >= NOT_FINITE:
            return math.nan
        count, widths = len(self._own.states), life.panels[:, WIDTH]
        logs, fecundity = life.panels[:, :POINTS], life.tables[:, count + 1, 0]
        if self._own.pulse_interval is None or not len(widths):
            total = float(widths @ (np.exp(logs) * fecundity)[:, 1:] @ WEIGHTS[1:])
        else:
            interval, ends = self._model.constant(self._own.pulse_interval), np.cumsum(widths)
            ages = interval * np.arange(1, min(ends[-1] / interval + 1 + 1e-9, _MOST_PULSES))
            # One who matures exactly at a pulse breeds in it.
            panels = ends.searchsorted(ages * (1 + 1e-9)).clip(max=len(ends) - 1)
            places = 1 - (ends[panels] - ages) / widths[panels]
            log, rate = (_at(rows[panels], places) for rows in (logs, fecundity))
            total = float(np.exp(log) @ rate)
        return math.inf if life.status == DIVERGES and total > 1 else max(total, 0.0)

    def offspring(self, environment: Mapping[str, float]) -> float:
        return self._offspring(self._life(environment))

    def course(self, environment: Mapping[str, float]) -> PopulationLife:
        life, own, model = self._life(environment), self._own, self._model
        if life.status >= NOT_FINITE:
            why = "a rate is not a number" if life.status == NOT_FINITE else "it takes too long"
            raise AccuracyError(
                f"a life of {own.name} cannot be followed in this environment: {why}"
            )
        count, widths, stages = len(own.states), life.panels[:, WIDTH], life.panels[:, STAGE]
        starts, rates = np.cumsum(widths) - widths, life.tables[:, :, 0]
        gains = widths[:, None, None] * (rates[:, :count, 1:] @ COLLOCATION[:, 1:].T)
        born = np.array([model.constant(each) for each in own.birth])
        states = (born + np.cumsum(gains[..., END], axis=0) - gains[..., END])[..., None] + gains
        given = len(self._given)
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
