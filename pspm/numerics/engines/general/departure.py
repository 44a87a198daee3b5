"""The first point of a curve on which an absent species appears."""

import math

import numpy as np

from .balance import VALUE, fill_totals
from .equations import ROUGH, Equations, Precision, Solution
from .newton import LEAST_SIGNED

#: What rounding can leave of a signed variable that is 0, and of a relative change that is none.
_NOUGHT, _NO_CHANGE = 1e-11 * LEAST_SIGNED, 1e-13
_LONGEST_JUMP = 1e6


def departure(
    equations: Equations, resident: Solution, k: int, effect: float, precision: Precision
) -> Solution | None:
    """With an absent species at the density at which it has about this relative effect.

    Along a parameter the place moves so that the species is in balance. Otherwise its equation is
    dropped. If the effect levels off or jumps, the density is one at which it is still linear. None
    if it never has an effect, or no such solution is found.
    """
    members, moving = resident.members | {k}, bool(equations.spans)
    problem = equations.problem(members, dropped=None if moving else k, held=k, moving=moving)
    shares = equations.composition(resident.point, k)
    rare = 0.0 if moving else _prospects(equations, resident, k, precision)
    scale = 1.0 if equations.is_population(k) else abs(rare)
    was_there = np.append(equations.active(resident.members), np.ones(len(equations.spans), bool))
    # A signed variable may be in very small units. Only at 0 does it have no size of its own.
    signed = np.where(abs(resident.point[: equations.size]) > _NOUGHT, 0.0, LEAST_SIGNED)

    def trial(density: float) -> tuple[Solution | None, float]:
        guess = resident.point.copy()
        guess[equations.own[k]] = density * shares
        fill_totals(problem, guess, ROUGH.accuracy)
        if (found := equations.solve(guess, members, precision, 15, problem)) is None:
            return None, math.inf
        change = equations.distance(found.point * was_there, resident.point, signed)
        if scale and math.isfinite(rare) and not moving:
            change = max(change, abs(_prospects(equations, found, k, precision) - rare) / scale)
        return found, change

    low, high, density = 0.0, math.inf, 1e-12
    weaker: list[tuple[float, Solution]] = []  # by rising density, with the effect per density
    while 1e-60 < density < 1e40 and high > 1.5 * low:
        found, change = trial(density)
        if 0.2 * effect < change < 2 * effect:
            if moving or trial(density / 3)[1] <= change:
                return found
            change = math.inf  # the effect has risen and fallen again
        if found and _NO_CHANGE < change < effect:
            weaker.append((change / density, found))
        low, high = (density, high) if change < effect else (low, density)
        density *= min(max(effect / (change + 1e-300), 1 / _LONGEST_JUMP), _LONGEST_JUMP)
        if not low < density < high:
            density = math.sqrt(low * high)
    steepest = max((slope for slope, _ in weaker), default=0.0)
    return next((found for slope, found in reversed(weaker) if slope > steepest / 2), None)


def _prospects(equations: Equations, at: Solution, k: int, precision: Precision) -> float:
    """The log of a population's R0, which unlike `Equations.growth` never levels off; else that."""
    is_absent = k not in at.members
    if equations.is_population(k):
        found = equations.balance(at.point, precision, absent=is_absent, slopes=False)
        offspring = float(found[equations.own[k][0], VALUE])
        return math.log(offspring) if offspring > 0 else -math.inf
    if is_absent:
        return float(equations.growth(at.point, [k], precision)[0])
    return equations.imbalance(at.point, k, precision)
