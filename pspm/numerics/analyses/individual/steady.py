"""From one life to the equilibrium: lifetime offspring against food, and the sizes present."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pspm.models import Labels, Model, ModelError, NotCoveredError
from pspm.models.errors import shorten, suggest
from pspm.models.presentation import LOG_SLIDER_RATIO
from pspm.numerics.analyses.stability import checked_equilibrium, equilibria, equilibrium
from pspm.numerics.core import Capability, Equilibrium, Floats, LifeCourse, Result, Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for
from .course import (
    checked_population,
    environment_of,
    life_course,
    refuse_community_arguments,
    usual_food,
)

_LEVELS, _CLASSES = 121, 80
#: The curve reaches this factor beyond the food levels of interest.
_MARGIN = 4.0


@dataclass(frozen=True, eq=False)
class OffspringCurve(Result):
    """Lifetime offspring against constant food. It is 1 at each of the `equilibria`.

    `highest` is the resource without consumers: they can invade if the curve is above 1 there.
    In a community, `resource` holds the levels of the variable or total named `over`.
    """

    model: Model
    resource: Floats
    offspring: Floats
    equilibria: tuple[float, ...]
    highest: float
    over: str = "resource"

    def table(self) -> Table:
        """One row for each food level."""
        return {self.over: self.resource, "lifetime_offspring": self.offspring}


@dataclass(frozen=True, eq=False)
class SizeDistribution(Result):
    """The numbers in each size class at equilibrium.

    Those that no longer grow at all are apart: `resting_number` of them, at `resting_size`.
    In a population without states, age stands for size.
    """

    model: Model
    edges: Floats
    numbers: Floats
    log: bool
    resting_size: float
    resting_number: float
    maturation_size: float
    population: str = ""

    @property
    def labels(self) -> Labels:
        """Names and units for this population."""
        return self.model.labels_of(self.population)

    def table(self) -> Table:
        """One row for each class, and a last one of no width for those at rest."""
        extra = [self.resting_size] * (self.resting_number > 0)
        return {
            "from_size": [*self.edges[:-1], *extra],
            "to_size": [*self.edges[1:], *extra],
            "number": [*self.numbers, *[self.resting_number] * len(extra)],
        }


def food_range(model: Model) -> tuple[float, float]:
    """Food levels that take in the equilibrium and the resource without consumers."""
    usual, highest = usual_food(model), engine_for(model).individual().highest_resource()
    return usual / _MARGIN, _MARGIN * (highest if usual < highest < math.inf else usual)


def felt_range(model: Model, name: str, usual: Mapping[str, float]) -> tuple[float, float]:
    """In a community, the levels of a variable or total that are worth a look.

    They take in its `usual` level and that of `equilibria`. The range starts at 0 if any of those
    is 0, and is otherwise meant for a log scale, unless the quantity is signed.
    """
    levels = [usual[name]]
    with suppress(ModelError):
        levels += [each[name] for each in equilibria(model, boundary=True)]
    top = max(map(abs, levels)) or 1.0
    if model.outputs[name].signed or min(levels) < 0:
        return -_MARGIN * top, _MARGIN * top
    if model.outputs[name].kind == "total" or not all(levels):
        return 0.0, _MARGIN / 2 * top
    return min(levels) / _MARGIN, _MARGIN * top


def _community_curve(
    model: Model, index: int, over: str | None, held: Mapping[str, float], at: Equilibrium | None
) -> OffspringCurve:
    population = model.system.populations[index].name
    if not held:
        raise NotCoveredError(f"no rate of {population} depends on the environment")
    if (over := over or next(iter(held))) not in held:
        raise ModelError(f"{population} do not feel {shorten(over)}; {suggest(over, held)}", "over")
    with suppress(ModelError):
        at = at or equilibrium(model)
    is_met = at and population in at.present and all(at[k] == held[k] for k in held if k != over)
    steady = (at[over],) if at and is_met else ()
    low, high = felt_range(model, over, environment_of(model, index, None, at))
    levels = (np.geomspace if low > 0 else np.linspace)(low, high, _LEVELS)
    levels, lives = np.union1d(levels, [*steady, held[over]]), engine_for(model).lives(index)
    offspring = np.array([lives.offspring({**held, over: level}) for level in levels])
    offspring[np.isin(levels, steady)] = 1.0
    return OffspringCurve(model, levels, offspring, steady, math.nan, over)


def offspring_curve(
    model: Model,
    *,
    population: str | None = None,
    over: str | None = None,
    environment: Mapping[str, float] | None = None,
    at: Equilibrium | None = None,
) -> OffspringCurve:
    """Lifetime offspring over the food levels that matter.

    In a community it is `over` one thing that a population feels, by default the first. The other
    arguments hold the rest, as for `life_course`.
    """
    if not has_one_consumer(model):
        index = checked_population(model, population)
        return _community_curve(
            model, index, over, environment_of(model, index, environment, at), at
        )
    refuse_community_arguments(population=population, over=over, environment=environment, at=at)
    individual = engine_for(model).individual()
    try:
        steady = tuple(x.equilibrium.resource for x in engine_for(model).equilibria().interior())
    except ModelError:  # the curve is still of use, and may show why there is no equilibrium
        steady = ()
    low, high = food_range(model)
    low, high = min(low, min(steady, default=low) / 2), max(high, 2 * max(steady, default=0))
    levels = np.union1d(np.geomspace(low, high, _LEVELS), steady)
    offspring = np.array([individual.offspring(level) for level in levels])
    offspring[np.isin(levels, steady)] = 1.0  # by definition; a float may be too coarse to show it
    return OffspringCurve(model, levels, offspring, steady, individual.highest_resource())


def size_distribution(
    model: Model, *, population: str | None = None, at: Equilibrium | None = None
) -> SizeDistribution | None:
    """The size distribution at equilibrium, or None if the population is absent there.

    In a community it is that of a `population`, by default the first, and `at` any equilibrium.
    """
    if not has_one_consumer(model):
        name = model.system.populations[checked_population(model, population)].name
        steady = checked_equilibrium(model, at) or equilibrium(model)
        if steady is None or name not in steady.present:
            return None
        life = life_course(model, population=name, at=steady)
        amounts = steady[f"{name}.birth_rate"], steady[f"{name}.total"]
        return classed(life, *amounts, size_at_maturation(life), name)
    refuse_community_arguments(population=population, at=at)
    if reason := engine_for(model).lacks(Capability.EQUILIBRIA):
        raise NotCoveredError(reason)
    if (steady := equilibrium(model)) is None:
        return None
    mature = engine_for(model).individual().maturation_size
    return classed(life_course(model, steady.resource), steady.birth_rate, steady.total, mature)


def size_at_maturation(life: LifeCourse) -> float:
    """Infinite if it never matures."""
    return float(np.append(life.size, math.inf)[life.age.searchsorted(life.maturation_age)])


def classed(
    life: LifeCourse, birth_rate: float, total: float, mature: float, population: str = ""
) -> SizeDistribution:
    """Those who are born at this rate and lead this life, `total` in all."""
    # Between two ages survival is as good as exponential; the last age stands for all beyond it.
    drop = -np.diff(np.log(life.survival))
    mean = np.divide(-np.expm1(-drop), drop, out=np.ones_like(drop), where=drop > 0)
    counts = birth_rate * np.diff(life.age) * life.survival[:-1] * mean
    missing = total - counts.sum()
    if abs(missing) > 1e-2 * total:
        raise ModelError("animals only just mature here, so their sizes cannot be resolved")
    counts[-1] += max(missing, 0.0)
    resting = (life.growth[:-1] == 0) & (life.growth[1:] == 0)
    low, high = float(life.size.min()), float(life.size.max())
    log = low > 0 and high > LOG_SLIDER_RATIO / 4 * low
    if log and (growing := np.cumsum(counts * ~resting))[-1] > 0:
        # Of the two scales, the one on which the median size lies nearer to the middle.
        median = float(life.size[growing.searchsorted(growing[-1] / 2)])
        places = math.log(median / low) / math.log(high / low), (median - low) / (high - low)
        log = abs(places[0] - 0.5) <= abs(places[1] - 0.5)
    edges = (np.geomspace if log else np.linspace)(low, high, _CLASSES + 1 if high > low else 1)
    small = np.minimum(life.size[:-1], life.size[1:])[~resting]
    width = np.maximum(np.abs(np.diff(life.size))[~resting], 1e-300)
    with np.errstate(over="ignore"):
        below = np.clip((edges[:, None] - small) / width, 0, 1)
    below[-1] = 1.0
    numbers = np.diff(below @ counts[~resting])
    at_rest = float(life.size[-1]), float(counts[resting].sum())
    return SizeDistribution(life.model, edges, numbers, log, *at_rest, float(mature), population)
