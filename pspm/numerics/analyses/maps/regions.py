"""The region map of a parameter plane."""

from collections.abc import Iterator, Sequence

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis, checked_axis
from pspm.numerics.analyses.stability import refuse_plasticity, stability
from pspm.numerics.core import Progress
from pspm.numerics.core.engine import PLASTICITY, checked_plasticity
from pspm.numerics.core.parallel import portion
from pspm.numerics.engines import engine_for
from pspm.numerics.methods import contours
from pspm.numerics.methods.contours import Crossing
from . import double_hopf
from .communities import community_map
from .double_hopf import Corner
from .options import CORNER
from .plane import Plane, scan_plane
from .probe import Cell, Probe
from .results import Curve, DoubleHopf, RegionMap
from .seasons import seasonal_map


def region_map(
    model: Model,
    x: Axis | Sequence[object] | None = None,
    y: Axis | Sequence[object] | None = None,
    plasticity: Sequence[str] = PLASTICITY,
    progress: Progress | None = None,
) -> RegionMap:
    """Map Regions I, II and III over two parameters, by default those of the model's view.

    With several species, or direct density dependence, the regions are the sets of stable
    communities; with forcing or pulses, of those whose orbit of one period is stable.
    An axis is `(name, low, high)`, with "log" or "linear" as an optional fourth.
    """
    view = model.view
    if not view.y:
        raise ModelError("a map needs two parameters, and this model has fewer", "parameters")
    plane = Plane(
        checked_axis(model, (view.x, *view.x_range) if x is None else x, "x"),
        checked_axis(model, (view.y, *view.y_range) if y is None else y, "y"),
        checked_plasticity(plasticity),
    )
    if plane.x.name == plane.y.name:
        raise ModelError(f"both axes are {plane.x.name}; choose two different parameters", "y")
    if model.is_seasonal:
        refuse_plasticity(model, plasticity)
        return seasonal_map(model, plane.x, plane.y, progress)
    if engine_for(model).is_for_communities:
        refuse_plasticity(model, plasticity)
        return community_map(model, plane.x, plane.y, progress)
    scan = scan_plane(model, plane, portion(progress, 0, 0.9))
    if np.all(scan.cells == Cell.IMPOSSIBLE):
        stability(model.replace(**{axis.name: axis.value(0.5) for axis in (plane.x, plane.y)}))

    crossings = scan.crossings()
    found = {kind: list(contours.chains(each)) for kind, each in crossings.items()}
    split = [double_hopf.split_at_corners(scan.probe, chain) for chain in found["hopf"]]
    found["hopf"] = [piece for pieces, _ in split for piece in pieces]
    corners = [corner for _, some in split for corner in some]
    found["secondary-hopf"] = list(
        _secondary(scan.probe, found["hopf"], corners, portion(progress, 0.9, 1))
    )
    return RegionMap(
        model=model,
        x=plane.x,
        y=plane.y,
        cells=np.ascontiguousarray(contours.shade(scan.cells, crossings.values()).T),
        curves=tuple(_curve(plane, kind, chain) for kind in found for chain in found[kind]),
        double_hopf=tuple(
            DoubleHopf(plane.x.value(point[0]), plane.y.value(point[1]), omegas)
            for point, omegas in corners
        ),
        plasticity=plane.plasticity,
    )


def _secondary(
    probe: Probe, pieces: Sequence[list[Crossing]], corners: Sequence[Corner], progress: Progress
) -> Iterator[list[Crossing]]:
    places = {corner.point for corner in corners}
    ends = [run for piece in pieces for run in (piece, piece[::-1]) if run[-1].point in places]
    reached: set[Crossing] = set()
    searches = (double_hopf.beyond(run, corners) for run in ends[: CORNER.max_curves])
    for curve in double_hopf.together(probe, searches, progress):
        if curve[0] not in reached and len(curve) > 1:
            reached.add(curve[-1])
            yield curve


def _curve(plane: Plane, kind: str, chain: Sequence[Crossing]) -> Curve:
    across, up = np.array([crossing.point for crossing in chain]).T
    omega = np.array([crossing.omega for crossing in chain]) if kind.endswith("hopf") else None
    return Curve(kind, plane.x.values(across), plane.y.values(up), omega)
