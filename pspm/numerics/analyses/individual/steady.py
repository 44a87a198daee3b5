"""From one life to the equilibrium: lifetime offspring against food, and the sizes present."""

import math
from dataclasses import dataclass

import numpy as np

from pspm.models import Model, ModelError, NotCoveredError
from pspm.models.presentation import LOG_SLIDER_RATIO
from pspm.numerics.analyses.stability import equilibrium
from pspm.numerics.core import Capability, Floats, Result, Table
from pspm.numerics.engines import engine_for
from .course import life_course, usual_food

_LEVELS, _CLASSES = 121, 80
#: The curve reaches this factor beyond the food levels of interest.
_MARGIN = 4.0


@dataclass(frozen=True, eq=False)
class OffspringCurve(Result):
    """Lifetime offspring against constant food. It is 1 at each of the `equilibria`.

    `highest` is the resource without consumers: they can invade if the curve is above 1 there.
    """

    model: Model
    resource: Floats
    offspring: Floats
    equilibria: tuple[float, ...]
    highest: float

    def table(self) -> Table:
        """One row for each food level."""
        return {"resource": self.resource, "lifetime_offspring": self.offspring}


@dataclass(frozen=True, eq=False)
class SizeDistribution(Result):
    """The numbers in each size class at equilibrium.

    Those that no longer grow at all are apart: `resting_number` of them, at `resting_size`.
    """

    model: Model
    edges: Floats
    numbers: Floats
    log: bool
    resting_size: float
    resting_number: float
    maturation_size: float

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


def offspring_curve(model: Model) -> OffspringCurve:
    """Lifetime offspring over the food levels that matter."""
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


def size_distribution(model: Model) -> SizeDistribution | None:
    """The size distribution at equilibrium, or None in Region I."""
    if reason := engine_for(model).lacks(Capability.EQUILIBRIA):
        raise NotCoveredError(reason)
    steady = equilibrium(model)
    if steady is None:
        return None
    life = life_course(model, steady.resource)
    # Between two ages survival is as good as exponential; the last age stands for all beyond it.
    drop = -np.diff(np.log(life.survival))
    mean = np.divide(-np.expm1(-drop), drop, out=np.ones_like(drop), where=drop > 0)
    counts = steady.birth_rate * np.diff(life.age) * life.survival[:-1] * mean
    missing = steady.total - counts.sum()
    if abs(missing) > 1e-2 * steady.total:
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
    mature = engine_for(model).individual().maturation_size
    return SizeDistribution(model, edges, numbers, log, *at_rest, mature)
