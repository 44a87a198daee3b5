"""The equilibria along one parameter, as results."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from pspm.models import SystemModel
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.communities import Arc, Bifurcation, Branches, Span
from pspm.numerics.core.result import Progress
from .arcs import Piece, pieces_of
from .branches import Event, Network
from .curves import E_FOLD, LostError, stepping
from .equations import DRAWN, LOCATED, Equations, Precision
from .outputs import outputs_at, slots_at

#: Where equilibria are sought afresh: in a model with lives, and in one without. An open branch
#: may only just enter the range, but at its very ends a parameter may be 0.
_SEEDS = {
    True: (0.97, 0.03, 0.36, 0.67, 0.001, 0.999),
    False: (0.97, 0.03, 0.15, 0.27, 0.4, 0.52, 0.63, 0.75, 0.87, 0.001, 0.999),
}
_STEPS = stepping(0.7 * E_FOLD, 0.025)
#: A point that is only drawn lies so near its chord that one step of Newton's method suffices.
_FILLED = Precision(DRAWN.accuracy, 3e-3)


def branches_along(model: SystemModel, span: Span, points: int, progress: Progress) -> Branches:
    """See `CommunitySolver.branches`."""
    equations = Equations(model, [span])
    network, seeds = Network(equations, _STEPS), _SEEDS[bool(model.system.populations)]
    for done, place in enumerate(seeds):
        progress(0.5 * done / len(seeds))
        network.search(place)
    if len(network.refusals) == len(seeds):
        raise network.refusals[0]
    arcs = []
    for done, branch in enumerate(network.branches):
        progress(0.5 + 0.5 * done / len(network.branches))
        arcs += [_arc(equations, piece, points) for piece in pieces_of(network, branch)]
    events = [event for branch in network.branches for event in branch.events]
    found = sorted((_bifurcation(equations, event) for event in events), key=lambda x: x.place)
    stops = sorted(place for branch in network.branches for place in branch.stops)
    fault = next(network.faults(), None)
    return Branches(tuple(arcs), tuple(found), len(seeds), tuple(stops), fault)


def _filled(piece: Piece, points: int) -> Iterator[Floats]:
    yield piece.nodes[0].solution.point
    for one, other in pairwise(piece.nodes):
        is_own = one.solution.members == other.solution.members
        parts = math.ceil((other.place - one.place) * (points - 1)) if is_own else 1
        for part in range(1, parts):
            with suppress(LostError):
                point = piece.branch.curve.between(one, other, part / parts, _FILLED).solution.point
                yield from [point] if one.place < point[-1] < other.place else []
        yield other.solution.point


def _arc(equations: Equations, piece: Piece, count: int) -> Arc:
    points = list(_filled(piece, count))
    slots = np.array([slots_at(equations, point, DRAWN) for point in points])
    places = np.maximum.accumulate([point[-1] for point in points])
    present = equations.names(piece.branch.curve.members)
    return Arc(present, piece.stability, places, outputs_at(equations, slots))


def _bifurcation(equations: Equations, event: Event) -> Bifurcation:
    solution = event.node.solution
    outputs = outputs_at(equations, slots_at(equations, solution.point, LOCATED)[None])[0]
    return Bifurcation(
        event.kind,
        event.node.place,
        equations.names(solution.members),
        tuple(outputs.tolist()),
        event.above,
        equations.names(frozenset(() if event.invader is None else [event.invader])),
        event.root.imag if event.root else math.nan,
    )
