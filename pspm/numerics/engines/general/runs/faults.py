"""Find the formula that stopped a run, and say so at its line of the model file."""

from collections.abc import Iterable

import numpy as np

from pspm.models import AccuracyError, ModelError, SystemModel, tree
from pspm.models.tree import TIME, Node
from pspm.numerics.core import Floats
from ..ebt import layout as at
from ..ebt.formulas import ROUNDING
from ..ebt.regimes import Regime, values

BOUNDLESS = 1e100  # an overflow with more than this is blamed on that, and not on a rate


def _moment(model: SystemModel, env: Floats, formula: Node) -> str:
    """The time, and the values that a formula reads."""
    system = model.system
    names = (*(each.name for each in system.variables), *system.totals)
    slots = enumerate(names, system.variable_slots.start)
    used = [f"{name} = {env[k]:.6g}" for k, name in slots if tree.depends(formula, tree.slot(k))]
    return f"t = {env[TIME.value]:.6g}" + f", where {', '.join(used)}" * bool(used)


def _first_bad(
    model: SystemModel,
    regime: Regime,
    env: Floats,
    sheet: Floats,
    formulas: Iterable[tuple[str, Node, bool]],
) -> ModelError | None:
    """Each formula comes with its key, and whether it may be negative."""
    population = model.system.populations[regime.population]
    for key, formula, is_signed in formulas:
        found = values(formula, env, sheet)
        bad = np.flatnonzero(~np.isfinite(found) | ((found < 0) & (not is_signed)))
        for i in bad[:1]:
            own = enumerate(("age", *population.states), at.AGE)
            who = ", ".join(f"{name} = {sheet[row, i]:.6g}" for row, name in own)
            what = "negative" if found[i] < 0 else "not a finite number"
            problem = (
                f"is {what} for {population.name} with {who}, at {_moment(model, env, formula)}"
            )
            return model.formula_error(regime.population, regime.place, key, f"{key} {problem}")
    return None


def individual_fault(
    model: SystemModel, regime: Regime, env: Floats, sheet: Floats
) -> ModelError | None:
    """What is impossible for the cohorts of a sheet, if anything is."""
    system, stage = model.system, regime.stage
    population, time = system.populations[regime.population], env[TIME.value]
    sheet = sheet[:, np.isfinite(sheet).all(axis=0)]
    if np.abs(sheet).max(initial=0.0) > BOUNDLESS:
        what = "number" if sheet[at.NUMBER].max() > BOUNDLESS else "states"
        return AccuracyError(f"nothing limits the {what} of {population.name}, at t = {time:.6g}")
    if population.states and sheet[at.STATE].min(initial=0.0) < 0:
        problem = f"{population.name} shrink below {population.states[0]} = 0, at t = {time:.6g}"
        key = f"growth.{population.states[0]}"
        return model.formula_error(regime.population, regime.place, key, problem)
    # A total that is no number is the fault of its weight, and not of the formulas that read it.
    weights = zip(system.totals, stage.weights, strict=True)
    formulas = [(f"totals.{name}", each, True) for name, each in weights]
    growth = zip(population.states, stage.growth, strict=True)
    formulas += [(f"growth.{name}", each, True) for name, each in growth]
    formulas += [("mortality", stage.mortality, False), ("mass", stage.mass, True)]
    formulas += [("survives", stage.survives, True)] if stage.survives else []
    formulas += [] if population.pulse_interval else [("fecundity", stage.fecundity, False)]
    unknown = [tree.slot(k) for k in system.total_slots if not np.isfinite(env[k])]
    own = [each for each in formulas if not tree.depends(each[1], *unknown)]
    return _first_bad(model, regime, env, sheet, own)


def pulse_fault(
    model: SystemModel, regime: Regime, env: Floats, sheet: Floats
) -> ModelError | None:
    """What is impossible about a pulse, if anything is."""
    states = enumerate(model.system.populations[regime.population].states)
    formulas = [(f"after_pulse.{name}", regime.stage.after_pulse[k], k > 0) for k, name in states]
    formulas.append(("fecundity", regime.stage.fecundity + ROUNDING, False))
    return _first_bad(model, regime, env, sheet, formulas)


def variable_fault(model: SystemModel, env: Floats) -> ModelError | None:
    """What is impossible for the variables, if anything is."""
    system = model.system
    for k, (variable, slot) in enumerate(zip(system.variables, system.variable_slots, strict=True)):
        if abs(env[slot]) > BOUNDLESS:
            problem = f"{variable.name} grows without bound, at t = {env[TIME.value]:.6g}"
            return model.variable_error(k, problem)
    for k, variable in enumerate(system.variables):
        if not np.isfinite(tree.evaluate(variable.rate, env)):
            problem = f"is not a finite number at {_moment(model, env, variable.rate)}"
            return model.variable_error(k, f"the rate of {variable.name} {problem}")
    return None
