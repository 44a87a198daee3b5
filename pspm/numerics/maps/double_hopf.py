"""Corners of the stability boundary, where two Hopf curves cross, and those curves beyond them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.maps.crossings import Crossing
from pspm.numerics.maps.probe import Point, Probe
from pspm.numerics.maps.survey import SQUARES

#: Neighbouring points whose frequencies differ by less than this share are on one curve.
_SAME_FREQUENCY = 0.01
#: Differences are taken over this distance, and Newton's method stops at a step of this length.
_NUDGE, _CONVERGED = 1e-6, 1e-7
_NEWTON_STEPS = 10
#: A continued curve's points are corrected to within this distance.
_ON_THE_CURVE = 2e-6
#: A corner is at most this far from the boundary points beside it; a thin wedge hides its tip.
_NEARBY = 0.25
#: Arclength steps, and the sideways correction (about half the turn, in radians) allowed in one.
_SHORTEST, _LONGEST, _BEND = 0.5 / SQUARES, 4 / SQUARES, 0.06
_MAX_STEPS = 150


class Corner(NamedTuple):
    """A point at which two pairs of roots are on the axis."""

    point: Point
    omegas: tuple[float, float]


def split_at_corners(
    probe: Probe, chain: Sequence[Crossing]
) -> tuple[list[list[Crossing]], list[Corner]]:
    """Cut a stability boundary into pieces that each belong to one pair of roots."""
    pieces, corners = [[chain[0]]], []
    for a, b in pairwise(chain):
        if abs(a.omega / b.omega - 1) > _SAME_FREQUENCY and (corner := _corner(probe, a, b)):
            corners.append(corner)
            pieces[-1].append(Crossing(corner.point, corner.omegas[0]))
            pieces.append([Crossing(corner.point, corner.omegas[1])])
        pieces[-1].append(b)
    return pieces, corners


def _corner(probe: Probe, a: Crossing, b: Crossing) -> Corner | None:
    """Newton's method on the real parts of both roots; None if they are one and the same."""
    point = np.add(a.point, b.point) / 2
    roots = np.array([1j * a.omega, 1j * b.omega])

    def both(at: NDArray[np.float64]) -> NDArray[np.complex128]:
        return np.array([probe.follow(tuple(at), root) or complex(math.nan) for root in roots])

    for _ in range(_NEWTON_STEPS):
        roots = both(point)
        if not abs(roots[0] - roots[1]) > _SAME_FREQUENCY * abs(roots[0]) / 10:
            return None
        slopes = np.array([both(point + nudge) - roots for nudge in _NUDGE * np.eye(2)]).real
        if not np.isfinite(slopes).all() or np.linalg.det(slopes) == 0:
            return None
        move = np.linalg.solve(slopes.T / _NUDGE, -roots.real)
        point += move
        if math.dist(point, a.point) > _NEARBY or not np.all((point >= 0) & (point <= 1)):
            return None
        if np.hypot(*move) < _CONVERGED:
            return Corner(tuple(point.tolist()), (float(roots[0].imag), float(roots[1].imag)))
    return None


def beyond(probe: Probe, piece: Sequence[Crossing], corners: Sequence[Corner]) -> list[Crossing]:
    """The curve that goes on from the end of a piece into Region II, up to any corner on it."""
    curve = [piece[-1]]
    for crossing in _by_arclength(probe, piece[-2].point, piece[-1]):
        stride = math.dist(curve[-1].point, crossing.point)
        for corner in corners:
            omega = min(corner.omegas, key=lambda each: abs(each - crossing.omega))
            passed = math.dist(corner.point, curve[-1].point) + math.dist(
                corner.point, crossing.point
            )
            if corner.point != piece[-1].point and passed < (1 + _BEND) * stride:
                return [*curve, Crossing(corner.point, omega)]
        curve.append(crossing)
    return curve


def _by_arclength(probe: Probe, before: Point, start: Crossing) -> Iterator[Crossing]:
    """Step along the tangent, then correct sideways onto Re λ = 0, until the curve ends."""
    here, root, step = complex(*start.point), 1j * start.omega, _SHORTEST
    heading = here - complex(*before)
    for attempt in range(_MAX_STEPS):
        if heading == 0:
            return
        heading /= abs(heading)
        found = _correct(probe, here + step * heading, 1j * heading * step, root)
        bend = abs(found[0] - here - step * heading) / step if found else math.inf
        if bend > _BEND and step > _SHORTEST:
            step /= 2
            continue
        if not found or (attempt and bend > 10 * _BEND):
            return
        heading, (here, root) = found[0] - here, found
        yield Crossing((here.real, here.imag), root.imag)
        step = min(2 * step, _LONGEST) if bend < _BEND / 2 else step


def _correct(
    probe: Probe, guess: complex, sideways: complex, root: complex
) -> tuple[complex, complex] | None:
    """The secant method along a line; points of the plane are complex numbers here."""
    shift, earlier = 0.0, None
    for _ in range(_NEWTON_STEPS):
        at = guess + shift * sideways
        inside = 0 <= at.real <= 1 and 0 <= at.imag <= 1 and abs(shift) <= 1
        found = probe.follow((at.real, at.imag), root) if inside else None
        if found is None or found.imag == 0 or (earlier and found.real == earlier[1]):
            return None
        move = (
            -found.real * (shift - earlier[0]) / (found.real - earlier[1]) if earlier else _BEND / 4
        )
        if abs(move * sideways) < _ON_THE_CURVE:
            return at, found
        earlier, root, shift = (shift, found.real), found, shift + move
    return None
