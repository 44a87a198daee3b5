"""The connected areas into which lines cut a grid of points."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from pspm.numerics.core.arrays import Flags, Floats, Integers


def areas(inside: Flags, lines: Sequence[Floats]) -> tuple[Integers, Flags]:
    """A label for each point, and for each line the points beside it.

    Two neighbours that are `inside` share an area unless a line, [vertex, index along each axis],
    passes between them.
    """
    graph, beside = _neighbours(inside, lines)
    labels = connected_components(graph, directed=False)[1]
    return np.asarray(labels, dtype=np.int64).reshape(inside.shape), beside


def nearest(inside: Flags, lines: Sequence[Floats], sources: Flags) -> Integers:
    """For each point, the flat index of the source that is nearest without crossing a line.

    It is negative in an area that has none.
    """
    graph, starts = _neighbours(inside, lines)[0], np.flatnonzero(sources)
    found = dijkstra(graph, False, starts, return_predecessors=True, min_only=True)[2]
    return np.asarray(found, dtype=np.int64).reshape(inside.shape)


def _neighbours(inside: Flags, lines: Sequence[Floats]) -> tuple[csr_array, Flags]:
    beside = np.zeros((len(lines), *inside.shape), dtype=bool)
    numbers, starts, ends = np.arange(inside.size, dtype=np.int32).reshape(inside.shape), [], []
    for order in ((0, 1), (1, 0)):
        own, flags = numbers.transpose(order), inside.transpose(order)
        is_joined = flags[:, :-1] & flags[:, 1:]
        for line, near in zip(lines, beside, strict=True):
            for (x, y), (to_x, to_y) in pairwise(line[:, order].tolist()):
                across = np.arange(math.ceil(min(x, to_x)), math.floor(max(x, to_x)) + 1)
                if x != to_x:
                    up = (y + (across - x) * (to_y - y) / (to_x - x)).astype(int)
                    up = up.clip(0, is_joined.shape[1] - 1)
                    is_joined[across, up] = False
                    near.transpose(order)[across, up] = near.transpose(order)[across, up + 1] = True
        starts.append(own[:, :-1][is_joined])
        ends.append(own[:, 1:][is_joined])
    edges = np.concatenate(starts), np.concatenate(ends)
    return csr_array((np.ones(len(edges[0])), edges), shape=(inside.size,) * 2), beside
