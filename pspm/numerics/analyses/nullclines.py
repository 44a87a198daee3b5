"""The nullclines and the direction of flow of two ODEs."""

from typing import NamedTuple

import numpy as np

from pspm.models import Model, tree
from pspm.models.species import species_of
from pspm.numerics.core import Floats
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.methods.contours import Crossing, chains

Range = tuple[float, float]
#: Grid lines along each axis, and the halvings that place a crossing between two.
_LINES, _HALVINGS = 81, 10
#: Of a range: a rate per head is taken so far inside an edge at 0.
_INSIDE = 1e-9


class Nullcline(NamedTuple):
    """Where one variable does not change. NaN separates its pieces."""

    variable: str
    x: Floats
    y: Floats


def is_planar(model: Model) -> bool:
    """Whether the model is two ODEs whose rates do not change with time."""
    if has_one_consumer(model):
        return False
    system = model.system
    return len(system.variables) == 2 and not (system.populations or model.beyond_linear_analysis)


def rates_at(model: Model, first: Floats, second: Floats) -> Floats:
    """The rate of change of each of the two variables, at these values of them."""
    env = [*model.environment()[: model.system.variable_slots.start], first, second]
    rates = (tree.evaluate(each.rate, env) for each in model.system.variables)
    return np.array([np.broadcast_to(each, first.shape) for each in rates])


def nullclines(model: Model, first: Range, second: Range) -> list[Nullcline]:
    """For each variable, within these ranges of the two. A species has its own axis too."""
    (low, high), found = np.transpose([first, second])[..., None], []
    species = {each.variables for each in species_of(model)}
    nodes = np.linspace(_INSIDE, 1, _LINES)

    def rate(k: int, places: Floats) -> Floats:
        return np.asarray(rates_at(model, *(low + (high - low) * places))[k])

    grid = np.array(np.meshgrid(nodes, nodes, indexing="ij"))
    for k, variable in enumerate(model.system.variables):
        signs = np.sign(rate(k, grid.reshape(2, -1))).reshape(_LINES, _LINES)
        signs[signs == 0] = 1.0
        steps = [(signs[:-1] * signs[1:], 0), (signs[:, :-1] * signs[:, 1:], 1)]
        edges = [(i, j, way) for both, way in steps for i, j in np.argwhere(both < 0).tolist()]
        i, j, way = np.array(edges, np.int64).reshape(-1, 3).T
        near, far = grid[:, i, j], grid[:, i + 1 - way, j + way]
        at_ends = np.maximum(np.abs(rate(k, near)), np.abs(rate(k, far)))
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            is_near = np.where(rate(k, middle) < 0, -1, 1) == signs[i, j]
            near, far = np.where(is_near, middle, near), np.where(is_near, far, middle)
        is_zero = np.abs(rate(k, near)) <= at_ends  # and not a pole
        crossings = zip(edges, ((near + far) / 2).T.tolist(), is_zero, strict=True)
        zeros = {edge: Crossing(tuple(point)) for edge, point, is_one in crossings if is_one}
        pieces = [np.transpose([each.point for each in chain]) for chain in chains(zeros)]
        if (k,) in species and low[k] == 0:
            pieces.append(np.array([[0.0, 0.0], [0.0, 1.0]])[:: -1 if k else 1])
        gap = np.full((2, 1), np.nan)
        places = np.hstack([gap, *(part for each in pieces for part in (each, gap))])
        found.append(Nullcline(variable.name, *(low + (high - low) * places)))
    return found
