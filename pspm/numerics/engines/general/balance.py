"""The equations of an equilibrium, and Newton's method for them.

The unknowns are x = (V, T, b): variables, totals and each population's birth rate. They solve

    rate(E) = 0        T = Σ b W(E)        R0(E) = 1

where R0 is lifetime offspring and W a newborn's lifetime contribution to each total. A species'
rate is divided by its density, so that the equation stays regular as that goes to 0 and does not
hold merely because it has. Whatever is positive is solved for by relative steps.

Up to two parameters may be unknown too, each as its place in a range, with as many linear
constraints on the places and on asinh(x / scale).
"""

import math
from typing import NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Flags, Floats, Integers
from pspm.numerics.core.jit import call, jit
from pspm.numerics.methods.dense import eliminate
from . import formulas
from .formulas import Plan
from .life import DIVERGES, FADES, Accuracy, follow
from .lifetime import lifetime_sums

#: Formulas read this for 0, so that a share such as I / (S + I) has a value.
TINY = 1e-100
#: What an unknown is: the density of a species or a birth rate, or else a variable or a total.
DENSITY, UNSIGNED, SIGNED, TOTAL = range(4)
#: The columns of a balance. They are followed by VALUE's derivative by each unknown.
VALUE, GROSS, SLOPES = range(3)
#: The columns of `Problem.axes`.
SLOT, LOW, HIGH, IS_LOG = range(4)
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


class Problem(NamedTuple):
    """Which equations are solved, and for which unknowns. A point is x and then the places."""

    plan: Plan
    env: Floats  #: the parameters; the rest is overwritten
    room: Floats
    kinds: Integers
    axes: Floats
    scales: Floats
    rows: Flags
    columns: Flags


@jit(inner=True, forceinline=False, _nrt=False)
def _load(problem: Problem, point: Floats) -> None:
    plan, size = problem.plan, len(problem.kinds)
    for k in range(size - len(plan.shapes)):
        problem.env[plan.first + k] = point[k] or TINY
    for k in range(len(problem.axes)):
        slot, low, high, is_log = problem.axes[k]
        place = point[size + k]
        value = low * (high / low) ** place if is_log else low + (high - low) * place
        problem.env[int(slot)] = high if place == 1 else value


@jit
def balance(problem: Problem, point: Floats, accuracy: Accuracy, is_linearised: bool) -> Floats:
    """For each unknown, a row: a variable's rate, a total's Σ b W, or a population's R0.

    GROSS is Σ b W with every weight taken as positive, and for a population its life's status. An
    absent one is followed only if its row is wanted, and has a lower bound on R0 if that diverges.
    """
    plan, env, size = problem.plan, problem.env, len(problem.kinds)
    felt_all = size - len(plan.shapes)
    _load(problem, point)
    found = np.zeros((size, SLOPES + size))
    rates = np.empty((plan.variables, 1 + felt_all, 1))
    call(plan.rates, 1, env, env, env, rates, 0)
    for k in range(plan.variables):
        found[k, VALUE] = rates[k, 0, 0]
        for e in range(felt_all):
            found[k, SLOPES + e] = rates[k, 1 + e, 0]
    for p in range(len(plan.shapes)):
        own = felt_all + p
        births = point[own]
        if not (births or problem.rows[own]):
            continue
        life = follow(plan, p, env, accuracy, problem.room)
        felt = plan.shapes[p, formulas.FELT] if is_linearised and births else 0
        sums = lifetime_sums(life, plan.shapes[p, formulas.STATES], felt)
        is_known = life.status <= (FADES if births else DIVERGES)
        found[own, VALUE], found[own, GROSS] = sums[0, 0] if is_known else np.nan, life.status
        for e in range(felt):
            found[own, SLOPES + plan.felt[p, e]] = sums[0, 1 + e]
        for r in range(1, len(sums) if births else 0):
            row = found[plan.given[p, r - 1]]
            row[VALUE] += births * sums[r, 0] if is_known else np.nan
            row[GROSS] += births * life.gross[r]
            row[SLOPES + own] = sums[r, 0]
            for e in range(felt):
                row[SLOPES + plan.felt[p, e]] += births * sums[r, 1 + e]
    return found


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


