"""The periods of a model's forcing, and times that stand for all of it."""

import math

import numpy as np

from pspm.models import SystemModel, tree
from pspm.models.tree import TIME
from pspm.numerics.core import Floats
from .options import SCALES


def seasons_of(model: SystemModel) -> tuple[float, ...]:
    """The file's period, and that of each sine or cosine of time at time 0, ascending."""
    system = model.system
    if TIME not in tree.walk(*system.rates):
        return ()
    env = np.append(model.environment(), np.ones(system.slots))
    states = np.ones(max((len(each.states) for each in system.populations), default=0))
    phases = [node.args[0] for node in tree.walk(*system.rates) if node.op in ("sin", "cos")]
    speeds = (
        tree.evaluate(tree.derivative(each, TIME), env, age=0, states=states) for each in phases
    )
    found = {math.tau / abs(float(speed)) for speed in speeds if 0 < abs(speed) < math.inf}
    return tuple(sorted(found | {model.constant(each) for each in [system.period] if each}))


def usual_times(model: SystemModel, count: int) -> Floats:
    """Times spread over the longest season, or else over the usual run; only 0 without forcing."""
    if TIME not in tree.walk(*model.system.rates):
        return np.zeros(1)
    span = max(seasons_of(model), default=model.view.t_end or SCALES.unknown_span)
    return span * np.arange(count) / count
