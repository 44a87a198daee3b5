"""Whether an absent species increases while rare, in the periodic environment of a cycle.

A trace of a variable is multiplied by the same factor in each period. For a population, a periodic
birth rate b gives offspring at a periodic rate G b, and the spectral radius of that next-generation
operator G is its R0 (Bacaër and Guernaoui 2006). Either log is positive if the species can invade.
"""

import math
from collections.abc import Callable

import numpy as np

from pspm.models.species import Species
from pspm.numerics.core import Floats
from ..ebt.train import Boxcars
from .options import INVASION


def variable_growth(
    species: Species, residents: Floats, after_a_period: Callable[[Floats], Floats]
) -> float:
    """The log of the factor by which a trace grows, given all variables at the cycle's start."""
    own = list(species.variables)

    def multiplied(shares: Floats) -> Floats:
        variables = residents.copy()
        variables[own] = INVASION.trace * shares
        return after_a_period(variables)[own] / INVASION.trace

    return _log_radius(multiplied, len(own))


def population_growth(cars: Boxcars, population: int, means: Floats) -> float:
    """log R0, given the residents' slots as [step of the period, slot]; NaN if lives are too long.

    `cars` must be set to the cycle's parameters and step.
    """
    slot = cars.model.system.tallies[population].birth_rate - cars.rules.first_variable
    around = np.roll(means, 1, axis=0)

    def offspring(births: Floats) -> Floats:
        cars.empty()
        given, before, found = means.copy(), around.copy(), np.zeros(len(means))
        given[:, slot], before[:, slot] = births, np.roll(births, 1)
        parents = born = float(births.sum() * cars.step)
        for _ in range(INVASION.most_steps // len(means) + 1):
            more = cars.replay(given, before, counted=population)
            given[:, slot] = before[:, slot] = 0.0
            found += more
            alive, is_over = cars.number, more.sum() < INVASION.left_out * found.sum()
            parents = parents if is_over else alive
            if alive < INVASION.died_out * born or (is_over and alive <= 0.5 * parents):
                return found
        return found * math.nan

    return _log_radius(offspring, len(means))


def _log_radius(operator: Callable[[Floats], Floats], size: int) -> float:
    """The log of the spectral radius of a positive operator that takes positive vectors only.

    The iterates of the power method span a Krylov space, and its largest Ritz value converges
    even where they do not. Their least and greatest ratio bound it (Collatz and Wielandt).
    """
    vectors, images, estimate = [np.ones(size)], list[Floats](), math.nan
    for _ in range(INVASION.iterations):
        images.append(image := operator(vectors[-1]))
        if not 0 < image.max() < math.inf:
            return math.nan if np.isnan(image).any() else math.copysign(math.inf, image.max() - 1)
        ratios = image / vectors[-1]
        with np.errstate(divide="ignore"):
            low, high = np.log([ratios.min(), ratios.max()]).tolist()
        small = np.linalg.lstsq(np.transpose(vectors), np.transpose(images), rcond=1e-4)[0]
        radius = np.linalg.eigvals(small).real.max()
        last, estimate = estimate, min(max(math.log(radius) if radius > 0 else low, low), high)
        is_clear = low > INVASION.clear or high < -INVASION.clear
        if is_clear or high - low < INVASION.tolerance or abs(estimate - last) < INVASION.tolerance:
            return estimate
        # A little of the last vector keeps every entry positive, and spans the same space.
        vectors.append(image / image.max() + 0.05 * vectors[-1])
    return estimate if low > 0 or high < 0 else math.nan
