"""The variables and cohorts that a start stands for, in one model and at one cohort width."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError, SystemModel, as_general
from pspm.models.errors import shorten, suggest
from pspm.models.formula import normal_name
from pspm.models.species import Species, species_of, vanishing
from pspm.models.system import System
from pspm.numerics.core import Equilibrium, Floats, Start, State, SystemState
from pspm.numerics.core.communities import CommunityEquilibrium, absent_from, in_words, species_in
from pspm.numerics.core.state import Cohorts
from ..ebt import layout as at
from ..ebt.regimes import regimes_of, with_settings
from ..ebt.sheets import as_cohorts
from .inoculum import few
from .life_sketch import cohorts_of, sketch_life
from .options import LIFE
from .scales import Scales, census_of, scales_of


_ORIGIN = 1e-12  # no share of 0 is a kick, so an equilibrium there is moved by the share itself


class Seed(NamedTuple):
    """A state with the model's own names in its own order, and sentences on how it was chosen."""

    state: SystemState
    notes: tuple[str, ...] = ()


def seed(model: SystemModel, scales: Scales, start: Start, step: float) -> Seed:
    """The state that a resolved start means."""
    if start.state is not None:
        return Seed(fitted(model, start.state, "start"))
    width = max(step, scales.step / LIFE.finest)
    if start.kind == "community":
        return _community(model, scales, start, width)
    steady = start.at or scales.equilibrium
    is_far = start.kind == "one_cohort"
    if steady is None or (is_far and not model.system.populations):
        state = _colonised(model, scales, _free(model, scales).kicked(start.kick))
        why = f"{scales.why_none}, so the run starts from a few of each consumer."
        return Seed(state, (why,) * (steady is None and bool(scales.consumers)))
    state = _state_at(model, scales, steady, width, start.adults)
    if is_far:
        counts = {name: each.numbers.sum() for name, each in state.populations.items()}
        young = {name: newborns(model, p, counts[name]) for p, name in enumerate(counts)}
        state = SystemState.of(state.variables, young)
    state = state.kicked(start.kick)
    signed = [each.name for each in model.system.variables if each.signed]
    if signed and not state.numbers.any() and max(map(abs, state.variables.values())) < _ORIGIN:
        state = SystemState.of({**state.variables, signed[0]: start.kick}, state.populations)
    missing = absent_from(model, present_in(model, state))
    names = in_words(model, missing)
    note = f"The run starts without {names}: no equilibrium with all species was found."
    return Seed(state, (note,) * (bool(missing) and start.at is None))


def seed_for_format_1(model: Model, start: Start, step: float) -> State | None:
    """For the one-resource engine; None where the start needs an equilibrium and there is none."""
    general = as_general(model)
    scales = scales_of(general)
    is_known = start.kind == "community" or start.at or scales.equilibrium
    return seed(general, scales, start, step).state if is_known else None


def present_in(model: SystemModel, state: SystemState) -> frozenset[str]:
    """The names of the species of which a fitted state has any."""
    return frozenset(each.name for each in species_in(model, state))


def _free(model: SystemModel, scales: Scales) -> SystemState:
    system = model.system
    levels = scales.background[system.variable_slots].tolist()
    variables = {each.name: x for each, x in zip(system.variables, levels, strict=True)}
    empty = {each.name: newborns(model, p, 0.0) for p, each in enumerate(system.populations)}
    return SystemState.of(variables, empty)


def without_species(model: SystemModel, scales: Scales) -> SystemState:
    """The other variables are as in the world without consumers."""
    state, gone = _free(model, scales), vanishing(model, ())
    variables = {name: x * (k not in gone) for k, (name, x) in enumerate(state.variables.items())}
    return SystemState.of(variables, state.populations)


def newborns(model: SystemModel, population: int, number: float) -> Cohorts:
    """One cohort of so many; none for 0."""
    return _completed(model, population, {"numbers": np.array([number] * bool(number))})


def _state_at(
    model: SystemModel, scales: Scales, place: Equilibrium | State, width: float, adults: float = 0
) -> SystemState:
    """An equilibrium is built at the values of its own model, which may differ from this one."""
    if isinstance(place, State):
        return fitted(model, place, "at")
    own = as_general(place.model)
    system, env = own.system, _slots(own, place)
    populations = {}
    for p, each in enumerate(system.populations):
        births, sheets = env[system.tallies[p].birth_rate], {}
        if births > 0:
            life = scales.lives[p] if place is scales.equilibrium else sketch_life(system, p, env)
            sheets = cohorts_of(system, life, width)
        for group, sheet in sheets.items():
            is_adult = regimes_of(system).groups[group].place >= each.adult_stage
            sheet[at.NUMBER] *= births * (1 + adults * is_adult)
        populations[each.name] = as_cohorts(system, p, sheets)
    levels = zip(system.variables, env[system.variable_slots].tolist(), strict=True)
    return fitted(model, SystemState.of({each.name: x for each, x in levels}, populations), "at")


def _slots(model: SystemModel, steady: Equilibrium) -> Floats:
    if isinstance(steady, CommunityEquilibrium):
        return steady.environment
    system = model.system
    env = with_settings(system, model.environment())[: system.slots]
    env[system.variable_slots.start] = steady.resource
    env[system.tallies[0].birth_rate] = steady.birth_rate
    return env


