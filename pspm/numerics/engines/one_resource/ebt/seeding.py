"""The cohorts that a start stands for, in one model and at one cohort width."""

import math

import numpy as np

from pspm.models import ModelError, SizeModel, tree
from pspm.numerics.core import Equilibrium, Floats, Start, State
from ..life import life_table
from .options import TRAIN
from .scales import Scales, scales_of


def seed(model: SizeModel, scales: Scales, start: Start, step: float) -> State:
    """The state that a resolved start means."""
    if start.state is not None:
        return start.state
    steady = scales.equilibrium
    if isinstance(start.at, Equilibrium):  # it is built at the values of its own model
        if not isinstance(start.at.model, type(model)):
            raise ModelError("must be an equilibrium of a model with sizes", "at")
        steady, model = start.at, start.at.model
        scales = scales_of(model)
    if steady is None:
        return _newborns(model, scales.resource * (1 + start.kick), _inoculum(model, scales))
    if start.kind == "one_cohort":
        return _newborns(model, steady.resource, steady.total)
    edges = _age_classes(model, scales, max(step, scales.step / TRAIN.finest))
    spans, ages = np.diff(edges), 0.5 * (edges[:-1] + edges[1:])
    table = life_table(model, steady.resource, ages)
    numbers = steady.birth_rate * spans * table.survival
    numbers[table.stage >= model.adult_stage] *= 1 + start.adults
    internals = {
        "spans": spans[::-1],
        "stage_sizes": _stage_sizes(model, steady.resource, ages, table.size, table.stage)[:, ::-1],
        "boundaries": np.array(model.boundaries),
    }
    resource = steady.resource * (1 + start.kick)
    return State(resource, table.size[::-1], numbers[::-1], ages[::-1], internals=internals)


def _newborns(model: SizeModel, resource: float, number: float) -> State:
    return State(resource, np.array([model.birth_size]), np.array([number]), np.zeros(1))


def _inoculum(model: SizeModel, scales: Scales) -> float:
    """So few newborns that they hardly affect the resource; one, if they do not feed on it."""
    life = scales.life
    young = life.age < 2 * scales.generation
    intake = float(life.lived[young] @ life.ingestion[young]) / scales.generation
    renewal = float(tree.evaluate(model.supply, model.environment(0.5 * scales.resource)))
    number = TRAIN.inoculum * renewal / intake if intake > 0 else 0.0
    return number if 0 < number < math.inf else 1.0


def _age_classes(model: SizeModel, scales: Scales, step: float) -> Floats:
    """Edges of age classes: one step wide while that matters, then wider until all are dead."""
    oldest = min(model.max_age, float(scales.life.age[-1] + scales.life.interval[-1]))
    even = min(
        math.ceil(min(oldest, scales.tracked_age + 2 * scales.generation) / step),
        TRAIN.even_cohorts,
    )
    rest = max(oldest / step - even, 0.0)
    wide = math.ceil(math.log1p(rest * (TRAIN.widening - 1)) / math.log(TRAIN.widening))
    widths = np.concatenate([np.ones(even), TRAIN.widening ** np.arange(wide)])
    edges = step * np.concatenate([[0.0], np.cumsum(widths)])
    return np.append(edges[edges < oldest], oldest)


def _stage_sizes(
    model: SizeModel, resource: float, ages: Floats, sizes: Floats, stages: np.ndarray
) -> Floats:
    """The size of each cohort, youngest first, in every stage: see `layout`."""
    rows: Floats = np.maximum(sizes, np.array(model.stage_sizes)[:, None])
    env = model.environment(resource)
    for stage, top in enumerate(model.boundaries):
        inside, beyond = np.flatnonzero(stages == stage), stages > stage
        if len(inside):
            last = inside[-1]
            growth = tree.evaluate(model.rates.stages[stage].growth, env, top, ages[last])
            rows[stage, beyond] = np.fmax(sizes[last] + growth * (ages[beyond] - ages[last]), top)
    return rows
