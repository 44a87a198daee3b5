"""The course of one life at constant food, for either kind of model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model, ModelError, SizeModel
from pspm.models.errors import shorten
from pspm.models.stages.stage_model import StageModel
from pspm.models.tree import evaluate
from pspm.numerics.linear import collocation, equilibrium, free_resource, life_history
from pspm.numerics.linear.life import live
from pspm.numerics.linear.quadrature import END
from pspm.numerics.linear.rates import MORTALITY
from pspm.numerics.result import Result, Table
from pspm.numerics.stages.analysis import StageAnalysis

Floats = NDArray[np.float64]
COLUMNS = ("age", "size", "survival", "growth", "mortality", "fecundity", "ingestion")

#: A life with no end is followed until this share of those who reach its last stage are left.
_LEFT = 1e-4
_POINTS = 400
#: A stage model's animals that would take this many life spans to leave a stage never do.
_NEVER = 200.0


@dataclass(frozen=True, eq=False)
class LifeCourse(Result):
    """One individual from birth. An age at which a stage begins comes twice: before and after.

    `offspring` is the lifetime total, and `maturation_age` is infinite if it never matures.
    """

    model: Model
    resource: float
    offspring: float
    maturation_age: float
    age: Floats
    size: Floats
    survival: Floats
    growth: Floats
    mortality: Floats
    fecundity: Floats
    ingestion: Floats

    def table(self) -> Table:
        """One row for each age."""
        return {name: getattr(self, name) for name in COLUMNS}


def usual_food(model: Model) -> float:
    """The resource at equilibrium; failing that, without consumers; failing that, 1."""
    try:
        steady = equilibrium(model)
    except ModelError:
        steady = None
    level = steady.resource if steady else highest_food(model)
    return level if 0 < level < math.inf else 1.0


def highest_food(model: Model) -> float:
    """The resource without consumers, which is infinite if it grows for ever."""
    if isinstance(model, SizeModel):
        return free_resource(model)
    assert isinstance(model, StageModel)
    return StageAnalysis(model).free_resource()


def life_course(model: Model, resource: float | None = None) -> LifeCourse:
    """Size, survival and rates through life at constant food, by default that of the equilibrium.

    Rates that depend on time or on the population are taken at time 0 and with nobody else about.
    For a stage model this is the life that its rates imply.
    """
    if resource is None:
        resource = usual_food(model)
    if isinstance(resource, bool) or not isinstance(resource, Real) or not 0 <= resource < math.inf:
        raise ModelError(f"must be a finite number, 0 or more, not {shorten(resource)}", "resource")
    food = float(resource)
    if isinstance(model, SizeModel):
        maturation_age, pieces = _size_course(model, food)
    elif isinstance(model, StageModel):
        maturation_age, pieces = _stage_course(model, food)
    else:
        raise ModelError(f"must be a model from pspm.model(), not {shorten(model)}", "model")
    columns = np.concatenate([np.empty((len(COLUMNS), 0)), *pieces], axis=1)
    return LifeCourse(model, food, lifetime_offspring(model, food), maturation_age, *columns)


def lifetime_offspring(model: Model, resource: float) -> float:
    """Expected offspring of a newborn at constant food; NaN if that cannot be computed."""
    if isinstance(model, StageModel):
        reached, offspring = 1.0, 0.0
        for loss, maturation, reproduction, *_ in _stages(model, resource):
            offspring += reached * reproduction / loss
            reached *= maturation / loss
        return offspring
    assert isinstance(model, SizeModel)
    life = live(model, resource, life_history.FOR_VERDICT)
    if life.ending >= life_history.NOT_FINITE:
        return math.nan
    if model.pulse_interval is None or not len(life.panels):
        return max(life.offspring, 0.0)
    last = life.panels[-1]
    end = last[collocation.AGE, END]
    if life.ending == life_history.TAIL:
        end -= 4 * math.log(_LEFT) / last[MORTALITY, 0]
    ages = np.arange(1, min(end / model.pulse_interval + 1, 1e6)) * model.pulse_interval
    table, env = life.table(ages), model.environment(resource)
    return sum(
        float(
            np.sum(
                table.survival * evaluate(stage.fecundity, env, table.size, ages),
                where=table.stage == k,
            )
        )
        for k, stage in enumerate(model.rates.stages)
    )


def _size_course(model: SizeModel, resource: float) -> tuple[float, list[Floats]]:
    life = live(model, resource).checked()
    starts, stages = life.panels[:, collocation.AGE, 0], life.stages
    if not len(starts):
        return math.inf, []
    last = life.panels[-1]
    survivals = life.panels[:, collocation.SURVIVAL]
    enough = _LEFT * survivals[stages == stages[-1]][0, 0]
    end = last[collocation.AGE, END]
    if survivals[-1, END] < enough and end < model.max_age:
        end = life.panels[np.argmax(survivals[:, END] < enough), collocation.AGE, END]
    elif life.ending == life_history.TAIL:
        end += math.log(survivals[-1, 0] / enough) / last[MORTALITY, 0]
    end, env, pieces = min(end, model.max_age), model.environment(resource), []
    for k in np.unique(stages):
        first = starts[stages == k][0]
        stop = min(starts[stages > k], default=end)
        # The panels lie close together wherever something happens quickly.
        within = life.panels[stages == k, collocation.AGE].ravel()
        ages = np.union1d(np.linspace(first, stop, _POINTS), within[within < stop])
        table, stage = life.table(ages), model.rates.stages[k]
        # Interpolation leaves rounding in a newborn's size, which makes a tiny size of a size of 0.
        table.size[ages == 0] = model.birth_size
        rates = [evaluate(getattr(stage, rate), env, table.size, ages) for rate in COLUMNS[3:]]
        pieces.append(np.array(np.broadcast_arrays(ages, table.size, table.survival, *rates)))
    return life.maturation_age, pieces


def _stages(model: StageModel, resource: float) -> Iterator[tuple[float, ...]]:
    """For each stage: loss, maturation, reproduction, intake and duration."""
    env = model.environment(resource)
    for group, count in zip(model.description.groups, model.counts, strict=True):
        rates = tuple(float(evaluate(each, env)) for each in (*group[:4], group.duration))
        yield from [rates] * count


def _stage_course(model: StageModel, resource: float) -> tuple[float, list[Floats]]:
    sizes, pieces = model.stage_sizes, []
    age, survival, maturation_age = 0.0, 1.0, math.inf
    for k, (loss, maturation, reproduction, intake, duration) in enumerate(
        _stages(model, resource)
    ):
        maturation_age = age if k == model.adult_stage else maturation_age
        stays = (
            k == len(sizes) - 1
            or not maturation > math.exp(-_NEVER) * loss
            or duration * loss > _NEVER
        )
        if stays:
            pace, mortality = 0.0, loss
        else:
            pace = math.log(sizes[k + 1] / sizes[k]) / duration
            mortality = pace - math.log(maturation / loss) / duration
        spent = np.linspace(
            0, -math.log(_LEFT) / loss if stays else duration, max(_POINTS // len(sizes), 2)
        )
        size, alive = sizes[k] * np.exp(pace * spent), survival * np.exp(-mortality * spent)
        mass = model.mass(size)
        rates = (pace * size, mortality, reproduction * mass / model.mass(sizes[:1]), intake * mass)
        pieces.append(np.array(np.broadcast_arrays(age + spent, size, alive, *rates)))
        if stays:
            break
        age, survival = age + duration, alive[-1]
    return maturation_age, pieces
