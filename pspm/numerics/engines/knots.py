"""Find from its formula where a rate changes faster than a step can follow.

A variable's range is cut into cells of about two steps. Interval arithmetic bounds how far a
formula strays from a straight line within each, and cells are quartered until that would leave the
midpoint rule accurate. The cuts are the knots. A run ends a part of its step at each knot in time,
and averages a cohort's rates between the knots in size or age.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from pspm.models import tree
from pspm.models.intervals import enclose
from pspm.models.tree import AGE, RESOURCE, SIZE, TIME, TOTAL, Node, depends
from pspm.numerics.core.arrays import Flags, Floats


@dataclass(frozen=True)
class KnotOptions:
    """The search for jumps and narrow peaks in a rate."""

    steps_in_a_cell: int = 2
    #: The usual range of steps, as multiples of the natural one.
    shortest: float = 0.2
    longest: float = 2.0
    most_cells: int = 2000  #: along a life; a longer one gets longer cells
    #: Beyond the usual life, cells widen by this factor each, to so many times its size or age.
    widening: float = 1.1
    beyond: float = 4.0
    unlived: float = 1e-3  #: the weight of all cells alike, beside that of the time lived in each
    #: The error allowed in a piece at the natural step, as a share of a usual cell's integral.
    tolerance: float = 3e-4
    parts: int = 4  #: into which a piece is cut
    #: A lone peak is held to the same accuracy as one that comes every so many cells.
    lone: int = 50
    #: A cell's first cut is into this many windows. A smooth formula is left to the step, however
    #: steep. It is told by its variation within a window, as a share of that over three times the
    #: cell's width: about 1/48 where it is smooth, up to 1/16 at a kink, and 1 at a jump or a peak.
    windows: int = 16
    sharp: float = 0.07
    abrupt: float = 0.15
    #: A rise counts for this share of a peak that is as steep: steps can miss all of a peak.
    rise: float = 0.35
    #: The tolerance below which a jump that cannot be resolved is not worth a warning.
    slight: float = 2e-3
    #: Beyond these the search gives up: finer pieces are lost to rounding, and more to the cost.
    deepest: int = 13
    most_pieces: int = 400_000
    most_in_a_cell: int = 3000


KNOTS = KnotOptions()
_VARIABLES = (SIZE, AGE, RESOURCE, TIME, TOTAL)

#: Gives the value of each leaf that is held fixed while one variable is varied.
Fixed = Callable[[Node], float]


class Cells(NamedTuple):
    """Ranges of a variable, and the share of its life or of a run that is spent in each."""

    edges: Floats
    weights: Floats


class Knots(NamedTuple):
    """Where to cut; and where that would take too many cuts or too fine ones, if anywhere."""

    places: Floats
    unresolved: float | None = None


NO_KNOTS = Knots(np.empty(0))


class _Signals(NamedTuple):
    """The largest parts of formulas that could be sharp in a variable: alone, and with others."""

    own: tuple[Node, ...]
    moving: tuple[Node, ...]


def could_be_sharp(formulas: tuple[Node, ...], variable: Node) -> bool:
    """False if the formulas' form rules it out, as for powers of size."""
    return any(_signals(formulas, variable))


def find_knots(
    formulas: tuple[Node, ...], variable: Node, cells: Cells, fixed: Fixed, coarseness: float
) -> Knots:
    """The knots for a step of `coarseness` natural ones."""
    # A kink in time affects all cohorts at once, so where it falls within a step matters too.
    least = 0.0 if variable is TIME else KNOTS.sharp
    tolerance = KNOTS.tolerance * min(coarseness, 2.0) ** 2
    places, is_open = [NO_KNOTS.places], np.zeros(len(cells.weights), dtype=bool)
    for signal in _signals(formulas, variable).own:
        cuts, sharpness, is_lost = _quartered(signal, variable, cells, fixed, tolerance, least)
        is_kept = (maximum_filter1d(sharpness, 3) > least) & ~is_lost
        places.append(cuts[is_kept[cells.edges.searchsorted(cuts) - 1]])
        is_open |= is_lost
    return Knots(np.unique(np.concatenate(places)), _first(cells, is_open))


