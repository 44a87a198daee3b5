"""Newton's method for the equations of `balance`, made to converge from far away.

A species' rate is divided by its density, so that the equation stays regular as that goes to 0 and
does not hold merely because it has. Whatever is positive is solved for by relative steps. For each
unknown place there is a linear constraint on the places and on asinh(x / scale).

In a *stunted* population, growth all but stops short of maturation. At a distance ε from the food
at which nobody matures, R0 goes as a power ε^p, so steps are taken in that power.
"""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.methods.dense import eliminate
from .balance import DENSITY, GROSS, SIGNED, SLOPES, TINY, TOTAL, UNSIGNED, VALUE, Problem, balance
from .formulas import FELT
from .life import Accuracy

SOLVED, FAILED, SINGULAR = range(3)
#: A signed variable is solved for relative to its size, or to this if it is smaller.
LEAST_SIGNED = 1e-3
#: The step in a place for its derivative, and the longest that Newton's method takes.
_DIFFERENCE, _LONGEST_PLACE_STEP = 1e-7, 0.2
#: The most by which one step changes the log of a density, downwards and upwards.
_LONGEST_FALL, _LONGEST_RISE = 3.0, 8.0
#: Added to the diagonal of a singular system, whose rows are of size 1.
_REGULARISER = 1e-12
_HUGE = 1e80
#: A population is stunted if the log of R0 changes so much faster than that of some unknown.
STUNTED = 50.0
#: For such a one: the first guess at p, the most by which a step lowers log ε, and the relative
#: step back from where nobody matures.
_FIRST_POWER, _STEEPEST_STEP, _FIRST_RESCUE = 0.3, 4.0, 0.02
_SPARE_ITERATIONS = 20
#: The rounding of an unknown, and the most that may be left of log R0 because of it.
_ROUNDING, _NOISIEST = 1e-15, 2e-5


@jit(inner=True, forceinline=False, _nrt=False)
def _is_relative(kind: int, x: float, row: Floats) -> bool:
    """Whether an unknown is certainly positive."""
    if kind == TOTAL:
        return bool(x > 0 and row[VALUE] > 0 and row[VALUE] > (1 - 1e-9) * row[GROSS])
    return kind != SIGNED


@jit(inner=True, forceinline=False, _nrt=False)
def _residual(
    problem: Problem, k: int, x: float, row: Floats, value: float
) -> tuple[float, float, float]:
    """An equation's residual at this VALUE, and its derivatives by VALUE and by its own unknown."""
    kind = problem.kinds[k]
    if k >= len(problem.kinds) - len(problem.plan.shapes):
        return math.log(value) if value > 0 else np.nan, 1 / value, 0.0
    if kind == TOTAL and _is_relative(kind, x, row):
        return math.log(value / x) if value > 0 else np.nan, 1 / value, -1 / x
    if kind == TOTAL:
        return value - x, 1.0, -1.0
    return (value / x, 1 / x, -value / x / x) if kind == DENSITY else (value, 1.0, 0.0)


@jit(inner=True, forceinline=False, _nrt=False)
def _steepness(jacobian: Floats, k: int) -> float:
    most = 0.0
    for j in range(len(jacobian)):
        most = max(most, abs(jacobian[k, j]))
    return most


@jit(inner=True)
def _by_place(
    problem: Problem, point: Floats, accuracy: Accuracy, found: Floats, j: int, jacobian: Floats
) -> None:
    """Column j by a difference, over a step that changes no R0 by much."""
    size, place, last = len(problem.kinds), point[j], len(point)
    step = _DIFFERENCE
    for k in range(size - len(problem.plan.shapes), size):
        step = min(step, max(1e-3 / _steepness(jacobian, k), 100 * _ROUNDING))
    point[j] += step if place < 0.5 else -step
    moved, step = balance(problem, point, accuracy, False), point[j] - place
    point[j] = place
    for k in range(size):
        if problem.rows[k]:
            residual = _residual(problem, k, point[k], found[k], moved[k, VALUE])[0]
            jacobian[k, j] = (residual - jacobian[k, last]) / step


