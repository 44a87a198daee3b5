"""Locate bifurcations between pairs of nearby points, as zeros of test functions.

Each search takes many pairs at once, a point to a row.
"""

import math

import numpy as np

from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.core.result import Progress
from pspm.numerics.methods.bracketing import Brackets, Rows, narrowed
from .options import PLANE
from .probe import Cell, Probe


def between(a: Floats, b: Floats, shares: Floats) -> Floats:
    """The points that lie these shares of the way from a to b."""
    return a + shares[:, None] * (b - a)


def existence(
    probe: Probe, inside: Floats, outside: Floats, progress: Progress | None = None
) -> Floats:
    """Where consumers vanish: at the invasion threshold, or else where two equilibria meet."""
    varied = inside != outside

    def invasion(rows: Rows, shares: Floats) -> Floats:
        points = between(inside[rows], outside[rows], shares)
        return probe.family.invasion(probe.values(points), varied[rows], progress)

    both = probe.values(np.hstack([inside, outside]))
    ends = probe.family.invasion(both, varied.repeat(2, axis=0), progress)
    shares = narrowed(invasion, ends[::2], ends[1::2])["zero"]
    found = between(inside, outside, shares)
    if (folds := np.isnan(shares)).any():
        found[folds] = _last_with_consumers(probe, inside[folds], outside[folds], progress)
    return found


def _last_with_consumers(
    probe: Probe, inside: Floats, outside: Floats, progress: Progress | None
) -> Floats:
    for _ in range(PLANE.halvings):
        middle = (inside + outside) / 2
        alive = probe.family.exists(probe.values(middle), progress)[:, None]
        inside, outside = np.where(alive, middle, inside), np.where(alive, outside, middle)
    return inside


def escape(
    probe: Probe, a: Floats, at_a: Floats, b: Floats, at_b: Floats, progress: Progress | None = None
) -> Floats:
    """Where the prey-escape line passes between the points; NaN where it cannot be followed."""

    def measure(rows: Rows, shares: Floats) -> Floats:
        return probe.family.escape(probe.values(between(a[rows], b[rows], shares)), progress)

    return between(a, b, narrowed(measure, at_a, at_b)["zero"])


def hopf(
    probe: Probe,
    unstable: Floats,
    roots: Complexes,
    other: Floats,
    progress: Progress | None = None,
) -> tuple[Floats, Floats]:
    """Where the last unstable pair crosses the axis on the way to the other point, and its ω.

    NaN if stability is never reached, as where Region II borders directly on Region I.
    """
    points, omegas = np.full(unstable.shape, math.nan), np.full(len(roots), math.nan)
    rows = np.arange(len(roots))
    for _ in range(PLANE.halvings):
        if not len(rows):
            break
        shares, omega, past = _axis_crossings(probe, unstable, roots, other, progress)
        trial = between(unstable, other, past)
        cells, found, *_ = probe.sites(trial, progress=progress)
        still = cells == Cell.UNSTABLE
        stable = (cells == Cell.STABLE) | (cells == Cell.STABLE_ESCAPE)
        done = stable & (omega > 0)
        points[rows[done]], omegas[rows[done]] = between(unstable, other, shares)[done], omega[done]
        onward = ~done & (still | stable | (cells == Cell.NO_CONSUMERS))
        rows, roots = rows[onward], np.where(still, found, roots)[onward]
        unstable = np.where(still[:, None], trial, unstable)[onward]
        other = np.where(still[:, None], other, trial)[onward]
    return points, omegas


def _axis_crossings(
    probe: Probe, a: Floats, roots: Complexes, b: Floats, progress: Progress | None
) -> tuple[Floats, Floats, Floats]:
    """The share of the way to b where each root reaches the axis, its ω, and a share just past."""
    ends = probe.follow(b, roots, progress)

    def followed(rows: Rows, shares: Floats) -> Complexes:
        guesses = roots[rows] + shares * (ends[rows] - roots[rows])
        return probe.follow(between(a[rows], b[rows], shares), guesses, progress)

    brackets = narrowed(followed, roots, ends)
    omegas, past = np.full(len(roots), math.nan), np.full(len(roots), 0.5)
    limits = PLANE.arrived, PLANE.close, *PLANE.just_past
    _read_arrivals(brackets, (roots - ends).real.copy(), limits, omegas, past)
    return brackets["zero"], omegas, past


@jit
def _read_arrivals(
    brackets: Brackets, falls: Floats, limits: tuple[float, ...], omegas: Floats, past: Floats
) -> None:
    """Fill in the rows whose roots have reached the axis, rather than jumped to other roots."""
    arrived, close, least_past, most_past = limits
    for i in range(len(brackets)):
        bracket = brackets[i]
        zero, a, b, c = bracket.zero, bracket.a, bracket.b, bracket.c
        slope = (bracket.at_b.imag - bracket.at_a.imag) / (b - a)
        omega = bracket.at_a.imag + slope * (zero - a)
        if not math.isnan(c):
            bend = ((bracket.at_c.imag - bracket.at_b.imag) / (c - b) - slope) / (c - a)
            omega += bend * (zero - a) * (zero - b)
        nearest = bracket.at_a if abs(zero - a) < abs(zero - b) else bracket.at_b
        miss = max(abs(nearest.real), abs(nearest.imag - omega))
        if miss < close * omega and abs(nearest.real) <= arrived * falls[i]:
            omegas[i], past[i] = omega, min(zero + least_past, 1.0)
            # A point that was just visited may be cached by the engine, and so costs less.
            for place in (c, max(a, b)):
                if least_past <= place - zero <= most_past:
                    past[i] = place
