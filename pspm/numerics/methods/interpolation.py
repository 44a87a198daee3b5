"""Values between the samples of a function that is smooth but for known jumps."""

import numpy as np

from pspm.numerics.core.arrays import Floats

_POINTS = 4  # of a stencil, which makes a cubic
_ROUNDING = 1e-11  # of the last time


def between_jumps(t: Floats, y: Floats, jumps: Floats, times: Floats, before: bool) -> Floats:
    """Lagrange interpolation on the nearest samples that no jump parts from each time.

    A time that is listed twice in `t` is a jump, with the value on each side. At any other of the
    `jumps` a sample has the later value. With `before`, a time at a jump gets the earlier one.
    """
    slack, twice = _ROUNDING * t[-1], np.flatnonzero(t[1:] == t[:-1])
    breaks = np.unique(np.concatenate([jumps, t[twice]]))
    pieces = breaks.searchsorted(t + slack, "right")
    pieces[twice] = breaks.searchsorted(t[twice] - slack)
    wanted = breaks.searchsorted(times + (-slack if before else slack))
    # A piece may be too short to have a sample; the next one then stands in.
    own = pieces[np.minimum(pieces.searchsorted(wanted), len(t) - 1)]
    first, end = pieces.searchsorted(own), pieces.searchsorted(own, "right")
    count = np.minimum(end - first, _POINTS)
    start = np.clip(t.searchsorted(times) - _POINTS // 2, first, end - count)
    used = np.arange(_POINTS)[:, None] < count
    index = np.minimum(start + np.arange(_POINTS)[:, None], len(t) - 1)
    nodes, values = t[index], np.zeros(len(times))
    for j in range(_POINTS):
        others = used & (nodes != nodes[j])
        factors = np.divide(times - nodes, nodes[j] - nodes, np.ones(nodes.shape), where=others)
        values += np.where(used[j], y[index[j]] * factors.prod(axis=0), 0.0)
    return values
