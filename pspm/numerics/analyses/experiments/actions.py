"""What one event does to a culture."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pspm.models import FileModel, Model, ModelError
from pspm.models.errors import shorten, suggest
from pspm.models.formula import normal_name
from pspm.numerics.core import Event
from pspm.numerics.core.culture import Culture, sizes_of, split, with_newcomers
from pspm.numerics.core.events import ALL_SIZES
from pspm.numerics.core.state import Cohorts
from .targets import Target, named_targets, target, targets_of


class Action(NamedTuple):
    """An event with its names looked up: an amount for each target, and new parameter values."""

    event: Event
    amounts: Mapping[Target, float]
    parameters: Mapping[str, float]

    @property
    def by_stage(self) -> bool:
        """Whether it must know the stage of each cohort."""
        return any(each.stages is not None for each in self.amounts)


def action_of(model: Model, event: Event) -> Action:
    """Raises if the event makes no sense in this model."""
    if event.kind == "follow":
        if model.parameter(event.of[0]).integer:
            raise ModelError("is a whole number, and cannot follow measurements", event.of[0])
        return Action(event, {}, {})
    if event.kind == "set":
        return _setting(model, event)
    if event.kind == "dilute":
        medium = {target(model, name): level for name, level in event.values.items()}
        for each, level in medium.items():
            _require(each.variable is not None, f"a medium has no {each.label}; add them instead")
            _require(each.signed or level >= 0, f"{each.name} cannot be negative")
        wholes = [x for x in targets_of(model).values() if x.stages is None and not x.signed]
        return Action(event, dict.fromkeys(wholes, 0.0) | medium, {})
    found = named_targets(model, event.of)
    for each in found:
        _check_sizes(model, event, each)
    return Action(event, dict.fromkeys(found, event.amount), {})


def _require(holds: object, reason: str) -> None:
    if not holds:
        raise ModelError(reason, "events")


def _setting(model: Model, event: Event) -> Action:
    parameters, amounts = {}, {}
    for name, value in event.values.items():
        if normal_name(name) in model.parameters:
            parameters[normal_name(name)] = model.parameter(name).checked(value)
            continue
        try:
            own = target(model, name)
        except ModelError:
            hint = suggest(name, [*model.parameters, *targets_of(model)])
            reason = f"{shorten(name)} is no parameter, variable or population of {model.name}"
            raise ModelError(f"{reason}; {hint}", "events") from None
        _require(own.signed or value >= 0, f"{own.name} cannot be set below 0")
        amounts[own] = value
    return Action(event, amounts, parameters)


def _check_sizes(model: Model, event: Event, own: Target) -> None:
    is_sieved = event.sizes != ALL_SIZES
    if own.population is None:
        has_any = is_sieved or event.size is not None or event.age
        _require(not has_any, f"{own.name} is a variable, and has no sizes or ages")
    elif not isinstance(model, FileModel):
        _require(not is_sieved, "a stage model has no sizes to sieve; name juveniles or adults")
    elif not model.system.populations[own.population].states:
        _require(event.size is None, f"{own.label} have no size; give their age")
    is_staged = event.kind == "add" and own.stages is not None
    _require(not is_staged, "animals are added by their size or their age, and not by stage")


def applied(action: Action, culture: Culture) -> Culture:
    """The culture just afterwards."""
    event, variables, populations = action.event, culture.variables.copy(), [*culture.populations]
    for own, amount in action.amounts.items():
        if own.variable is not None:
            variables[own.variable] = _level(event, variables[own.variable], amount)
        elif own.population is not None:
            populations[own.population] = _cohorts(event, populations[own.population], own, amount)
    return Culture(variables, tuple(populations), culture.time)


def _level(event: Event, level: float, amount: float) -> float:
    if event.kind == "dilute":
        return level * (1 - event.amount) + amount * event.amount
    return {"remove": level * (1 - amount), "add": level + amount, "set": amount}[event.kind]


def _cohorts(event: Event, cohorts: Cohorts, own: Target, amount: float) -> Cohorts:
    if event.kind == "add":
        return with_newcomers(cohorts, amount, event.size, event.age)
    low, high = event.sizes
    for edge in (each for each in event.sizes if 0 < each < math.inf):
        cohorts = split(cohorts, int(bool(cohorts.states)), edge)
    chosen = np.ones(len(cohorts.numbers), bool)
    if event.sizes != ALL_SIZES:
        chosen = (sizes_of(cohorts) >= low) & (sizes_of(cohorts) < high)
    if own.stages is not None and cohorts.stages is not None:
        chosen &= cohorts.stages[own.stages].any(axis=0)
    factor, there = 1 - event.amount, cohorts.numbers[chosen].sum()
    if event.kind == "set":
        _require(there or not amount, f"there are no {own.label} to scale; add some instead")
        factor = amount / there if amount else 0.0
    return cohorts._replace(numbers=np.where(chosen, factor * cohorts.numbers, cohorts.numbers))
