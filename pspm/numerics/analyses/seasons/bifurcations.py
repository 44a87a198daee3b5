"""Where a multiplier of a seasonal orbit crosses the unit circle, or a species begins to invade.

Each is the zero of a test function between two points of a branch: the log modulus of the largest
multiplier that is inside the circle at one of them, or the invader's growth.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from pspm.models import AccuracyError, ModelError
from pspm.numerics.analyses.cycles.results import CycleBranch, End, SpecialPoint
from pspm.numerics.core import Floats
from pspm.numerics.core.communities import Community
from pspm.numerics.methods.continuation import PLACE, unit
from .continuation import OrbitPoint
from .options import BRANCH, NEWTON, SEARCH
from .shooting import FixedPoint

Kind = Literal["fold", "period-doubling", "torus", "invasion"]
Test = Callable[[FixedPoint], float]


class _Zero(NamedTuple):
    """`share` is its place in the step. `nearest` is the nearest point whose test is not 0."""

    share: float
    value: float
    nearest: tuple[float, OrbitPoint]
    beyond: OrbitPoint  #: the nearest at which the test is positive


def kind_of(multiplier: complex) -> Kind:
    """The bifurcation at which it crosses the unit circle."""
    return "torus" if multiplier.imag else "fold" if multiplier.real > 0 else "period-doubling"


def _modulus(rank: int, point: FixedPoint) -> float:
    return math.log(
        np.abs(point.monodromy.multipliers[rank : rank + 1]).max(initial=NEWTON.neutral)
    )


def _invasion(invader: Community, point: FixedPoint) -> float:
    return float(np.clip(point.invasion[invader], -BRANCH.steep, BRANCH.steep))


def _chord(before: OrbitPoint, after: OrbitPoint) -> Floats:
    """In the coordinates of the first."""
    vector = before.fixed.strobe.vector(after.fixed.model, after.fixed.state)
    return np.asarray(np.append(vector, after.place) - before.coords)


def _stages(point: OrbitPoint) -> list[list[float]]:
    """How many year classes of each population are in each stage but the last."""
    own = point.fixed.state.populations.values()
    return [each.stages[:-1].sum(axis=1).tolist() for each in own if each.stages is not None]


def _beside_a_corner(before: OrbitPoint, after: OrbitPoint) -> list[OrbitPoint]:
    """Orbits on either side of the place where a year class changes stage just at a pulse.

    Multipliers jump there, and may leave the unit circle and return within one step.
    """
    radii = [each.fixed.monodromy.spectral_radius for each in (before, after)]
    is_near = min(abs(each - 1) for each in radii) < BRANCH.near_the_circle
    if before.fixed.strobe.has_grid or not is_near or _stages(before) == _stages(after):
        return []
    sides, shares = [before, after], [0.0, 1.0]
    with suppress(ModelError):
        chord = _chord(before, after)
        for _ in range(BRANCH.corner_halvings):
            share = sum(shares) / 2
            if not (found := before.solve(before.coords + share * chord, unit(chord))):
                break
            side = _stages(found) != _stages(before)
            sides[side], shares[side] = found, share
    return [each for each, share in zip(sides, shares, strict=True) if 0 < share < 1]


def _zero(before: OrbitPoint, after: OrbitPoint, test: Test) -> _Zero:
    """By Brent's method along the chord. If an orbit is lost on the way, by interpolation."""
    fixed, met = before.fixed, {0.0: before, 1.0: after}

    def at(share: float) -> float:
        if share not in met:
            if not (found := before.solve(before.coords + share * chord, unit(chord))):
                raise AccuracyError("no orbit")
            met[share] = found
        return test(met[share].fixed)

    with suppress(AccuracyError, ValueError):
        chord = _chord(before, after)
        brentq(at, 0.0, 1.0, xtol=BRANCH.located[fixed.strobe.has_grid], disp=False)
    tests = {share: test(each.fixed) for share, each in sorted(met.items())}
    low, high = next((a, b) for a, b in pairwise(tests) if (tests[a] > 0) != (tests[b] > 0))
    part = tests[low] / (tests[low] - tests[high])
    value = met[low].value + part * (met[high].value - met[low].value)
    share = low + part * (high - low)
    clear = min(tests, key=lambda x: abs(x - share) + (abs(tests[x]) < 2 * NEWTON.neutral))
    if fixed.strobe.has_grid:
        slope = (after.value - before.value) / (tests[1.0] - tests[0.0])
        value += grid_error(met[clear].fixed, test) * slope
    beyond = met[max(low, high, key=tests.__getitem__)]
    return _Zero(share, value, (clear, met[clear]), beyond)


def grid_error(point: FixedPoint, test: Test) -> float:
    """The test function, less its limit at a time step of 0; 0 if that cannot be told."""
    ratio = 0.5 if 4 * point.strobe.seconds < SEARCH.most_seconds else 2.0
    other = point.regridded(ratio)
    error = (test(point) - test(other)) / (1 - ratio**2) if other else 0.0
    return error if abs(error) < BRANCH.most_grid_error else 0.0


def _crossings(
    before: OrbitPoint, after: OrbitPoint
) -> Iterator[tuple[Kind, _Zero, Community, bool | None]]:
    pair = before.fixed, after.fixed
    rank, most = sorted(int(np.sum(np.abs(each.monodromy.multipliers) > 1)) for each in pair)
    while rank < most:
        zero = _zero(before, after, partial(_modulus, rank))
        kind = kind_of(zero.beyond.fixed.monodromy.multipliers[rank])
        # A multiplier also passes 1 where another branch crosses this one, which goes straight on.
        ways = [each.with_exact_tangent().tangent[PLACE] for each in (before, after)]
        if kind != "fold" or ways[0] * ways[1] < 0:
            yield kind, zero, frozenset(), None
        rank += 1 + (kind == "torus")
    for invader, growth in before.fixed.invasion.items():
        later = after.fixed.invasion[invader]
        if growth <= 0 < later or later <= 0 < growth:
            zero = _zero(before, after, partial(_invasion, invader))
            yield "invasion", zero, invader, (later > 0) == (after.value > before.value)


def assembled(points: Sequence[OrbitPoint], ends: tuple[End, End]) -> CycleBranch:
    """The branch, with an orbit of its own beside each bifurcation."""
    kept, special = [points[0]], []
    onward = [x for pair in pairwise(points) for x in (*_beside_a_corner(*pair), pair[1])]
    for before, after in pairwise([points[0], *onward]):
        try:
            found = sorted(_crossings(before, after), key=lambda each: each[1].share)
        except ModelError:
            before.fixed.shooter.tick()
            found = []
        added = dict(sorted({1.0: after, **dict(each[1].nearest for each in found)}.items()))
        added.pop(0.0, None)
        for kind, zero, invader, above in found:
            index = len(kept) - 1 + [0.0, *added].index(zero.nearest[0])
            period = before.fixed.periods * (zero.beyond.fixed.model.period or math.nan)
            special.append(SpecialPoint(kind, zero.value, period, index, invader, above))
        kept += added.values()
    cycles = tuple(each.fixed.cycle(each.value) for each in kept)
    return CycleBranch(points[0].axis, cycles, tuple(special), ends)