@jit(inner=True)
def _linearise(
    problem: Problem, point: Floats, accuracy: Accuracy, jacobian: Floats, units: Floats
) -> Floats:
    """Fill in [row, unknown in its units and then the residual], each row at most 1 in size."""
    size, last = len(problem.kinds), len(point)
    found = balance(problem, point, accuracy, True)
    leader = problem.dropped[0] if len(problem.dropped) else -1
    for k in range(size):
        least = LEAST_SIGNED if problem.kinds[k] == SIGNED else TINY
        is_gross = problem.kinds[k] == TOTAL and not _is_relative(TOTAL, point[k], found[k])
        units[k] = max(abs(point[k]), found[k, GROSS] if is_gross else 0.0, least)
    for k in range(size):
        if problem.rows[k] or k == leader:
            residual, by_value, by_own = _residual(problem, k, point[k], found[k], found[k, VALUE])
            jacobian[k, last] = residual
            for j in range(size):
                slope = by_value * found[k, SLOPES + j] + (by_own if j == k else 0.0)
                jacobian[k, j] = slope * units[j] if problem.columns[j] else 0.0
    for k in problem.dropped[1:]:
        for j in range(last + 1):
            jacobian[k, j] -= jacobian[leader, j]
    for j in range(size, last):
        if problem.columns[j]:
            _by_place(problem, point, accuracy, found, j, jacobian)
    return found


@jit(inner=True, forceinline=False, _nrt=False)
def _assemble(
    problem: Problem, point: Floats, units: Floats, jacobian: Floats, planes: Floats, system: Floats
) -> bool:
    """Newton's equations with each row scaled to size 1. False if they are not finite."""
    size, last, row = len(problem.kinds), len(point), 0
    for k in range(size + len(planes)):
        if k < size and not problem.rows[k]:
            continue
        column, most = 0, 1e-300
        residual = jacobian[k, last] if k < size else -planes[k - size, last]
        for j in range(last):
            slope = jacobian[k, j] if k < size else planes[k - size, j]
            if k >= size and slope and j < size:
                residual += slope * math.asinh(point[j] / problem.scales[j])
                slope *= units[j] / math.hypot(point[j], problem.scales[j])
            elif k >= size:
                residual += slope * point[j]
            if not abs(slope + residual) < np.inf:
                return False
            if problem.columns[j]:
                system[row, column], most, column = slope, max(most, abs(slope)), column + 1
        system[row, column] = -residual
        for j in range(column + 1):
            system[row, j] /= most
        row += 1
    return True


@jit(inner=True, forceinline=False, _nrt=False)
def _moved(kind: int, x: float, unit: float, step: float, row: Floats) -> float:
    """An unknown after a step. Far from the solution, each kind moves as its equation suits."""
    if kind == TOTAL and row[GROSS] == 0:
        return 0.0
    if not _is_relative(kind, x, row):
        return x + unit * step
    if kind == UNSIGNED and step > -1 - 1e-9:
        return unit * (1 + step) if 1 + step > 1e-12 else 0.0
    if step > 0:
        return x * min(1 + step, math.exp(_LONGEST_RISE))
    return x * math.exp(max(step, -_LONGEST_FALL))


@jit(inner=True, forceinline=False, _nrt=False)
def _advance(
    problem: Problem, point: Floats, units: Floats, found: Floats, system: Floats
) -> float:
    """Take the step in the last column of the solved system, and give its relative length."""
    row, length, size = 0, 0.0, len(problem.kinds)
    for j in range(len(point)):
        if problem.columns[j]:
            step, before, row = system[row, len(system)], point[j], row + 1
            if j < size:
                point[j] = _moved(problem.kinds[j], before, units[j], step, found[j])
            else:
                point[j] += min(max(step, -_LONGEST_PLACE_STEP), _LONGEST_PLACE_STEP)
            if not abs(point[j]) < _HUGE:
                return np.nan
            length = max(length, abs(step) if point[j] or before else 0.0)
    return length


@jit(inner=True, forceinline=False, _nrt=False)
def _back_off(problem: Problem, point: Floats, before: Floats) -> None:
    for j in range(len(point)):
        is_positive = j < len(problem.kinds) and min(point[j], before[j]) > 0
        point[j] = math.sqrt(point[j] * before[j]) if is_positive else (point[j] + before[j]) / 2


@jit(inner=True, forceinline=False, _nrt=False)
def _solve_singular(system: Floats) -> bool:
    """A step towards a continuum of solutions. False if the equations contradict each other."""
    size = len(system)
    for k in range(size):
        system[k, k] += _REGULARISER * (1 + k / size)
    is_solved = abs(eliminate(system, size, size + 1)) > 0
    for k in range(size):
        is_solved = is_solved and abs(system[k, size]) < 1e-3 / _REGULARISER
    return bool(is_solved)


