"""Where a stable cycle coexists with the stable equilibrium, over two parameters.

The plane is cut into slices along x. On each, cycles are followed from the Hopf points into the
stable side until they fold, and the bands found are joined from slice to slice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pspm.models import Model, NotCoveredError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.maps.regions import region_map
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.core import Capability, Progress, Result, Table
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.core.pieces import Call, directly, finished
from pspm.numerics.engines import engine_for
from . import outlines
from .bands import Band, Slice, bands_on
from .initial_cycle import place_of
from .options import SEARCH
from .outlines import FoldCurve, Patch, cuts_a_corner, links


@dataclass(frozen=True, eq=False)
class Coexistence(Result):
    """The patches of coexistence on a map, and the folds of cycles that bound them."""

    model: Model
    x: Axis
    y: Axis
    patches: tuple[Patch, ...]
    folds: tuple[FoldCurve, ...]
    notes: tuple[str, ...] = ()

    def table(self) -> Table:
        """One row for each point of each fold curve."""
        points = [(k, fold, i) for k, fold in enumerate(self.folds, 1) for i in range(len(fold.x))]
        return {
            "fold_curve": [k for k, _, _ in points],
            self.x.name: [fold.x[i] for _, fold, i in points],
            self.y.name: [fold.y[i] for _, fold, i in points],
            "cycle_period": [fold.period[i] for _, fold, i in points],
        }


def coexistence(
    model: Model,
    x: Axis | Sequence[object] | None = None,
    y: Axis | Sequence[object] | None = None,
    progress: Progress | None = None,
) -> Coexistence:
    """Map where the population can either cycle or rest, over the same axes as `region_map`."""
    return finished(coexistence_in_pieces(model, x, y, progress))


def coexistence_in_pieces(
    model: Model,
    x: Axis | Sequence[object] | None = None,
    y: Axis | Sequence[object] | None = None,
    progress: Progress | None = None,
    call: Call = directly,
) -> Iterator[Coexistence]:
    """`coexistence`, yielding the result so far after each round of slices."""
    engine = engine_for(model)
    if reason := engine.lacks(Capability.CYCLES) or engine.lacks(Capability.EQUILIBRIA):
        raise NotCoveredError(reason)
    plane = call(region_map, model, progress=portion(progress, 0, 0.03), x=x, y=y)
    found: dict[float, list[Band]] = {}
    places = np.linspace(0, 1, SEARCH.slices).tolist()
    even = [Slice(plane.x, plane.y.name, y, ()) for y in sorted({*map(plane.y.value, places)})]
    planned = [even[::2], even[1::2]]  # a rough picture comes first
    shares = [0.03, 0.3, *np.linspace(0.55, 1, SEARCH.slice_rounds + 1).tolist()]
    for start, end in pairwise(shares):
        slices = planned.pop(0) if planned else _slices_between(plane, found)
        if not slices:
            break
        bands = call(_all_bands, model, progress=portion(progress, start, end), slices=slices)
        found |= {each.value: on for each, on in zip(slices, bands, strict=True)}
        found = dict(sorted(found.items()))
        patches, folds = outlines.patches(plane, found), outlines.fold_curves(plane.x, found)
        yield Coexistence(model, plane.x, plane.y, patches, folds, _notes(plane.y, found))
    portion(progress, 0, 1)(1.0)


def _all_bands(model: Model, slices: list[Slice], progress: Progress | None) -> list[list[Band]]:
    return spread(bands_on, model, slices, progress)


def _slices_between(plane: RegionMap, found: dict[float, list[Band]]) -> list[Slice]:
    """New slices where a band begins, ends, bends or moves fast, with nearby cycles to try."""
    wanted = []
    for (low, lower), (high, upper) in pairwise(found.items()):
        pairs = links(plane.x, lower, upper)
        moves = [
            abs(place_of(plane.x, a.value) - place_of(plane.x, b.value))
            for i, j in pairs
            for a, b in zip(lower[i].edges, upper[j].edges, strict=True)
            if not a.kind == b.kind == "hopf"
        ]
        urgency = max(moves, default=0.0) if len(pairs) == len(lower) == len(upper) else 1.0
        bent = any(cuts_a_corner(plane, (low, lower[i]), (high, upper[j])) for i, j in pairs)
        value = plane.y.value(0.5 * (place_of(plane.y, low) + place_of(plane.y, high)))
        if (bent or urgency > SEARCH.max_edge_move) and value not in found:
            hints = tuple(band.seed for band in (*lower, *upper))
            wanted.append((urgency, Slice(plane.x, plane.y.name, value, hints)))
    return [each for _, each in sorted(wanted, key=lambda item: -item[0])[: SEARCH.max_new_slices]]


def _notes(axis: Axis, found: dict[float, list[Band]]) -> tuple[str, ...]:
    unsure = [y for y in found if any(e.kind == "unknown" for b in found[y] for e in b.edges)]
    if not unsure:
        return ()
    where = ", ".join(f"{y:.3g}" for y in unsure)
    note = f"At {axis.name} = {where} a cycle could not be followed to its end, so coexistence "
    return (note + "may reach further than is shown.",)
