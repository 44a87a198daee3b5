"""One individual's life at constant food, as totals and tables."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import AccuracyError, ModelError, SizeModel
from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.equilibria import NOT_ALLOWED
from pspm.numerics.methods import quadrature
from pspm.numerics.methods.quadrature import END
from . import break_even, life_history, lifetime, rates
from .collocation import ABOUT, AGE, LENGTH, SIZE, STAGE, SURVIVAL

_RATE_ROWS = {
    "growth": rates.GROWTH,
    "mortality": rates.MORTALITY,
    "fecundity": rates.FECUNDITY,
    "ingestion": rates.INGESTION,
    "mass": rates.MASS,
}
#: A rate this far below 0, relative to its largest value, is negative and not just rounded.
BELOW_ZERO = 1e-9


class LifeTable(NamedTuple):
    """Size, survival and stage at some ages. At a boundary, the stage is the earlier one."""

    size: Floats
    survival: Floats
    stage: Integers


class LifeHistory(NamedTuple):
    """A life history with its model; `life_history.follow` describes the panels."""

    model: SizeModel
    resource: float
    panels: Floats
    ending: int
    offspring: float

    def checked(self) -> LifeHistory:
        """This life, unless it failed or met a negative rate."""
        if self.ending >= life_history.NOT_FINITE:
            raise self.failure()
        if negative := self._negative_rate():
            raise negative
        return self

    def _negative_rate(self) -> ModelError | None:
        if not (self.panels[:, rates.MORTALITY : rates.MASS + 1] < 0).any():
            return None
        for rate in ("mortality", "fecundity", "ingestion", "mass"):
            values = self.panels[:, _RATE_ROWS[rate]]
            if (negative := values < -BELOW_ZERO * np.fmax.reduce(values, None, initial=0)).any():
                panel, point = np.argwhere(negative)[0]
                return self._error(rate, "is negative", int(panel), int(point))
        return None

    def failure(self) -> ModelError:
        """Why the life history could not be completed."""
        if self.ending == life_history.IMPOSSIBLE:
            return ModelError(NOT_ALLOWED)
        if self.ending == life_history.SHRINKS:
            return self._error("growth", "is negative, so animals would shrink below 0,", -1, 0)
        if self.ending == life_history.NOT_FINITE:
            for rate, row in _RATE_ROWS.items():
                if not np.isfinite(self.panels[-1, row]).all() and not self._negative_rate():
                    return self._error(rate, "is not a finite number", -1, 0)
            return self._negative_rate() or self._error("growth", "changes too abruptly", -1, 0)
        if negative := self._negative_rate():
            return negative
        if self.model.max_age == math.inf and self.panels[-1, rates.MORTALITY, 0] == 0:
            problem = "is 0 and there is no max_age, so nobody ever dies,"
            return self._error("mortality", problem, -1, 0)
        return AccuracyError(
            f"a life at resource {self.resource:g} could not be followed to its end in "
            f"{life_history.MAX_PANELS} steps: the model's time scales lie too far apart"
        )

    def _error(self, rate: str, problem: str, panel: int, point: int) -> ModelError:
        rows = self.panels[panel]
        size, age = rows[SIZE, point], rows[AGE, point]
        where = f"at size {size:g}, age {age:g} and resource {self.resource:g}"
        return self.model.rate_error(int(rows[ABOUT, STAGE]), rate, f"{rate} {problem} {where}")

    @property
    def stages(self) -> Integers:
        """The stage of each panel."""
        return self.panels[:, ABOUT, STAGE].astype(np.int64)

    @property
    def maturation_age(self) -> float:
        """The age on becoming adult; infinite if that never happens."""
        adult = self.panels[self.stages >= self.model.adult_stage]
        return float(adult[0, AGE, 0]) if len(adult) else math.inf

    def totals(self, row: int = lifetime.HEADS) -> tuple[float, float]:
        """The integral of survival, times a rate if given, over juvenile and over adult life."""
        return lifetime.totals(self.panels, self.ending, self.model.adult_stage, row)

    def table(self, ages: ArrayLike) -> LifeTable:
        """Interpolate at any ages. Beyond the end of life, size stays as it was."""
        at = np.atleast_1d(np.asarray(ages, dtype=float))
        if not len(self.panels):
            stage = np.zeros(at.shape, dtype=np.int64)
            return LifeTable(np.full(at.shape, self.model.birth_size), np.zeros(at.shape), stage)
        index = np.maximum(np.searchsorted(self.panels[:, AGE, 0], at) - 1, 0)
        start = self.panels[index, :, 0]
        length = self.panels[index, ABOUT, LENGTH]
        finite = np.where(np.isfinite(length) & (length > 0), length, 0.0)
        within = np.minimum(at - start[:, AGE], finite)
        weights = quadrature.integration(within / np.where(finite > 0, finite, 1.0))
        gain, hazard = (
            finite * np.sum(weights * self.panels[index, row, 1:END], axis=1)
            for row in (rates.GROWTH, rates.MORTALITY)
        )
        beyond = at - start[:, AGE] - within
        hazard += beyond * self.panels[index, rates.MORTALITY, END]
        alive = at <= self.model.max_age
        if self.ending in (life_history.STARVED, life_history.STARVED_AT_BOUNDARY):
            alive &= at <= self.panels[-1, AGE, END]
        survival = np.where(alive, start[:, SURVIVAL] * np.exp(-hazard), 0.0)
        return LifeTable(start[:, SIZE] + gain, survival, self.stages[index])


def life_history_at(
    model: SizeModel, resource: float, purpose: int = life_history.FOR_ROOTS
) -> LifeHistory:
    """Follow a newborn at constant food, at time 0 and with nobody else about."""
    table = rates.rate_table(model)
    found = life_history.follow(table.addresses, model.environment(), float(resource), purpose, 0.0)
    return LifeHistory(model, resource, *found)


def life_table(model: SizeModel, resource: float, ages: ArrayLike) -> LifeTable:
    """Size, survival and stage at the given ages, at constant food."""
    return life_history_at(model, resource).checked().table(ages)


def free_resource(model: SizeModel) -> float:
    """The resource without consumers: infinite if it grows for ever, 0 if it never grows."""
    table = rates.rate_table(model)
    return rates.highest_resource(table.addresses, model.environment())


def viable_resource(model: SizeModel) -> float | None:
    """The least food at which a newborn replaces itself, whatever the supply."""
    table = rates.rate_table(model)
    zeros = break_even.scan(table.addresses, model.environment(), math.inf)[0]
    return next((zero for zero in zeros if not math.isnan(zero)), None)


def minimum_food(model: SizeModel) -> float | None:
    """The least constant food at which a newborn lives to mature; None if food does not decide."""
    table, env = rates.rate_table(model).addresses, model.environment()

    def matures(resource: float) -> bool:
        panels = life_history.follow(table, env, resource, life_history.FOR_OFFSPRING, 0.0)[0]
        return len(panels) > 0 and panels.item(-1, ABOUT, STAGE) >= model.adult_stage

    free = free_resource(model)
    scale = free if 0 < free < math.inf else 1.0
    high = next((level for level in scale * 10.0 ** np.arange(10) if matures(level)), None)
    if high is None:
        return None
    low = next((level for level in high * 0.1 ** np.arange(1, 13) if not matures(level)), None)
    if low is None:
        return None
    while high - low > 1e-10 * high:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if matures(middle) else (middle, high)
    # Where any food is enough given time, the limit found is only where the last survivor dies.
    if life_history_at(model, low, life_history.FOR_OFFSPRING).ending == life_history.FADED:
        return None
    return float(high)