def _community(model: SystemModel, scales: Scales, start: Start, width: float) -> Seed:
    place = start.at or scales.equilibrium
    base = _state_at(model, scales, place, width) if place else _free(model, scales)
    variables, populations = dict(base.variables), dict(base.populations)
    for name, value in start.variables.items():
        variables[_known(name, variables, "variable", "variables")] = value
    for name, lists in start.populations.items():
        own = _known(name, populations, "population", "populations")
        populations[own] = _completed(model, list(populations).index(own), lists)
    state = fitted(model, SystemState.of(variables, populations, base.time), "variables")
    species = {name: each for each in species_of(model) for name in sorted(each.names)}
    added = [species[_known(name, species, "species", "few")] for name in start.few]
    if place is not None:
        return Seed(with_few(model, scales, state, added))
    given = {normal_name(name) for name in (*start.variables, *start.populations)}
    unknown = [each for each in scales.consumers if not each.names & given and each not in added]
    names = in_words(model, frozenset(each.name for each in unknown))
    note = f"{scales.why_none}, so the run starts from a few of {names}."
    return Seed(with_few(model, scales, state, [*added, *unknown]), (note,) * bool(unknown))


def _known(name: str, offered: Collection[str], what: str, key: str) -> str:
    for spelling in (name, normal_name(name)):
        if spelling in offered:
            return spelling
    hint = suggest(name, offered) if offered else "it has none"
    raise ModelError(f"{shorten(name)} is not a {what} of this model; {hint}", key)


def _completed(model: SystemModel, population: int, lists: Mapping[str, Floats]) -> Cohorts:
    """Cohorts from lists by name, with whatever is not given as at birth."""
    own = model.system.populations[population]
    keys = {"numbers": "numbers", "ages": "ages"} | dict(zip(["sizes"], own.states, strict=False))
    keys |= {name: name for name in own.states}
    given = {keys[_known(key, keys, "state", own.name)]: row for key, row in lists.items()}
    numbers = given.get("numbers", np.empty(0))
    states = {
        name: given.get(name, np.full(len(numbers), model.constant(birth)))
        for name, birth in zip(own.states, own.birth, strict=True)
    }
    return Cohorts(states, given.get("ages", np.zeros(len(numbers))), numbers)


def _colonised(model: SystemModel, scales: Scales, state: SystemState) -> SystemState:
    there = present_in(model, state)
    return with_few(model, scales, state, [s for s in species_of(model) if s.name not in there])


def with_few(
    model: SystemModel,
    scales: Scales,
    state: SystemState,
    added: Sequence[Species],
    many: float = 1.0,
) -> SystemState:
    """With `many` times a few of these species, in place of whatever there is of them."""
    if not added:
        return state
    system = model.system
    env = with_settings(system, scales.usual)
    lives = {p: census_of(model, life, env) for p, life in enumerate(scales.lives)}
    variables, populations = dict(state.variables), dict(state.populations)
    for species in added:
        level = many * few(system, species, env, lives)
        variables |= {system.variables[k].name: level for k in species.variables}
        if species.population is not None:
            populations[species.name] = newborns(model, species.population, level)
    return SystemState.of(variables, populations, state.time)


def fitted(model: SystemModel, state: State, key: str) -> SystemState:
    """A state under the model's names. One variable and one population fit under any names."""
    system = model.system
    if isinstance(state, SystemState):
        variables, populations = state.variables, state.populations
    else:
        variables = {"resource": state.resource}
        stages = state.internals.get("stages", np.empty(0))
        known = stages if stages.shape[1:] == state.numbers.shape else None
        populations = {
            "consumers": Cohorts({"size": state.sizes}, state.ages, state.numbers, known)
        }
    shapes = len(variables), len(populations), len(system.variables), len(system.populations)
    if set(shapes) == {1}:
        variables = dict(zip([system.variables[0].name], variables.values(), strict=True))
        populations = dict(zip([system.populations[0].name], populations.values(), strict=True))
    _check_names(system, [*variables, *populations], key)
    for each in system.variables:
        if variables[each.name] < 0 and not each.signed:
            raise ModelError(f"{each.name} must be 0 or more, not {variables[each.name]:g}", key)
    return SystemState.of(
        {each.name: float(variables[each.name]) for each in system.variables},
        {
            each.name: _with_own_states(model, p, populations[each.name], key)
            for p, each in enumerate(system.populations)
        },
        state.time,
    )


def _check_names(system: System, given: Sequence[str], key: str) -> None:
    wanted = [each.name for each in system.variables] + [each.name for each in system.populations]
    if set(given) != set(wanted):
        has, needs = (", ".join(each) for each in (given, wanted))
        raise ModelError(
            f"has {has}, but this model has {needs}; give them by name with Start.community", key
        )


def _with_own_states(model: SystemModel, population: int, given: Cohorts, key: str) -> Cohorts:
    own = model.system.populations[population]
    if tuple(given.states) != own.states:
        # A single state is the size, whatever its name.
        is_size = len(given.states) == 1 and not set(given.states) <= set(own.states)
        names = own.states[:1] if is_size else given.states
        lists = dict(zip(names, given.states.values(), strict=False))
        lists |= {"numbers": given.numbers, "ages": given.ages}
        is_renamed = is_size and len(own.states) == 1
        states = _completed(model, population, lists).states
        given = given._replace(states=states, extents=given.extents if is_renamed else None)
    if own.states and given.states[own.states[0]].min(initial=0.0) < 0:
        raise ModelError(f"{own.states[0]} is the size of {own.name}, and must be 0 or more", key)
    return given
