"""The course of one life in a constant environment."""

import math
from collections.abc import Mapping
from contextlib import suppress

from pspm.models import Model, ModelError, NotCoveredError
from pspm.models.errors import shorten, suggest
from pspm.models.formula import normal_name
from pspm.numerics.analyses.stability import checked_equilibrium, equilibrium
from pspm.numerics.core import Capability, Equilibrium, LifeCourse
from pspm.numerics.core.arguments import finite
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for


def usual_food(model: Model) -> float:
    """The resource at equilibrium; failing that, without consumers; failing that, 1."""
    engine = engine_for(model)
    try:
        steady = equilibrium(model) if engine.can(Capability.EQUILIBRIA) else None
    except ModelError:
        steady = None
    level = steady.resource if steady else engine.individual().highest_resource()
    return level if 0 < level < math.inf else 1.0


def checked_population(model: Model, population: str | None) -> int:
    """The index of a community's population, by default the first."""
    names = [each.name for each in model.system.populations]
    if not names:
        raise NotCoveredError(f"{model.name} has no structured population, and so no individuals")
    if population is not None and normal_name(str(population)) not in names:
        hint = suggest(str(population), names)
        raise ModelError(f"{shorten(population)} is not a population; {hint}", "population")
    return 0 if population is None else names.index(normal_name(population))


def environment_of(
    model: Model,
    population: int,
    given: Mapping[str, float] | None,
    at: Equilibrium | None,
    resource: float | None = None,
) -> dict[str, float]:
    """All that a population feels: as given, or else at the equilibrium or without consumers.

    `resource` gives the first of them.
    """
    felt, found = model.system.felt_by(population), {}
    if resource is not None:
        if given is not None:
            raise ModelError("cannot be given with an environment; put it in that", "resource")
        given = {next(iter(felt), "resource"): resource}
    if not isinstance(given, Mapping | None):
        raise ModelError(f"must be a dictionary by name, not {shorten(given)}", "environment")
    for key, value in (given or {}).items():
        if (name := normal_name(str(key))) not in felt:
            who = model.system.populations[population].name
            hint = suggest(name, felt) if felt else "no rate of theirs depends on the environment"
            raise ModelError(f"{who} do not feel {shorten(key)}; {hint}", "environment")
        is_signed = model.outputs[name].signed or model.outputs[name].kind == "total"
        found[name] = finite(value, name, -math.inf if is_signed else 0.0)
    steady = checked_equilibrium(model, at)
    if len(found) == len(felt):
        return {name: found[name] for name in felt}
    with suppress(ModelError):
        steady = steady or equilibrium(model)
    usual = steady or engine_for(model).lives(population).without_consumers()
    return {name: found.get(name, usual[name]) for name in felt}


def refuse_community_arguments(**arguments: object) -> None:
    """For a model of one consumer on one resource, which has no use for them."""
    for name, value in arguments.items():
        if value is not None:
            raise ModelError("applies to files of format 2 only", name)


def life_course(
    model: Model,
    resource: float | None = None,
    *,
    population: str | None = None,
    environment: Mapping[str, float] | None = None,
    at: Equilibrium | None = None,
) -> LifeCourse:
    """Size, survival and rates through life at constant food, by default that of the equilibrium.

    Rates that depend on time are taken at time 0, and in format 1 with nobody else about. For a
    stage model this is the life that its rates imply. In a community the result has every state.

    Args:
        resource: In a community, the first variable that the population feels.
        population: Its name, by default the first's.
        environment: Levels of any variables and totals that it feels, by name.
        at: The equilibrium that gives the other levels, by default `pspm.equilibrium`.
    """
    if not has_one_consumer(model):
        index = checked_population(model, population)
        held = environment_of(model, index, environment, at, resource)
        return engine_for(model).lives(index).course(held)
    refuse_community_arguments(population=population, environment=environment, at=at)
    individual = engine_for(model).individual()
    return individual.course(
        usual_food(model) if resource is None else finite(resource, "resource")
    )
