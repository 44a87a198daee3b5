"""Join the crossings on a grid's edges into curves, and shade the plane up to them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: The edge from node (i, j) to the next node along x (direction 0) or y (direction 1).
Edge = tuple[int, int, int]


class Crossing(NamedTuple):
    """A point of the unit square on a curve, with a frequency if that tells curves apart."""

    point: tuple[float, ...]
    omega: float = math.nan


def chains(crossings: Mapping[Edge, Crossing]) -> Iterator[list[Crossing]]:
    """The curves through the crossings, by marching squares. A loop repeats its first point."""
    found = dict(sorted(crossings.items()))
    neighbours = _neighbours(found)
    for start in sorted(found, key=lambda edge: len(neighbours[edge])):  # open ends first
        chain = [start]
        while neighbours[chain[-1]]:
            following = neighbours[chain[-1]].pop()
            neighbours[following].remove(chain[-1])
            chain.append(following)
        if len(chain) > 1:
            yield [found[edge] for edge in chain]


def _neighbours(found: Mapping[Edge, Crossing]) -> dict[Edge, list[Edge]]:
    squares: dict[tuple[int, int], list[Edge]] = defaultdict(list)
    for i, j, direction in found:
        for square in ((i, j), (i - direction, j - 1 + direction)):
            squares[square].append((i, j, direction))

    def gap(a: Edge, b: Edge) -> float:
        """Two curves in one square are told apart by frequency, or else by distance."""
        change = abs(found[a].omega / found[b].omega - 1)
        return math.dist(found[a].point, found[b].point) + (0 if math.isnan(change) else change)

    neighbours: dict[Edge, list[Edge]] = defaultdict(list)
    for edges in squares.values():
        while len(edges) > 1:
            one = edges.pop()
            other = min(edges, key=lambda edge: gap(one, edge)) if edges[1:] else edges[0]
            edges.remove(other)
            neighbours[one].append(other)
            neighbours[other].append(one)
    return neighbours


def shade(
    cells: NDArray[np.int8], boundaries: Iterable[Mapping[Edge, Crossing]]
) -> NDArray[np.int8]:
    """A square grid's labels on a grid twice as fine, each new node taking that of its side."""
    fine = cells.repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
    for crossings in boundaries:
        for (i, j, direction), crossing in crossings.items():
            if crossing.point[direction] * (len(cells) - 1) < (i, j)[direction] + 0.5:
                fine[2 * i + 1 - direction, 2 * j + direction] = cells[
                    i + 1 - direction, j + direction
                ]
    left, right = fine[:-1:2, 1::2], fine[2::2, 1::2]
    below, above = fine[1::2, :-1:2], fine[1::2, 2::2]
    fine[1::2, 1::2] = np.where(
        (below == above) | ((left != right) & (below == right)), below, left
    )
    return fine
