"""What an equilibrium reports, and the rates that it may not have."""

import numpy as np

from pspm.models import ModelError, tree
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.communities import CommunityEquilibrium
from . import formulas
from .equations import EXACT, Equations, Precision, Solution
from .life import STAGE, Life, follow
from .lifetime import stage_sums

#: A rate counts as negative below this share of its largest size over life.
_ROUNDING = 1e-9


def slots_at(equations: Equations, point: Floats, precision: Precision) -> Floats:
    """The array that the system's outputs read. It leaves the point's environment in `env`."""
    system, plan = equations.system, equations.plan
    equations.rates(point)
    slots = np.zeros(system.slots)
    slots[: plan.first] = equations.env[: plan.first]
    slots[plan.first : plan.first + equations.felt] = point[: equations.felt]
    for p, (population, tallies) in enumerate(zip(system.populations, system.tallies, strict=True)):
        births = point[equations.felt + p]
        slots[tallies.birth_rate], slots[tallies.maturation_age] = births, np.nan
        if births:
            life = follow(plan, p, equations.env, precision.accuracy, equations.room)
            count, stages = len(population.states), len(population.stages)
            numbers, biomasses, ages = stage_sums(life, count, stages)
            slots[tallies.numbers], slots[tallies.biomasses] = births * numbers, births * biomasses
            slots[tallies.maturation_age] = ages[population.adult_stage]
    return slots


def outputs_at(equations: Equations, slots: Floats) -> Floats:
    """[point, output of `outputs.steady`] from [point, slot]."""
    env, outputs = slots.T, equations.system.outputs.values()
    return np.array([np.broadcast_to(tree.evaluate(each, env), len(slots)) for each in outputs]).T


def equilibrium_at(equations: Equations, solution: Solution) -> CommunityEquilibrium:
    """As a result. Raises if anyone in it has a negative mortality or fecundity."""
    slots = slots_at(equations, solution.point, EXACT)
    if error := negative_rate(equations, solution.point, EXACT):
        raise error
    model, values = equations.model, outputs_at(equations, slots[None])[0].tolist()
    named = dict(zip(model.outputs.steady, values, strict=True))
    if equations.variables == 1 == len(equations.system.populations):
        named.setdefault("resource", float(solution.point[0]))
    fields = {
        name: named.get(model.outputs.canonical(name), np.nan)
        for name in CommunityEquilibrium.consumer_fields()
    }
    return CommunityEquilibrium(
        model,
        **fields,
        species=equations.names(solution.members),
        values=tuple(values),
        slots=tuple(slots.tolist()),
    )


def negative_rate(equations: Equations, point: Floats, precision: Precision) -> ModelError | None:
    """The error for any negative mortality or fecundity of those at an equilibrium."""
    equations.rates(point)
    for p in np.flatnonzero(point[equations.felt : equations.size]).tolist():
        life = follow(equations.plan, p, equations.env, precision.accuracy, equations.room)
        if error := _negative_in(equations, p, life):
            return error
    return None


def _negative_in(equations: Equations, p: int, life: Life) -> ModelError | None:
    count, name = equations.plan.shapes[p, formulas.STATES], equations.system.populations[p].name
    for row, sign, key in ((count, -1, "mortality"), (count + 1, 1, "fecundity")):
        rates = sign * life.tables[:, row, 0, 1:-1]
        if rates.size and rates.min() < -_ROUNDING * abs(rates).max():
            stage = int(life.panels[rates.min(axis=1).argmin(), STAGE])
            problem = (
                f"{key} of {name} is {rates.min():.3g} at an equilibrium, and must be 0 or more"
            )
            return equations.model.formula_error(p, stage, key, problem)
    return None
