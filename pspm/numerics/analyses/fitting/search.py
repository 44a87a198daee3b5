"""Least squares from many starts, in short pieces that a host can stop between and resume.

Points are screened on a Sobol' sequence. The best are improved a little, and the better half of
those is followed to the end. The best of all is then polished at a step that has been checked.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from pspm.numerics.core import Floats, Progress
from pspm.numerics.core.run import ORDER
from pspm.numerics.methods.step_control import richardson_error
from .options import INTERVALS, SEARCH
from .problem import Problem

#: Gives the numbers that a piece of work gives. The pieces always come in one order, so a host that
#: has kept the first so many answers can replay them.
Piece = Callable[[Callable[[], list[float]]], list[float]]
_SCREENED, _IMPROVED, _FOLLOWED = 0.1, 0.55, 0.85  # the progress after each stage


class Descent(NamedTuple):
    """A point on the way down. `radius` is that of the trust region, and 0 at a minimum."""

    squares: float
    radius: float
    x: Floats


def minima(
    problem: Problem, starts: int, seed: int, piece: Piece, report: Progress
) -> list[Descent]:
    """The different minima that were reached, the lowest first."""
    points = _screened_points(problem, SEARCH.screened * (starts - 1), seed)
    squares: list[float] = []
    for some in np.array_split(points, math.ceil(len(points) / SEARCH.screened_at_once)):
        squares += piece(partial(_squares, problem, some))
        report(_SCREENED * len(squares) / len(points))
    begun, t = [], problem.comparison.t
    for k, index in enumerate(_most_promising(points, np.array(squares))[:starts]):
        x = points[index]
        for share in SEARCH.horizons if k % 2 and not np.isnan(t).any() else ():
            early = replace(problem, weights=problem.weights * (t <= np.quantile(t, share)))
            x = _resumed(early, Descent(math.inf, 1.0, x), SEARCH.tolerance, piece).x
        begun.append(_resumed(problem, Descent(math.inf, 1.0, x), SEARCH.tolerance, piece))
        report(_SCREENED + (_IMPROVED - _SCREENED) * (k + 1) / starts)
    found: list[Descent] = []
    begun.sort(key=lambda each: each.squares)
    better = [x for k, x in enumerate(begun) if not _is_among(x, begun[:k])][
        : math.ceil(starts / 2)
    ]
    for k, each in enumerate(better):
        if reached := _followed(problem, each, SEARCH.tolerance, piece, found):
            found.append(reached)
        report(_IMPROVED + (_FOLLOWED - _IMPROVED) * (k + 1) / len(better))
    return sorted(found, key=lambda each: each.squares)


def _screened_points(problem: Problem, count: int, seed: int) -> Floats:
    """The given values; and then by turns a point near those, and one anywhere in the ranges."""
    from scipy.stats import qmc  # takes longer to import than the rest of SciPy that is used

    guess = np.array([each.guess for each in problem.unknowns])
    low, high = np.array([each.screened for each in problem.unknowns]).T
    sobol = qmc.Sobol(len(guess), rng=seed).random_base2(max(count, 1).bit_length())
    unit = sobol[: math.ceil(count / 2)]
    points = np.vstack([guess, guess + SEARCH.nearby * (2 * unit - 1), low + (high - low) * unit])
    return np.asarray(points.clip(*_bounds(problem)))


def _most_promising(points: Floats, squares: Floats) -> list[int]:
    """The given values; then the points that beat their neighbours, and then the rest, best first.

    The best points alone would all lie in the widest valley.
    """
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    nearest = apart.argsort(axis=1)[:, : 2 * points.shape[1] + 1]
    is_beaten = squares > squares[nearest].min(axis=1)
    return [0, *(k for k in np.lexsort((squares, is_beaten)).tolist() if k)]


def _is_among(at: Descent, known: Sequence[Descent]) -> bool:
    return any(np.abs(at.x - each.x).max() < SEARCH.same for each in known)


def _bounds(problem: Problem) -> Floats:
    return np.array([each.bounds for each in problem.unknowns]).T


def _squares(problem: Problem, points: Floats) -> list[float]:
    return [float(np.sum(problem.residuals(x) ** 2)) for x in points]


def _followed(
    problem: Problem, at: Descent, tolerance: float, piece: Piece, known: Sequence[Descent] = ()
) -> Descent | None:
    """Down to a minimum; None if that is one of those `known`."""
    for left in reversed(range(SEARCH.resumptions + 1)):
        if _is_among(at, known):
            return None
        if not (at.radius and left):
            break
        at = _resumed(problem, at, tolerance, piece)
    return at


def _resumed(problem: Problem, at: Descent, tolerance: float, piece: Piece) -> Descent:
    squares, radius, *x = piece(partial(_descend, problem, at, tolerance))
    return Descent(squares, radius, np.array(x))


def _descend(problem: Problem, at: Descent, tolerance: float) -> list[float]:
    """A few steps of the trust-region reflective method, as the fields of a `Descent`."""

    @lru_cache(1)
    def remembered(move: tuple[float, ...]) -> Floats:
        return problem.residuals(at.x + np.array(move))

    def residuals(move: Floats) -> Floats:
        return remembered(tuple(move))

    def slopes(move: Floats) -> Floats:
        return problem.slopes(at.x + move, residuals(move))

    found = least_squares(
        residuals,
        np.zeros(len(at.x)),
        slopes,
        tuple(_bounds(problem) - at.x + [[-tolerance], [tolerance]]),
        x_scale=at.radius,
        ftol=tolerance,
        xtol=None,
        gtol=tolerance**2,
        max_nfev=SEARCH.evaluations,
    )
    moved = float(np.linalg.norm(found.x))
    radius = min(moved or at.radius / 4 ** (SEARCH.evaluations - 1), 1.0)
    is_over = found.status > 0 or radius < tolerance
    return [2 * found.cost, 0.0 if is_over else radius, *(at.x + found.x).clip(*_bounds(problem))]


def polished(
    problem: Problem, best: Descent, piece: Piece, report: Progress
) -> tuple[Problem, Descent, bool]:
    """With each column weighted by its scatter, and a step that is short enough if that is True."""
    for halvings in range(SEARCH.halvings + 1):
        problem = problem.around(best.x, 2.0**halvings)
        bias, *weights = piece(partial(_step_bias, problem, best.x))
        report(_FOLLOWED + (1 - _FOLLOWED) * halvings / (SEARCH.halvings + 2))
        if bias < SEARCH.step_bias:
            break
    problem = replace(problem, weights=np.array(weights)[problem.comparison.match])
    last = _followed(problem, best._replace(radius=1.0), SEARCH.fine_tolerance, piece)
    return problem, last or best, bias < SEARCH.step_bias


def _step_bias(problem: Problem, x: Floats) -> list[float]:
    """The most that the step's error can shift a value, in standard errors; and columns' weights.

    That shift is at most the norm of the error over the standard deviation of the residuals.
    """
    fine, coarse = problem.residuals(x), problem.around(x, problem.refinement / 2).residuals(x)
    columns = [fine[problem.comparison.match == k] for k in np.unique(problem.comparison.match)]
    scatter = np.maximum([np.sqrt(np.mean(each**2)) for each in columns], SEARCH.exact)
    overall = max(float(np.sqrt(np.mean(fine**2))), SEARCH.exact)
    error = richardson_error(float(np.linalg.norm(fine - coarse)), 2.0, ORDER)
    is_exact = error < SEARCH.exact * math.sqrt(len(fine))
    is_weighed = min(map(len, columns)) >= INTERVALS.least_counts
    weights = overall / scatter if is_weighed else np.ones(len(columns))
    return [0.0 if is_exact else error / overall, *weights]