@jit(inner=True)
def _linearise(
    problem: Problem, point: Floats, accuracy: Accuracy, jacobian: Floats, units: Floats
) -> Floats:
    """Fill in [row, unknown in its units and then the residual], each row at most 1 in size."""
    size, last = len(problem.kinds), len(point)
    found = balance(problem, point, accuracy, True)
    for k in range(size):
        least = LEAST_SIGNED if problem.kinds[k] == SIGNED else TINY
        is_gross = problem.kinds[k] == TOTAL and not _is_relative(TOTAL, point[k], found[k])
        units[k] = max(abs(point[k]), found[k, GROSS] if is_gross else 0.0, least)
    for k in range(size):
        if problem.rows[k]:
            residual, by_value, by_own = _residual(problem, k, point[k], found[k], found[k, VALUE])
            jacobian[k, last] = residual
            for j in range(size):
                slope = by_value * found[k, SLOPES + j] + (by_own if j == k else 0.0)
                jacobian[k, j] = slope * units[j] if problem.columns[j] else 0.0
    for j in range(size, last):
        place = point[j]
        step = _DIFFERENCE if place < 0.5 else -_DIFFERENCE
        point[j] += step
        moved = balance(problem, point, accuracy, False) if problem.columns[j] else found
        point[j] = place
        for k in range(size):
            if problem.rows[k]:
                residual = _residual(problem, k, point[k], found[k], moved[k, VALUE])[0]
                jacobian[k, j] = (residual - jacobian[k, last]) / step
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


@jit
def newton(
    problem: Problem, point: Floats, planes: Floats, accuracy: Accuracy, within: float, most: int
) -> tuple[int, int, Floats, Floats]:
    """Move the point until a step is shorter than `within`, in at most so many iterations.

    Each row of `planes` is a constraint's normal, and then its value. Gives the outcome, the
    iterations, and the `jacobian` and `units` of `_linearise` before the last step.
    """
    size, unknowns = len(problem.kinds), 0
    for is_free in problem.columns:
        unknowns += is_free
    jacobian, units = np.zeros((size, len(point) + 1)), np.ones(len(point))
    system, before = np.empty((unknowns, unknowns + 1)), point.copy()
    for iteration in range(1, most + 1):
        found = _linearise(problem, point, accuracy, jacobian, units)
        if not _assemble(problem, point, units, jacobian, planes, system):
            if iteration == 1:
                break
            _back_off(problem, point, before)  # from where nobody matures, for one
            continue
        if unknowns and not abs(eliminate(system, unknowns, unknowns + 1)) > 0:
            _assemble(problem, point, units, jacobian, planes, system)
            if not _solve_singular(system):
                return SINGULAR, iteration, jacobian, units
        for j in range(len(point)):
            before[j] = point[j]
        length = _advance(problem, point, units, found, system)
        # Beside the food at which nobody matures, R0 is so steep that any step is short.
        for k in range(size - len(problem.plan.shapes), size):
            length = max(length, 0.01 * abs(jacobian[k, len(point)])) if problem.rows[k] else length
        if length < within:
            return SOLVED, iteration, jacobian, units
        if not length < np.inf:
            break
    return FAILED, iteration, jacobian, units


@jit
def misfit(jacobian: Floats) -> float:
    """The largest residual, in units of what a relative change of 1 could make up for."""
    worst, last = 0.0, jacobian.shape[1] - 1
    for k in range(len(jacobian)):
        size = 1e-200
        for j in range(last):
            size += abs(jacobian[k, j])
        if not size + abs(jacobian[k, last]) < np.inf:
            return np.inf
        worst = max(worst, abs(jacobian[k, last]) / size)
    return worst


@jit
def fill_totals(problem: Problem, point: Floats, accuracy: Accuracy) -> None:
    """Set the totals that are 0 to what the populations give, which may take other totals."""
    felt = len(problem.kinds) - len(problem.plan.shapes)
    for _ in range(problem.plan.variables, felt):
        is_open = False
        for k in range(problem.plan.variables, felt):
            is_open |= problem.rows[k] and abs(point[k]) < 1e30 * TINY
        if not is_open:
            break
        found = balance(problem, point, accuracy, False)
        for k in range(problem.plan.variables, felt):
            if abs(point[k]) < 1e30 * TINY:
                point[k] = found[k, VALUE]
