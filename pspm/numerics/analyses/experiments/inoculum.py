"""How much there is of everything at a run's start, and a start from such levels."""

from collections import defaultdict
from collections.abc import Mapping

from pspm.models import FileModel, Model, ModelError
from pspm.models.errors import shorten, suggest
from pspm.numerics.core import Start
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.culture import with_newcomers
from pspm.numerics.engines import engine_for
from .targets import CONSUMERS, RESOURCE, Target, target, targets_of

_LISTS = {"size": "sizes", "age": "ages"}


def levels_at(model: Model, start: Start) -> dict[str, float]:
    """Each variable, and the number of each population, at a resolved start."""
    simulator = engine_for(model).simulator()
    variables, populations, _ = simulator.opened(
        simulator.begin(start, simulator.natural_step)[0], False
    )
    return {
        name: float(
            variables[each.variable]
            if each.variable is not None
            else populations[each.population or 0].numbers.sum()
        )
        for name, each in targets_of(model).items()
        if each.stages is None
    }


def newborn_size(model: Model) -> float:
    """In a model of one consumer on one resource."""
    simulator = engine_for(model).simulator()
    culture = simulator.opened(simulator.begin(Start.cohorts(0, [], []), 1.0)[0], False)
    joined = with_newcomers(culture.populations[0], 1.0, None, 0.0)
    state = simulator.closed(culture._replace(populations=(joined,)))
    return float(state.sizes[state.numbers.argmax()])


def inoculum_keys(model: Model) -> dict[str, Target]:
    """What can be given: each variable and population, and for the latter its size and age."""
    found = {}
    for name, own in targets_of(model).items():
        if own.stages is None:
            found[name] = own
        if own.stages is None and own.population is not None:
            is_file = isinstance(model, FileModel)
            population = model.system.populations[own.population] if is_file else None
            labels = model.labels_of(population.name) if population else model.labels
            if not population or population.states:
                found[f"{name}.size"] = own._replace(label=labels.size, unit=labels.size_unit)
            if population:
                found[f"{name}.age"] = own._replace(label="age", unit=labels.time_unit)
    return found


def usual_key(model: Model, key: str) -> str:
    """The one of `inoculum_keys` that this stands for."""
    name, dot, part = key.rpartition(".")
    is_part = bool(dot) and part in _LISTS
    usual = target(model, name if is_part else key).name + f".{part}" * is_part
    if usual not in (known := inoculum_keys(model)):
        raise ModelError(f"{shorten(key)} cannot be given; {suggest(key, known)}", "inoculum")
    return usual


def inoculum(model: Model, given: Mapping[str, float]) -> Start:
    """A population that is given is one cohort, by default of newborns.

    In a community, the rest is as at the equilibrium.
    """
    variables, cohorts = dict[str, float](), defaultdict[str, dict[str, list[float]]](dict)
    for key, value in ((usual_key(model, key), x) for key, x in given.items()):
        if (own := inoculum_keys(model)[key]).variable is not None:
            variables[key] = value
        else:
            cohorts[own.name][_LISTS.get(key.partition(".")[2], "numbers")] = [value]
    if unnumbered := [name for name, own in cohorts.items() if "numbers" not in own]:
        raise ModelError(f"needs the number of {unnumbered[0]} too", "inoculum")
    if not has_one_consumer(model):
        return Start.community(variables, cohorts)
    if not (variables and cohorts):
        raise ModelError(f"needs both {RESOURCE} and {CONSUMERS}", "inoculum")
    lists = cohorts[CONSUMERS]
    sizes = lists.get("sizes") or [newborn_size(model)]
    return Start.cohorts(variables[RESOURCE], sizes, lists["numbers"], lists.get("ages"))