def first_jump(
    formulas: tuple[Node, ...], variable: Node, cells: Cells, fixed: Fixed
) -> float | None:
    """About where one of the formulas first has a jump or a narrow peak, if any has."""
    return _first(cells, _abrupt(_signals(formulas, variable).own, variable, cells, fixed))


def first_moving_jump(
    formulas: tuple[Node, ...], variable: Node, cells: Cells, fixed: Fixed
) -> float | None:
    """The same for one that moves with another variable, as in tanh(1000 * (x - R)).

    It has no place to cut at.
    """
    signals = _signals(formulas, variable)
    is_abrupt = _abrupt(signals.moving, variable, cells, fixed)
    if is_abrupt.any():
        is_abrupt &= ~maximum_filter1d(_abrupt(signals.own, variable, cells, fixed), 3)
    return _first(cells, is_abrupt)


def _first(cells: Cells, chosen: Flags) -> float | None:
    return float(cells.edges[chosen.argmax() :][:2].mean()) if chosen.any() else None


def _abrupt(signals: Iterable[Node], variable: Node, cells: Cells, fixed: Fixed) -> Flags:
    found = np.zeros(len(cells.weights), dtype=bool)
    for signal in signals:
        _, sharpness, is_lost = _quartered(
            signal, variable, cells, fixed, KNOTS.slight, KNOTS.abrupt
        )
        found |= (sharpness > KNOTS.abrupt) | is_lost
    return found & (cells.edges[:-1] > 0)  # a power of size is abrupt at 0, to no lasting effect


def _quartered(
    signal: Node, variable: Node, cells: Cells, fixed: Fixed, tolerance: float, sharp: float
) -> tuple[Floats, Floats, Flags]:
    """The cuts; and for each cell its sharpness, and whether the search gave up in it.

    Cells that cannot be as `sharp` as that are not pursued, and count as 0.
    """
    count, roots = len(cells.weights), (signal, _slope(signal, variable))
    low, high, owner = cells.edges[:-1], cells.edges[1:], np.arange(count)
    cuts, share, is_suspect = [low[:0]], 1.0, np.zeros(count, dtype=bool)
    accepted, floor, pieces = np.zeros((3, count))

    def values(places: Floats) -> Floats:
        return np.asarray(enclose((signal,), variable, places, places, fixed)[0][0])

    for depth in range(1, KNOTS.deepest + 2):
        (least, most), slopes = enclose(roots, variable, low, high, fixed)
        with np.errstate(all="ignore"):
            bend = np.fmin(most - least, (high - low) * (slopes[1] - slopes[0]))
        size = np.nan_to_num(np.maximum(np.maximum(least, -most), 0.0), posinf=0.0)
        floor = size if depth == 1 else floor
        # The mean is bounded from below, so that an unresolved peak only makes the search finer.
        masses = share * cells.weights[owner] * size
        by_cell = accepted + np.bincount(owner, masses, count)
        usual = by_cell.sum() + by_cell.max() / cells.weights.max() / KNOTS.lone
        is_bent = share * bend > tolerance * (usual + floor[owner])
        if depth == 2 and is_bent.any():
            change = np.ptp(values(_widened(cells.edges)), axis=0)[owner]
            weight = np.where((slopes[0] > 0) | (slopes[1] < 0), KNOTS.rise, 1.0)
            is_suspect[owner[is_bent & (weight * bend > sharp * change)]] = True
            is_bent &= maximum_filter1d(is_suspect, 3)[owner]
        parts = KNOTS.windows if depth == 1 else KNOTS.parts
        accepted, share = accepted + np.bincount(owner, masses * ~is_bent, count), share / parts
        low, high, owner = low[is_bent], high[is_bent], owner[is_bent]
        if depth > KNOTS.deepest:  # what is still unbounded is a pole at an end, such as 1 / x at 0
            owner = owner[np.isfinite(bend[is_bent])]
        if depth > KNOTS.deepest or not 0 < parts * len(owner) < KNOTS.most_pieces:
            break
        edges = np.linspace(low, high, parts + 1, axis=1)
        cuts.append(edges[:, 1:-1].ravel())
        pieces += (parts - 1) * np.bincount(owner, minlength=count)
        low, high, owner = edges[:, :-1].ravel(), edges[:, 1:].ravel(), owner.repeat(parts)
    is_lost = (pieces > KNOTS.most_in_a_cell) | (np.bincount(owner, minlength=count) > 0)
    if not is_suspect.any():
        return low[:0], np.zeros(count), is_lost
    found = np.concatenate(cuts)
    places = np.union1d(found, cells.edges)
    return found, is_suspect * _sharpness(places, values(places), cells.edges), is_lost


