"""The life of one whose states change at each pulse, as a year class in a constant environment."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError, ModelError, tree
from pspm.numerics.core import Floats
from pspm.numerics.core.equilibria import Changes
from pspm.numerics.core.renewal import LifeSums
from pspm.numerics.core.individual import AGES, SURVIVORS, PopulationLife
from ..ebt import layout as train
from ..ebt.regimes import regimes_of
from ..individual import GeneralLives
from ..runs.options import CLASSES
from ..runs.scales import scales_of
from . import layout as at
from .course import method_for
from .flow import Census, ClassFlow, constants_of

_MOST_PULSES = 5000
_NEGLIGIBLE = 1e-12  # of the offspring so far
_GREATEST_LOG = 600.0  # of a discount
_BESIDE = 1e-7  # of the interval: the two sides of a jump are sampled so far from it


class _Life(NamedTuple):
    offspring: float
    generation: float
    shown: float  #: the age up to which enough are alive to be drawn
    jumps: Floats


class ClassLives(GeneralLives):
    """See `Lives` and `Renewal`."""

    def _newborn(self, environment: Mapping[str, float]) -> ClassFlow:
        model, system, env = self._model, self._model.system, self._env(environment)
        held = {k: float(env[k]) for k in (*system.variable_slots, *system.total_slots)}
        kinds = np.full(len(system.variables), at.SIGNED, np.int64)
        group = np.array(regimes_of(system).of(self._index)[:1], np.int64)
        one = np.append(0.0, constants_of(model)[1][self._index])[None, :, None]
        census = Census(0.0, kinds, np.zeros((len(kinds), 1)), np.zeros(1), group, one)
        return ClassFlow(
            model, census, method_for(model, scales_of(model), CLASSES.tolerance), held
        )

    def _followed(self, environment: Mapping[str, float], rate: float = 0.0) -> _Life:
        flow, total, shown, jumps = self._newborn(environment), 0.0, 0.0, []
        interval, ages = float(flow.rules.intervals[self._index]), 0.0
        for pulses in range(1, _MOST_PULSES):
            before = float(np.exp(flow.census.classes[:, 0, 0]).sum())
            shown = pulses * interval if before > SURVIVORS else shown
            jumps.append(flow.advance(pulses * interval, np.array([flow.time])).corners[:, 0])
            if -rate * pulses * interval > _GREATEST_LOG:
                break
            discount = math.exp(-rate * pulses * interval)
            total += (born := discount * float(flow.classes.births[self._index, 0]))
            ages += born * pulses * interval
            is_over = discount * before < _NEGLIGIBLE and born <= _NEGLIGIBLE * total
            if is_over or not len(flow.census.ages):
                return _Life(
                    total, ages / total if total else math.nan, shown, np.concatenate(jumps)
                )
        return _Life(math.inf if total > 1 else math.nan, math.nan, shown, np.concatenate(jumps))

    def offspring(self, environment: Mapping[str, float], changes: Changes | None = None) -> float:
        own = ClassLives(self._model.unchecked(changes), self._index) if changes else self
        return own.sums(environment, 0.0).offspring

    def sums(self, environment: Mapping[str, float], rate: float) -> LifeSums:
        try:
            return LifeSums(*self._followed(environment, rate)[:2])
        except ModelError:
            return LifeSums(math.nan)

    def _rows(self, environment: Mapping[str, float], life: _Life) -> Iterator[Floats]:
        """For each stage: its index, the ages, survival, the states, and the stage's rates."""
        flow, env, own = self._newborn(environment), self._env(environment), self._own
        beside = _BESIDE * float(flow.rules.intervals[self._index])
        ages = np.concatenate(
            [np.linspace(0, life.shown, AGES), life.jumps - beside, life.jumps + beside]
        )
        ages = np.unique(ages[(ages >= 0) & (ages < life.shown)])
        views = flow.advance(life.shown, ages, np.arange(len(ages))).views
        for k, group in enumerate(regimes_of(self._model.system).of(self._index)):
            sheet, stage = np.hstack([each[group] for each in views]), own.stages[k]
            age, states = sheet[train.AGE], sheet[train.STATE :][: len(own.states)]
            weights = (stage.weights[self._model.system.totals.index(x)] for x in self._given)
            formulas = (*stage.growth, stage.mortality, stage.fecundity, *weights)
            rates = [
                tree.evaluate(each, env, age=age, states=states) + 0 * age for each in formulas
            ]
            yield np.vstack([k + 0 * age, age, sheet[train.NUMBER], states, *rates])

    def course(self, environment: Mapping[str, float], rate: float = 0.0) -> PopulationLife:
        life, own = self._followed(environment), self._own
        stages, ages, survival, *columns = np.hstack(list(self._rows(environment, life)))
        if not len(ages):
            raise AccuracyError(f"a newborn of {own.name} dies at once in this environment")
        entered = dict(zip(stages[::-1].astype(int).tolist(), ages[::-1].tolist(), strict=True))
        return self._described(environment, life.offspring, ages, survival, columns, entered)
