"""Searches for exactly where the verdict changes between pairs of nearby points.

Each takes many pairs at once, a point to a row, so that the model is asked in batches.
"""

from __future__ import annotations

import math

import numpy as np

from pspm.numerics.jit import jit
from pspm.numerics.linear import sights
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.linear.sights import FOLLOW, INVASION, STEADY, SUPPLIED, VERDICT
from pspm.numerics.linear.winding import Complexes
from pspm.numerics.maps.brackets import Brackets, Rows, narrowed
from pspm.numerics.maps.probe import Probe
from pspm.numerics.result import Progress

#: Stability is confirmed between these distances past a Hopf point, as shares of the way.
_JUST_PAST = (1e-4, 2e-2)
#: A followed root has reached the axis when its real part has shrunk by this factor, and it has
#: been seen this close to iω, relative to ω. The second binds only where roots move very fast.
_ARRIVED, _CLOSE = 0.05, 2e-3
_HALVINGS = 20


def between(a: Floats, b: Floats, shares: Floats) -> Floats:
    """The points that lie these shares of the way from a to b."""
    return a + shares[:, None] * (b - a)


def existence(
    probe: Probe, inside: Floats, outside: Floats, progress: Progress | None = None
) -> Floats:
    """Where consumers vanish: at the invasion threshold, or else where two equilibria meet."""
    wants = np.where(((inside == outside) | probe.of_supply).all(axis=1), SUPPLIED, INVASION)

    def invasion(rows: Rows, shares: Floats) -> Floats:
        points = between(inside[rows], outside[rows], shares)
        return probe.look(points, wants[rows], progress=progress)["measure"]

    ends = probe.look(np.hstack([inside, outside]), wants.repeat(2), progress=progress)["measure"]
    shares = narrowed(invasion, ends[::2], ends[1::2])["zero"]
    found = between(inside, outside, shares)
    if (folds := np.isnan(shares)).any():
        found[folds] = _last_with_consumers(probe, inside[folds], outside[folds], progress)
    return found


def _last_with_consumers(
    probe: Probe, inside: Floats, outside: Floats, progress: Progress | None
) -> Floats:
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        alive = probe.look(middle, STEADY, progress=progress)["seen"][:, None] == sights.CONSUMERS
        inside, outside = np.where(alive, middle, inside), np.where(alive, outside, middle)
    return inside


def escape(
    probe: Probe, a: Floats, at_a: Floats, b: Floats, at_b: Floats, progress: Progress | None = None
) -> Floats:
    """Where the prey-escape line passes between the points; NaN where it cannot be followed."""

    def measure(rows: Rows, shares: Floats) -> Floats:
        return probe.look(between(a[rows], b[rows], shares), STEADY, progress=progress)["escape"]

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
    for _ in range(_HALVINGS):
        if not len(rows):
            break
        shares, omega, past = _axis_crossings(probe, unstable, roots, other, progress)
        trial = between(unstable, other, past)
        answers = probe.look(trial, VERDICT, progress=progress)
        seen, still = answers["seen"], ~np.isnan(answers["root"])
        done = (seen == sights.CONSUMERS) & ~still & (omega > 0)
        points[rows[done]], omegas[rows[done]] = between(unstable, other, shares)[done], omega[done]
        onward = ~done & (seen >= sights.NO_CONSUMERS) & (seen != sights.NEUTRAL)
        rows, roots = rows[onward], np.where(still, answers["root"], roots)[onward]
        unstable = np.where(still[:, None], trial, unstable)[onward]
        other = np.where(still[:, None], other, trial)[onward]
    return points, omegas


def _axis_crossings(
    probe: Probe, a: Floats, roots: Complexes, b: Floats, progress: Progress | None
) -> tuple[Floats, Floats, Floats]:
    """The share of the way to b at which each root reaches the axis, its ω, and where to look."""
    ends = probe.look(b, FOLLOW, roots, progress)["root"]

    def followed(rows: Rows, shares: Floats) -> Complexes:
        guesses = roots[rows] + shares * (ends[rows] - roots[rows])
        return probe.look(between(a[rows], b[rows], shares), FOLLOW, guesses, progress)["root"]

    brackets = narrowed(followed, roots, ends)
    omegas, past = np.full(len(roots), math.nan), np.full(len(roots), 0.5)
    _read_arrivals(brackets, (roots - ends).real.copy(), omegas, past)
    return brackets["zero"], omegas, past


@jit
def _read_arrivals(brackets: Brackets, falls: Floats, omegas: Floats, past: Floats) -> None:
    """Fill in the rows whose roots have reached the axis, rather than jumped to other roots."""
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
        if miss < _CLOSE * omega and abs(nearest.real) <= _ARRIVED * falls[i]:
            omegas[i], past[i] = omega, min(zero + _JUST_PAST[0], 1.0)
            # A point that was just visited is remembered, and costs less than a new one.
            for place in (c, max(a, b)):
                if _JUST_PAST[0] <= place - zero <= _JUST_PAST[1]:
                    past[i] = place