@jit(inner=True, forceinline=False, _nrt=False)
def _in_powers(jacobian: Floats, k: int, memory: Floats) -> float:
    """Put a stunted population's residual in terms of ε. Gives what rounding does not explain.

    `memory` holds the last residual and slope, and p. Since the slope goes as 1 / ε, they give p.
    """
    residual, slope = jacobian[k, -1], _steepness(jacobian, k)
    if slope > STUNTED:
        power = (memory[0] - residual) / math.log(slope / memory[1]) if memory[1] > STUNTED else 0.0
        if 1e-3 < power < 100 and abs(math.log(slope / memory[1])) > 0.05:
            memory[2] = power
        fall = min(max(residual / memory[2], -_LONGEST_RISE), _STEEPEST_STEP)
        jacobian[k, -1] = -memory[2] * math.expm1(-fall)
    memory[0], memory[1] = residual, slope
    return float(abs(residual) - _ROUNDING * slope)


@jit(inner=True, forceinline=False, _nrt=False)
def _is_noisy(problem: Problem, memory: Floats) -> bool:
    """Whether some ε is too small for floating-point numbers to resolve."""
    for k in range(len(memory) - len(problem.plan.shapes), len(memory)):
        if _ROUNDING * memory[k, 1] > _NOISIEST:
            return True
    return False


@jit(inner=True)
def _rescue(
    problem: Problem, point: Floats, accuracy: Accuracy, found: Floats, step: float
) -> bool:
    """If a population has no offspring, change one unknown by so much that it has."""
    size = len(problem.kinds)
    felt = size - len(problem.plan.shapes)
    for k in range(felt, size):
        if not (problem.rows[k] and found[k, VALUE] == 0):
            continue
        for trial in range(2 * problem.plan.shapes[k - felt, FELT]):
            j = problem.plan.felt[k - felt, trial >> 1]
            before = point[j]
            point[j] *= 1 - step if trial & 1 else 1 + step
            if problem.columns[j] and balance(problem, point, accuracy, False)[k, VALUE] > 0:
                return True
            point[j] = before
    return False


@jit
def newton(
    problem: Problem, point: Floats, planes: Floats, accuracy: Accuracy, within: float, most: int
) -> tuple[int, int, Floats, Floats]:
    """Move the point until a step is shorter than `within`, in at most so many iterations.

    Each row of `planes` is a constraint's normal, and then its value. Gives the outcome, the
    iterations, and the `jacobian` and `units` of `_linearise` before the last step. Those that a
    stunted population needs are not counted.
    """
    size, unknowns = len(problem.kinds), 0
    for is_free in problem.columns:
        unknowns += is_free
    jacobian, units = np.zeros((size, len(point) + 1)), np.ones(len(point))
    system, before = np.empty((unknowns, unknowns + 1)), point.copy()
    memory, counted, length, is_stunted = np.full((size, 3), _FIRST_POWER), 0, np.nan, False
    for _ in range(most + _SPARE_ITERATIONS * (most > 1)):
        counted += not (is_stunted and counted > 2)
        if counted > most:
            break
        found, left = _linearise(problem, point, accuracy, jacobian, units), 0.0
        for k in range(size - len(problem.plan.shapes), size):
            if problem.rows[k] and abs(jacobian[k, -1]) < np.inf:
                left = max(left, _in_powers(jacobian, k, memory[k]))
                is_stunted |= memory[k, 1] > STUNTED
        if not _assemble(problem, point, units, jacobian, planes, system):
            step = min(0.3 * length, _FIRST_RESCUE) if length > 0 else _FIRST_RESCUE
            if (is_stunted or not length > 0) and _rescue(problem, point, accuracy, found, step):
                continue
            if not length > 0:
                break
            _back_off(problem, point, before)
            continue
        if unknowns and not abs(eliminate(system, unknowns, unknowns + 1)) > 0:
            _assemble(problem, point, units, jacobian, planes, system)
            if not _solve_singular(system):
                return SINGULAR, counted, jacobian, units
        for j in range(len(point)):
            before[j] = point[j]
        length = _advance(problem, point, units, found, system)
        if length < within and 0.1 * left < within:
            return FAILED if _is_noisy(problem, memory) else SOLVED, counted, jacobian, units
        if not length < np.inf:
            break
    return FAILED, counted, jacobian, units


@jit
def misfit(jacobian: Floats, felt: int) -> float:
    """The largest residual, in units of what a relative change of 1 could make up for."""
    worst, last = 0.0, jacobian.shape[1] - 1
    for k in range(len(jacobian)):
        size = 1e-200
        for j in range(last):
            size += abs(jacobian[k, j])
        if not size + abs(jacobian[k, last]) < np.inf:
            return np.inf
        worst = max(worst, abs(jacobian[k, last]) / (min(size, STUNTED) if k >= felt else size))
    return worst
