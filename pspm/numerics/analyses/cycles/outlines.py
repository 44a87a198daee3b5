"""Join the bands found on slices of a map into patches, and their folds into curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TypeVar

import numpy as np

from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.maps.results import Curve, RegionMap
from pspm.numerics.core import Floats
from .bands import Band, Edge
from .initial_cycle import place_of
from .options import SEARCH

Found = Mapping[float, Sequence[Band]]  # by rising y
Link = TypeVar("Link")
Point = tuple[float, float]
Row = tuple[float, tuple[Edge, Edge]]


@dataclass(frozen=True, eq=False)
class Patch:
    """A closed polygon, within which a stable cycle and the stable equilibrium coexist."""

    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class FoldCurve:
    """Points at which the stable cycle meets an unstable one and vanishes; each is computed."""

    x: Floats
    y: Floats
    period: Floats


def links(axis: Axis, lower: Sequence[Band], upper: Sequence[Band]) -> list[tuple[int, int]]:
    """Pairs of bands on two slices that overlap, or else are nearest and of similar period."""

    def apart(pair: tuple[int, int]) -> float:
        a, b, c, d = (place_of(axis, e.value) for e in lower[pair[0]].edges + upper[pair[1]].edges)
        return max(c - b, a - d)

    def alike(one: Band, other: Band) -> bool:
        kinds, others = ([edge.kind for edge in band.edges] for band in (one, other))
        mirrored = kinds != others and kinds == others[::-1]
        change = abs(math.log(one.seed.period / other.seed.period))
        return not mirrored and change < SEARCH.link_period

    pairs: list[tuple[int, int]] = []
    for i, j in sorted(product(range(len(lower)), range(len(upper))), key=apart):
        free = all(i != k and j != m for k, m in pairs)
        if apart((i, j)) < 0 or (free and alike(lower[i], upper[j])):
            pairs.append((i, j))
    return sorted(pairs)


def patches(plane: RegionMap, found: Found) -> tuple[Patch, ...]:
    """Polygons that cover the bands, and the area between linked ones."""
    chains: list[list[Row]] = []
    for (low, lower), (high, upper) in pairwise(found.items()):
        pairs = links(plane.x, lower, upper)
        for i, j in pairs:
            bottom = low, _part(lower[i], [upper[m] for k, m in pairs if k == i], upper[j])
            top = high, _part(upper[j], [lower[k] for k, m in pairs if m == j], lower[i])
            _extend(chains, bottom, top)
    outlines = ((_side(plane, chain, 0), _side(plane, chain, 1)) for chain in chains)
    return tuple(Patch(*np.array([*left, *right[::-1], left[0]]).T) for left, right in outlines)


def fold_curves(axis: Axis, found: Found) -> tuple[FoldCurve, ...]:
    """The folds at the same edge of linked bands, joined up."""
    chains: list[list[tuple[float, Edge]]] = []
    for (low, lower), (high, upper) in pairwise(found.items()):
        for (i, j), side in product(links(axis, lower, upper), (0, 1)):
            if lower[i].edges[side].kind == upper[j].edges[side].kind == "fold":
                _extend(chains, (low, lower[i].edges[side]), (high, upper[j].edges[side]))
    return tuple(
        FoldCurve(*np.array([(e.value, y, e.period) for y, e in chain]).T) for chain in chains
    )


def _extend(chains: list[list[Link]], bottom: Link, top: Link) -> None:
    for chain in chains:
        if chain[-1] == bottom:
            chain.append(top)
            return
    chains.append([bottom, top])


def _part(band: Band, partners: Sequence[Band], partner: Band) -> tuple[Edge, Edge]:
    """The part of a band that joins one of its linked `partners`, cut half-way between them."""
    left, right = band.edges
    for one, other in pairwise(partners):
        middle = 0.5 * (one.edges[1].value + other.edges[0].value)
        middle = min(max(middle, band.edges[0].value), band.edges[1].value)
        if one is partner:
            right = right._replace(kind="unknown", value=middle)
        elif other is partner:
            left = left._replace(kind="unknown", value=middle)
    return left, right


def _side(plane: RegionMap, chain: Sequence[Row], side: int) -> list[Point]:
    """One edge of a patch, upwards. Between two Hopf points it follows the map's own curve."""
    edges = [(y, pair[side]) for y, pair in chain]
    points = [(edges[0][1].value, edges[0][0])]
    for (_, below), (y, above) in pairwise(edges):
        if below.kind == above.kind == "hopf":
            points += _along_hopf_curve(plane, points[-1], (above.value, y))
        points.append((above.value, y))
    return points


def cuts_a_corner(plane: RegionMap, lower: tuple[float, Band], upper: tuple[float, Band]) -> bool:
    """Whether a straight fold between two slices would stray from a narrow band's Hopf curve.

    Where that curve bends, as at the nose of a peninsula, the fold could even cross it.
    """
    (low, below), (high, above) = lower, upper
    for side in (0, 1):
        kinds = [(band.edges[side].kind, band.edges[1 - side].kind) for band in (below, above)]
        start, end = (below.edges[side].value, low), (above.edges[side].value, high)
        if kinds == [("hopf", "fold")] * 2 and (curve := _along_hopf_curve(plane, start, end)):
            x, y = np.array([start, *curve, end]).T
            x, y = place_of(plane.x, x), place_of(plane.y, y)
            bulge = np.abs(x - np.interp(y, y[[0, -1]], x[[0, -1]])).max()
            folds = np.array([band.edges[1 - side].value for band in (below, above)])
            width = np.abs(place_of(plane.x, folds) - x[[0, -1]]).mean()
            return bool(bulge > max(SEARCH.max_bulge[0] * width, SEARCH.max_bulge[1]))
    return False


def _along_hopf_curve(plane: RegionMap, start: Point, end: Point) -> list[Point]:
    def nearest(curve: Curve, point: Point) -> int | None:
        across = place_of(plane.x, curve.x) - place_of(plane.x, point[0])
        away = np.hypot(across, place_of(plane.y, curve.y) - place_of(plane.y, point[1]))
        return int(away.argmin()) if away.min() < SEARCH.on_curve else None

    for curve in (each for each in plane.curves if each.kind == "hopf"):
        first, last = nearest(curve, start), nearest(curve, end)
        if first is not None and last is not None:
            way = np.arange(first, last, 1 if last > first else -1)
            return [(curve.x[i], curve.y[i]) for i in way if start[1] < curve.y[i] < end[1]]
    return []
