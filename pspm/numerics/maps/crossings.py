"""Find exactly where the verdict changes between two nearby points."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.optimize import brentq

from pspm.numerics.maps.probe import WITH_CONSUMERS, Cell, Point, Probe

#: Crossings are found to this share of the distance between the two points.
_PRECISION = 2e-6
#: How far past a Hopf point, in the same measure, stability is confirmed.
_JUST_PAST = 1e-4
#: A followed root has reached the axis when its real part has shrunk by this factor.
_ARRIVED = 1e-4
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


def _zero(measure: Callable[[float], float], known: dict[float, float]) -> float | None:
    """The zero between the two places that `known` holds; None if it cannot be followed."""
    (low, at_low), (high, at_high) = known.items()
    if not at_low * at_high <= 0:
        return None

    def checked(share: float) -> float:
        value = known[share] if share in known else measure(share)
        if math.isnan(value):
            raise _LostError
        return value

    try:
        return float(brentq(checked, low, high, xtol=_PRECISION, disp=False))
    except _LostError:
        return None


def existence(probe: Probe, inside: Point, outside: Point) -> Crossing:
    """Where consumers vanish: at the invasion threshold, or else where two equilibria meet."""

    def invasion(share: float) -> float:
        return probe.invasion(between(inside, outside, share))

    share = _zero(invasion, {0.0: invasion(0.0), 1.0: invasion(1.0)})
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

    share = _zero(measure, {0.0: at_a, 1.0: at_b})
    return None if share is None else Crossing(between(a, b, share))


def hopf(probe: Probe, unstable: Point, root: complex, other: Point) -> Crossing | None:
    """Where the last unstable pair crosses the axis on the way to the other point.

    None if stability is never reached, as where Region II borders directly on Region I.
    """
    for _ in range(_HALVINGS):
        share, omega = _axis_crossing(probe, unstable, root, other)
        trial = between(unstable, other, 0.5 if share is None else min(share + _JUST_PAST, 1.0))
        site = probe.site(trial)
        if site.root is not None:
            unstable, root = trial, site.root
        elif share is not None and site.cell in WITH_CONSUMERS:
            return Crossing(between(unstable, other, share), omega)
        elif site.cell in (Cell.UNDECIDED, Cell.IMPOSSIBLE):
            return None
        else:
            other = trial
    return None


def _axis_crossing(probe: Probe, a: Point, root: complex, b: Point) -> tuple[float | None, float]:
    """The share of the way to b at which one root reaches the axis, and its frequency there."""
    end = probe.follow(b, root)
    if end is None:
        return None, math.nan
    roots = {0.0: root, 1.0: end}

    def real_part(share: float) -> float:
        found = probe.follow(between(a, b, share), root + share * (end - root))
        if found is None:
            return math.nan
        roots[share] = found
        return found.real

    share = _zero(real_part, {0.0: root.real, 1.0: end.real})
    if share is None or abs(roots[share].real) > _ARRIVED * (root.real - end.real):
        return None, math.nan  # Newton's method jumped between two roots
    return (share, roots[share].imag) if roots[share].imag > 0 else (None, math.nan)