def _widened(edges: Floats) -> Floats:
    """In four rows: each cell's edges, and a place one width beyond either, within the range."""
    places = edges[:-1] + np.diff(edges) * np.arange(-1, 3)[:, None]
    return np.asarray(places.clip(edges[0], edges[-1]))


def _sharpness(places: Floats, values: Floats, edges: Floats) -> Floats:
    """Each cell's, from values: bounds that are too wide can only make it suspect."""
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(np.abs(np.diff(values, prepend=values[0])), posinf=0.0)
        variation = np.cumsum(steps)
        cell = edges.searchsorted(places[:-1], side="right") - 1
        ahead = np.interp(places[:-1] + np.diff(edges)[cell] / KNOTS.windows, places, variation)
        nearby = np.ptp(np.interp(_widened(edges), places, variation), axis=0)
        first, *_, last = np.interp(_widened(edges), places, values)
        weight = (1 - (1 - KNOTS.rise) * np.fmin(np.abs(last - first) / nearby, 1.0)) / nearby
        sharpness = np.zeros(len(nearby))
        np.fmax.at(sharpness, cell, (ahead - variation[:-1]) * weight[cell])
    return np.where(nearby > 0, sharpness, 0.0)


@lru_cache(maxsize=256)
def _slope(signal: Node, variable: Node) -> Node:
    return tree.derivative(signal, variable)


@lru_cache(maxsize=256)
def _signals(formulas: tuple[Node, ...], variable: Node) -> _Signals:
    others = [each for each in _VARIABLES if each is not variable]
    varying = [node for node in tree.walk(*formulas) if depends(node, variable)]
    mixed = [node for node in varying if depends(node, *others)]
    parts = dict.fromkeys([*formulas, *(arg for node in mixed for arg in node.args)])
    own = [node for node in parts if node in varying and node not in mixed]
    complements = {1 - node for node in own}  # which are sharp just where those are
    own = [node for node in own if node not in complements]
    switches = [node for node in mixed if _is_switch(node, variable)]
    inner = tree.walk(*(arg for node in switches for arg in node.args))
    moving = [node for node in switches if node not in inner]
    is_sharp = (any(_is_switch(node, variable) for node in tree.walk(each)) for each in own)
    return _Signals(tuple(compress(own, is_sharp)), tuple(moving))


def _is_switch(node: Node, variable: Node) -> bool:
    """Whether an operation could be part of a jump or a peak. One bend in a line is not."""
    if not depends(node, variable):
        return False
    if node.op in ("min", "max"):
        return (
            depends(_slope(node.args[0] - node.args[1], variable), variable)
            or _bends(node, variable) > 1
        )
    if node.op in ("pow", "div"):
        inner = node.args[node.op == "div"]
        is_sum = any(
            each.op in ("add", "sub") and depends(each, variable) for each in tree.walk(inner)
        )
        return is_sum or (node.op == "pow" and depends(node.args[1], variable))
    return node.op in ("abs", "exp", "tanh", "sin", "cos") or _bends(node, variable) > 1


def _bends(node: Node, variable: Node) -> int:
    return sum(depends(kink, variable) for kink in tree.kinks(node))
