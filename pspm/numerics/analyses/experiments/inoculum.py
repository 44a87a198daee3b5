"""How much there is of everything at a run's start."""

from pspm.models import Model
from pspm.numerics.core import Start
from pspm.numerics.core.culture import with_newcomers
from pspm.numerics.engines import engine_for
from .targets import targets_of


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
