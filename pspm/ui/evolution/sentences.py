"""Strategies, mutants and growth rates in plain sentences, for the pages and the commands."""

import math

import pspm
from pspm.figures import text
from pspm.numerics.analyses.evolution.results import KINDS

NONE_FOUND = "No singular strategy was found in this range."
#: Per generation. A level that follows the equilibrium gives no more than this.
_STEADY = 1e-6


def summary(found: pspm.SingularStrategies) -> str:
    """In a line, without the caveats on how they were found."""
    own = [f"{KINDS[x.kind][0]} at {text.number(x.value, 3)}. {x.words}" for x in found]
    return " ".join([*(own or [NONE_FOUND]), *(end.words for end in found.ends)])


def fate(found: pspm.Invasion) -> str:
    if found.fitness == -math.inf:
        return f"The mutant leaves next to no offspring among the residents. {found.words}"
    rate = text.amount(found.fitness, text.per("", found.model.labels.time_unit))
    count = text.number(found.offspring, 4)
    own = f"The mutant leaves {count} offspring among the residents, so its fitness is {rate}."
    return f"{own} {found.words}"


def growth(found: pspm.PopulationGrowth) -> str:
    if found.rate == -math.inf:
        return (
            "Nobody, or next to nobody, would live to reproduce, so the population would die out."
        )
    unit = found.model.labels.time_unit
    generation = f"The mean age of mothers is {text.amount(found.generation_time, unit)}."
    if abs(found.rate) * found.generation_time < _STEADY:
        return f"The growth rate would be 0, as at an equilibrium. {generation}"
    rate, time = text.amount(found.rate, text.per("", unit)), math.log(2) / abs(found.rate)
    change = f"{'double' if found.rate > 0 else 'halve'} in {text.amount(time, unit)}"
    return f"The growth rate would be {rate}, so numbers would {change}. {generation}"
