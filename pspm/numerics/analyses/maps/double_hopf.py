"""Corners of the stability boundary, where two Hopf curves cross, and those curves beyond them."""

import cmath
import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pspm.numerics.core import Progress
from pspm.numerics.methods.contours import Crossing
from .options import CORNER
from .probe import Point, Probe

T = TypeVar("T")
#: A search yields a point and a root to follow there, and is sent that root, or NaN if it is lost.
#: So `together` can put the questions of many searches to the model at once.
Search = Generator[tuple[Point, complex], complex, T]


class Corner(NamedTuple):
    """A point at which two pairs of roots are on the axis."""

    point: Point
    omegas: tuple[float, float]


def together(
    probe: Probe, searches: Iterable[Search[T]], progress: Progress | None = None
) -> list[T]:
    """Run the searches in lockstep, and give the result of each."""
    everyone = list(searches)
    results: dict[int, T] = {}
    replies: Iterable[tuple[int, Any]] = [(i, None) for i in range(len(everyone))]
    while True:
        waiting, questions = [], []
        for i, reply in replies:
            try:
                questions.append(everyone[i].send(reply))
                waiting.append(i)
            except StopIteration as end:
                results[i] = end.value
        if not waiting:
            return [results[i] for i in range(len(everyone))]
        if progress:
            progress(len(results) / len(everyone))
        points, roots = zip(*questions, strict=True)
        replies = zip(waiting, probe.follow(points, roots).tolist(), strict=True)


def split_at_corners(
    probe: Probe, chain: Sequence[Crossing]
) -> tuple[list[list[Crossing]], list[Corner]]:
    """Cut a stability boundary into pieces that each belong to one pair of roots."""
    jumps = list(_jumps(chain))
    found = dict(zip(jumps, together(probe, (_corner(*jump) for jump in jumps)), strict=True))
    pieces, corners = [[chain[0]]], []
    for a, b in pairwise(chain):
        if corner := found.get((a, b)):
            corners.append(corner)
            pieces[-1].append(Crossing(corner.point, corner.omegas[0]))
            pieces.append([Crossing(corner.point, corner.omegas[1])])
        pieces[-1].append(b)
    return pieces, corners


def _jumps(chain: Sequence[Crossing]) -> Iterator[tuple[Crossing, Crossing]]:
    """Neighbours whose frequencies differ, unless the trend on either side of them explains it."""
    for i, (a, b) in enumerate(pairwise(chain)):
        if abs(a.omega / b.omega - 1) > CORNER.same_frequency and not (
            0 < i < len(chain) - 2 and _leads(chain[i - 1], a, b) and _leads(chain[i + 2], b, a)
        ):
            yield a, b


def _leads(before: Crossing, here: Crossing, after: Crossing) -> bool:
    """Whether the frequency goes on changing as it did."""
    behind, ahead = math.dist(before.point, here.point), math.dist(here.point, after.point)
    miss = (after.omega - here.omega) * behind - (here.omega - before.omega) * ahead
    return abs(miss) < CORNER.same_frequency * after.omega * behind


def _both(x: float, y: float, roots: Sequence[complex]) -> Search[tuple[complex, complex]]:
    return (yield (x, y), roots[0]), (yield (x, y), roots[1])


def _corner(a: Crossing, b: Crossing) -> Search[Corner | None]:
    """Newton's method on the real parts of both roots; None if they are one and the same."""
    x, y = (a.point[0] + b.point[0]) / 2, (a.point[1] + b.point[1]) / 2
    roots = (1j * a.omega, 1j * b.omega)
    for _ in range(CORNER.newton_steps):
        roots = yield from _both(x, y, roots)
        if not abs(roots[0] - roots[1]) > CORNER.same_frequency * abs(roots[0]) / 10:
            return None
        across = yield from _both(x + CORNER.difference, y, roots)
        up = yield from _both(x, y + CORNER.difference, roots)
        slopes = (np.array([across, up]) - roots).real
        if not np.isfinite(slopes).all() or np.linalg.det(slopes) == 0:
            return None
        move = np.linalg.solve(slopes.T / CORNER.difference, -np.real(roots)).tolist()
        x, y = x + move[0], y + move[1]
        if math.dist((x, y), a.point) > CORNER.nearby or not (0 <= x <= 1 and 0 <= y <= 1):
            return None
        if math.hypot(*move) < CORNER.converged:
            return Corner((x, y), (roots[0].imag, roots[1].imag))
    return None


def beyond(piece: Sequence[Crossing], corners: Sequence[Corner]) -> Search[list[Crossing]]:
    """The curve that goes on from the end of a piece into Region II, up to any corner on it.

    It steps along the tangent, then corrects sideways onto Re λ = 0, until the curve ends. Unlike
    `methods.continuation` it yields at each evaluation, so that all curves share one batch.
    """
    curve, ahead = [piece[-1]], [corner for corner in corners if corner.point != piece[-1].point]
    here, root, step = complex(*piece[-1].point), 1j * piece[-1].omega, CORNER.shortest
    tangent = here - complex(*piece[-2].point)
    for attempt in range(CORNER.max_steps):
        if tangent == 0:
            break
        tangent /= abs(tangent)
        found = yield from _correct(here + step * tangent, 1j * tangent * step, root)
        bend = abs(found[0] - here - step * tangent) / step if found else math.inf
        if bend > CORNER.bend and step > CORNER.shortest:
            step /= 2
            continue
        if not found or (attempt and bend > 10 * CORNER.bend):
            break
        for corner in ahead:
            at = complex(*corner.point)
            if abs(at - here) + abs(at - found[0]) < (1 + CORNER.bend) * abs(found[0] - here):
                omega = min(corner.omegas, key=lambda each: abs(each - found[1].imag))
                return [*curve, Crossing(corner.point, omega)]
        tangent, (here, root) = found[0] - here, found
        curve.append(Crossing((here.real, here.imag), root.imag))
        step = min(2 * step, CORNER.longest) if bend < CORNER.bend / 2 else step
    return curve


def _correct(
    guess: complex, sideways: complex, root: complex
) -> Search[tuple[complex, complex] | None]:
    """The secant method along a line; points of the plane are complex numbers here."""
    shift, earlier = 0.0, None
    for _ in range(CORNER.newton_steps):
        at = guess + shift * sideways
        inside = 0 <= at.real <= 1 and 0 <= at.imag <= 1 and abs(shift) <= 1
        found = (yield (at.real, at.imag), root) if inside else complex(math.nan)
        if cmath.isnan(found) or found.imag == 0 or (earlier and found.real == earlier[1]):
            return None
        move = CORNER.bend / 4
        if earlier:
            move = -found.real * (shift - earlier[0]) / (found.real - earlier[1])
        if abs(move * sideways) < CORNER.on_the_curve:
            return at, found
        earlier, root, shift = (shift, found.real), found, shift + move
    return None
