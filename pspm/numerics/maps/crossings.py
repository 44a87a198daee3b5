"""Find exactly where the verdict changes between two nearby points."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.optimize import brentq

from pspm.numerics.maps.probe import WITH_CONSUMERS, Cell, Point, Probe

#: Crossings are found to this share of the distance between the two points.
_PRECISION = 2e-4
#: A parabola is as precise as that when it moves a straight line's zero by less than this.
_NEARLY_STRAIGHT = 0.01
#: Stability is confirmed between these distances past a Hopf point, in the same measure.
_JUST_PAST = (1e-4, 2 * _NEARLY_STRAIGHT)
#: A followed root has reached the axis when its real part has shrunk by this factor.
_ARRIVED = 0.05
_HALVINGS = 20


class Crossing(NamedTuple):
    """A point on a curve, with the angular frequency if it is a Hopf curve."""

    point: Point
    omega: float = math.nan


class _LostError(Exception):
    """The quantity being followed has ceased to exist."""


def between(a: Point, b: Point, share: float) -> Point:
    """The point that lies a share of the way from a to b."""
    return tuple(start + share * (end - start) for start, end in zip(a, b, strict=True))


def _zero(measure: Callable[[float], float], start: float, end: float) -> float | None:
    """Where a measure with these values at 0 and 1 is zero; None if it cannot be followed."""
    if not start * end < 0:
        return None if start * end else float(start != 0)
    known = {0.0: start, 1.0: end}

    def checked(share: float) -> float:
        if share not in known:
            known[share] = measure(share)
        if math.isnan(known[share]):
            raise _LostError
        return known[share]

    straight = start / (start - end)
    trial = min(straight + _NEARLY_STRAIGHT, (straight + 1) / 2)
    try:
        value = checked(trial)
        if start * value >= 0:
            return float(brentq(checked, trial, 1, xtol=_PRECISION, disp=False))
        # Over a short distance one look just past the zero is enough, with a parabola.
        if value != end:
            bend = (trial - (start - value) / (start - end)) / ((value - start) * (value - end))
            if abs(bend * start * end) < _NEARLY_STRAIGHT:
                return straight + bend * start * end
        return float(brentq(checked, 0, trial, xtol=_PRECISION, disp=False))
    except _LostError:
        return None


def existence(probe: Probe, inside: Point, outside: Point) -> Crossing:
    """Where consumers vanish: at the invasion threshold, or else where two equilibria meet."""

    varying = [axis.name for axis, a, b in zip(probe.axes, inside, outside, strict=True) if a != b]

    def invasion(share: float) -> float:
        return probe.invasion(between(inside, outside, share), varying)

    share = _zero(invasion, invasion(0.0), invasion(1.0))
    if share is not None:
        return Crossing(between(inside, outside, share))
    for _ in range(_HALVINGS):
        middle = between(inside, outside, 0.5)
        inside, outside = (middle, outside) if probe.spectra(middle) else (inside, middle)
    return Crossing(inside)


def escape(probe: Probe, a: Point, at_a: float, b: Point, at_b: float) -> Crossing | None:
    """Where the prey-escape line passes between two points."""

    def measure(share: float) -> float:
        spectra = probe.spectra(between(a, b, share))
        return spectra[0].escape if spectra else math.nan

    share = _zero(measure, at_a, at_b)
    return None if share is None else Crossing(between(a, b, share))


def hopf(probe: Probe, unstable: Point, root: complex, other: Point) -> Crossing | None:
    """Where the last unstable pair crosses the axis on the way to the other point.

    None if stability is never reached, as where Region II borders directly on Region I.
    """
    for _ in range(_HALVINGS):
        found, past = _axis_crossing(probe, unstable, root, other)
        trial = between(unstable, other, past)
        site = probe.site(trial)
        if site.root is not None:
            unstable, root = trial, site.root
        elif found and site.cell in WITH_CONSUMERS:
            return found
        elif site.cell in (Cell.UNDECIDED, Cell.IMPOSSIBLE):
            return None
        else:
            other = trial
    return None


def _axis_crossing(
    probe: Probe, a: Point, root: complex, b: Point
) -> tuple[Crossing | None, float]:
    """Where one root reaches the axis on the way to b, and the share at which to look next."""
    end = probe.follow(b, root)
    if end is None:
        return None, 0.5
    roots = {0.0: root, 1.0: end}

    def real_part(share: float) -> float:
        found = probe.follow(between(a, b, share), root + share * (end - root))
        if found is None:
            return math.nan
        roots[share] = found
        return found.real

    share = _zero(real_part, root.real, end.real)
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
