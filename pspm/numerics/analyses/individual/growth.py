"""A population in a fixed environment: its growth rate, its stable sizes, and sensitivities."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.core import Equilibrium, Floats, Progress, Result, Table
from pspm.numerics.core.arguments import finite
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.renewal import Environment, LifeSums, Renewal
from pspm.numerics.engines import engine_for
from .course import checked_population, environment_of, refuse_community_arguments, usual_food
from .differences import log_slopes
from .steady import SizeDistribution, classed, size_at_maturation

_STEP = 1e-5  # the relative change of a parameter; a lifetime sum has about twelve digits
_SOLVED, _MOST_STEPS = 1e-11, 200  # for ln L
_FIRST_RATE = 1e-9  # where nobody dies, so that the sums diverge without a discount


@dataclass(frozen=True, eq=False)
class PopulationGrowth(Result):
    """How a population grows while its environment is held fixed.

    Attributes:
        rate: The root r of the Euler–Lotka equation; −∞ if fewer than 1e-20 live to reproduce.
        offspring: Lifetime offspring, R0, which is above 1 exactly if `rate` is above 0.
        generation_time: The mean age of mothers.
        sizes: The stable size distribution, as shares; `adult_share` and `mean_size` are its own.
            It is None for a stage model, with pulses, and without offspring.
        sensitivities: For "rate" dr / d ln p, and for those two d ln y / d ln p, for each of
            `parameters`. NaN where one cannot be computed.
    """

    model: Model
    environment: Mapping[str, float]
    rate: float
    offspring: float
    generation_time: float
    adult_share: float
    mean_size: float
    sizes: SizeDistribution | None
    parameters: tuple[str, ...]
    sensitivities: Mapping[str, Floats]

    def table(self) -> Table:
        """One row for each parameter."""
        own = {f"{name}_sensitivity": column for name, column in self.sensitivities.items()}
        return {"parameter": self.parameters, **own}


def growth_rate(
    renewal: Renewal, environment: Environment, guess: float = 0.0
) -> tuple[float, LifeSums]:
    """The root of ln L(r) by Newton's method, with the sums there.

    That function is convex and falls, so only a step from the right can overshoot, perhaps to
    where L diverges. If L jumps from there to below 1, the rate is where it does.
    """
    low, high, rate, known = -math.inf, math.inf, guess, None
    for _ in range(_MOST_STEPS):
        sums = renewal.sums(environment, rate)
        if math.isnan(sums.offspring):
            break
        if not sums.offspring and not rate:
            return -math.inf, sums
        low, high = (rate, high) if sums.offspring > 1 else (low, rate)
        aim = math.nan
        if 0 < sums.offspring < math.inf:
            known, gap = (rate, sums), math.log(sums.offspring)
            if abs(gap) < _SOLVED:
                return known
            aim = rate + gap / sums.generation
        if known and (high - low) * known[1].generation < _SOLVED:
            return known
        middle = (low + high) / 2 if high < math.inf else max(4 * rate, _FIRST_RATE)
        rate = aim if low < aim < high else middle if low > -math.inf else 0.0
    raise AccuracyError("a life cannot be followed in this environment, so there is no growth rate")


def population_growth(
    model: Model,
    resource: float | None = None,
    *,
    population: str | None = None,
    environment: Mapping[str, float] | None = None,
    at: Equilibrium | None = None,
    progress: Progress | None = None,
) -> PopulationGrowth:
    """The growth rate in a fixed environment, the stable size distribution, and sensitivities.

    The arguments are those of `life_course`. At an equilibrium's own environment the rate is 0.
    """
    index, name = 0, ""
    if has_one_consumer(model):
        refuse_community_arguments(population=population, environment=environment, at=at)
        held = {"resource": usual_food(model) if resource is None else finite(resource, "resource")}
    else:
        index = checked_population(model, population)
        name = model.system.populations[index].name
        held = environment_of(model, index, environment, at, resource)
    renewal = engine_for(model).renewal(index)
    rate, sums = growth_rate(renewal, held)
    sizes = None
    if math.isfinite(rate) and sums.number < math.inf:
        with suppress(ModelError):  # sizes that cannot be resolved leave the rate as it is
            life = renewal.course(held, rate)
            shares = classed(life, 1 / sums.number, 1.0, size_at_maturation(life), name)
            sizes = replace(shares, model=model)
    names = tuple(each for each in renewal.traits if not model.parameters[each].integer)
    slopes = np.full((len(names), 3), math.nan)
    if math.isfinite(rate):

        def measure(there: Model) -> Floats:
            return _measures(*growth_rate(engine_for(there).renewal(index), held, rate))

        slopes = log_slopes(model, names, measure, _measures(rate, sums), _STEP, progress)
    return PopulationGrowth(
        model,
        held,
        rate,
        renewal.offspring(held),
        sums.generation,
        sums.adult_share,
        sums.mean_size,
        sizes,
        names,
        dict(zip(("rate", "adult_share", "mean_size"), slopes.T, strict=True)),
    )


def _measures(rate: float, sums: LifeSums) -> Floats:
    shares = (sums.adult_share, sums.mean_size)
    return np.array([rate, *(math.log(each) if each > 0 else math.nan for each in shares)])
