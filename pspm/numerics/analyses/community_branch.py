"""The equilibria along one parameter, for a model with any number of species."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis, is_allowed
from pspm.numerics.analyses.branch_results import EquilibriumBranch, HopfPoint, Segment, Threshold
from pspm.numerics.core import Progress
from pspm.numerics.core.communities import has_consumers
from pspm.numerics.core.equilibria import LocalStability
from pspm.numerics.core.parallel import portion
from pspm.numerics.engines import engine_for

#: The model's requirements are tried at so many places, and where they change is found by halving.
_TRIED, _HALVINGS = 41, 30
_ORDER = list(LocalStability)


def community_branch(
    model: Model, axis: Axis, points: int, progress: Progress | None = None
) -> EquilibriumBranch:
    """See `equilibrium_branch`."""
    solver, names = engine_for(model).communities(), tuple(model.outputs.steady)
    segments, thresholds, hopf, gaps, stops, searches = [], [], [], [], [], 0
    fault = None
    for low, high, is_possible in _parts(model, axis):
        part = replace(axis, low=float(axis.values(low)), high=float(axis.values(high)))
        part = replace(part, high=axis.high) if high == 1 else part
        if not is_possible:
            gaps.append((part.low, part.high, "the model does not allow these values"))
            continue
        found = solver.branches(part, round(points * (high - low)), portion(progress, low, high))
        part = replace(part, integer=False)
        for arc in found.arcs:
            outputs = dict(zip(names, arc.outputs.T, strict=True))
            consumers, values = has_consumers(model, arc.present), part.settings(arc.places)
            segments.append(Segment(consumers, arc.stability, values, outputs, arc.present))
        for each in found.bifurcations:
            value, at = part.value(each.place), dict(zip(names, each.outputs, strict=True))
            if each.kind == "hopf":
                hopf.append(HopfPoint(value, each.omega, not each.above, each.present, at))
            else:
                thresholds.append(
                    Threshold(each.kind, value, each.above, at, each.present, each.invader)
                )
        stops += [part.value(place) for place in found.stops]
        searches += found.searches
        fault = fault or found.fault
    segments.sort(key=lambda x: (-len(x.present), _ORDER.index(x.stability), x.values[0]))
    notes = [
        (
            f"Branches were followed from the equilibria at {searches} values of {axis.name}, "
            "and through every invasion. One that is joined to none of those may be missing."
        ),
        *(f"A branch could not be followed beyond {axis.name} = {value:.6g}." for value in stops),
        *whole_numbers(axis),
        *meaningless(fault),
    ]
    return EquilibriumBranch(
        model, axis, tuple(segments), tuple(thresholds), tuple(hopf), tuple(gaps), tuple(notes)
    )


def meaningless(fault: ModelError | None) -> list[str]:
    """A note for an impossible rate, through which continuation goes on."""
    return [f"Some of these equilibria have no meaning; {fault}."] if fault else []


def whole_numbers(*axes: Axis) -> Iterator[str]:
    """A note for each axis of whole numbers, along which continuation takes every value."""
    return (f"Only whole values of {each.name} are meant." for each in axes if each.integer)


def _parts(model: Model, axis: Axis) -> Iterator[tuple[float, float, bool]]:
    """The places between which the model allows every value, or none."""

    def allows(place: float) -> bool:
        return is_allowed(model, {axis.name: axis.value(place)})

    runs = [(k, list(run)) for k, run in groupby(np.linspace(0, 1, _TRIED).tolist(), allows)]
    low = 0.0
    for (is_possible, own), (_, after) in zip(runs, [*runs[1:], (False, [1.0])], strict=True):
        inside, outside = own[-1], after[0]
        for _ in range(_HALVINGS if inside < 1 else 0):
            middle = (inside + outside) / 2
            inside, outside = (
                (middle, outside) if allows(middle) == is_possible else (inside, middle)
            )
        high = inside if is_possible else outside
        if high - low > 1e-6:
            yield low, high, is_possible
        low = high
