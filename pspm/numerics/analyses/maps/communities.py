"""The map of a model with any number of species: which communities are stable where.

The engine gives the curves, and the stable sets along some rows and columns.
"""

import numpy as np

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.community_branch import meaningless, whole_numbers
from pspm.numerics.core import Progress
from pspm.numerics.core.communities import Transects
from pspm.numerics.core.parallel import portion
from pspm.numerics.engines import engine_for
from .painter import LEAKY, POINTS, CommunityMap, Painter
from .seasons import seasonal_map


def community_map(model: Model, x: Axis, y: Axis, progress: Progress | None) -> CommunityMap:
    """See `region_map`."""
    grid = np.linspace(0, 1, POINTS)
    painter = Painter(model, x, y)
    found = engine_for(model).communities().transects(x, y, grid, portion(progress, 0, 0.9))
    painter.paint(found, portion(progress, 0.9, 1))
    remarks = [
        (
            f"Curves were followed from where they cross {found.lines} rows and columns. "
            "A region that lies between those may be missing."
        ),
        *whole_numbers(x, y),
        *meaningless(found.fault),
    ]
    if painter.is_leaky:
        remarks.append(LEAKY)
    return painter.result(found.boundaries, remarks)


def rough_map(model: Model, x: Axis, y: Axis, progress: Progress | None = None) -> CommunityMap:
    """A draft with no curves, in a quarter of the time: each cell is as the nearest known one."""
    if model.is_seasonal:
        return seasonal_map(model, x, y, progress, is_draft=True)
    solver, painter = engine_for(model).communities(), Painter(model, x, y)
    samples = solver.samples(x, y, np.linspace(0, 1, POINTS), portion(progress, 0, 1))
    painter.paint(Transects((), samples, 0, None), portion(progress, 1, 1))
    return painter.result((), ["This is a rough draft."])
