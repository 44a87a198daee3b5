"""Searches for exactly where the verdict changes between two nearby points."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from pspm.numerics.linear.sights import FOLLOW, INVASION, STEADY, SUPPLIED, VERDICT
from pspm.numerics.maps.probe import WITH_CONSUMERS, Cell, Point, Search, ask

#: Crossings are found to this share of the distance between the two points.
_PRECISION = 2e-4
#: Each look is aimed this far past the expected zero, so that it lands on the other side.
_OVERSHOOT = 2e-3
#: Stability is confirmed between these distances past a Hopf point, in the same measure.
_JUST_PAST = (1e-4, 2e-2)
#: A followed root has reached the axis when its real part has shrunk by this factor.
_ARRIVED = 0.05
_HALVINGS, _MAX_LOOKS = 20, 60


class Crossing(NamedTuple):
    """A point on a curve, with the angular frequency if it is a Hopf curve."""

    point: Point
    omega: float = math.nan


def between(a: Point, b: Point, share: float) -> Point:
    """The point that lies a share of the way from a to b."""
    return tuple([start + share * (end - start) for start, end in zip(a, b, strict=True)])


def _zero(
    measure: Callable[[float], Search[float]], start: float, end: float
) -> Search[float | None]:
    """Where a measure with these values at 0 and 1 is zero; None if it cannot be followed.

    This is Chandrupatla's method (1997): a parabola where that is safe, and otherwise halving. It
    stops once parabola and chord agree, which over a short distance takes a single look.
    """
    if not start * end < 0:
        return None if start * end else float(start != 0)
    a, at_a, b, at_b, guess = 0.0, start, 1.0, end, start / (start - end)
    for _ in range(_MAX_LOOKS):
        look = min(guess + _OVERSHOOT, (guess + max(a, b)) / 2)
        value = yield from measure(look)
        if not value * at_a:
            return look
        if math.isnan(value):
            return None
        # From here a is the newest look, b lies across the zero from it, and c was just dropped.
        c, at_c, b, at_b = (a, at_a, b, at_b) if value * at_a > 0 else (b, at_b, a, at_a)
        a, at_a = look, value
        chord = a + (b - a) * at_a / (at_a - at_b)
        along, risen = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        if risen**2 < along and (1 - risen) ** 2 < 1 - along:
            bend = ((c - b) / (at_c - at_b) - (a - b) / (at_a - at_b)) / (at_c - at_a)
            guess = chord + bend * at_a * at_b
            if abs(guess - chord) < _PRECISION and abs(guess - look) < 3 * _OVERSHOOT:
                return guess
        elif abs(a - b) < _PRECISION:
            return chord
        else:
            guess = (a + b) / 2
    return None


def existence(inside: Point, outside: Point, of_supply: bool = False) -> Search[Crossing]:
    """Where consumers vanish: at the invasion threshold, or else where two equilibria meet.

    `of_supply` says that the points differ only in parameters of the supply.
    """

    def invasion(share: float) -> Search[float]:
        site = yield ask(SUPPLIED if of_supply else INVASION, between(inside, outside, share))
        return site.measure

    share = yield from _zero(invasion, (yield from invasion(0.0)), (yield from invasion(1.0)))
    if share is not None:
        return Crossing(between(inside, outside, share))
    for _ in range(_HALVINGS):
        middle = between(inside, outside, 0.5)
        site = yield ask(STEADY, middle)
        inside, outside = (middle, outside) if site.cell in WITH_CONSUMERS else (inside, middle)
    return Crossing(inside)


def escape(a: Point, at_a: float, b: Point, at_b: float) -> Search[Crossing | None]:
    """Where the prey-escape line passes between two points."""

    def measure(share: float) -> Search[float]:
        return (yield ask(STEADY, between(a, b, share))).escape

    share = yield from _zero(measure, at_a, at_b)
    return None if share is None else Crossing(between(a, b, share))


def hopf(unstable: Point, root: complex, other: Point) -> Search[Crossing | None]:
    """Where the last unstable pair crosses the axis on the way to the other point.

    None if stability is never reached, as where Region II borders directly on Region I.
    """
    for _ in range(_HALVINGS):
        found, past = yield from _axis_crossing(unstable, root, other)
        trial = between(unstable, other, past)
        site = yield ask(VERDICT, trial)
        if site.root is not None:
            unstable, root = trial, site.root
        elif found and site.cell in WITH_CONSUMERS:
            return found
        elif site.cell in (Cell.UNDECIDED, Cell.IMPOSSIBLE):
            return None
        else:
            other = trial
    return None


def _axis_crossing(a: Point, root: complex, b: Point) -> Search[tuple[Crossing | None, float]]:
    """Where one root reaches the axis on the way to b, and the share at which to look next."""
    end = (yield ask(FOLLOW, b, root)).root
    if end is None:
        return None, 0.5
    roots = {0.0: root, 1.0: end}

    def real_part(share: float) -> Search[float]:
        found = (yield ask(FOLLOW, between(a, b, share), root + share * (end - root))).root
        if found is None:
            return math.nan
        roots[share] = found
        return found.real

    share = yield from _zero(real_part, root.real, end.real)
    if share is None:
        return None, 0.5
    near = sorted(roots, key=lambda place: abs(place - share))[:3]
    omega = sum(
        roots[one].imag
        * math.prod((share - other) / (one - other) for other in near if other != one)
        for one in near
    )
    if abs(roots[near[0]].real) > _ARRIVED * (root.real - end.real) or not omega > 0:
        return None, 0.5  # Newton's method jumped between two roots
    # A point that was just visited is remembered, and costs less than a new one.
    visited = [place for place in near if _JUST_PAST[0] <= place - share <= _JUST_PAST[1]]
    past = min(visited, default=min(share + _JUST_PAST[0], 1.0))
    return Crossing(between(a, b, share), omega), past
