"""A population's growth while its environment is held, as the Individual page shows it."""

import math
from collections.abc import Mapping
from typing import Any

from dash import html

import pspm
from pspm.figures import individual, text
from pspm.ui.compiling import wait_for_lives
from pspm.ui.link import View
from pspm.ui.work import Updates, Work

PLOTS = WORDS, SIZES, SHIFTS = "individual-rate", "individual-stable", "individual-shifts"
NO_SIZES = "There is no stable size distribution here."
#: Per generation. A level that follows the equilibrium gives no more than this.
_STEADY = 1e-6


def found_for(view: View, work: Work, held: Mapping[str, Any]) -> pspm.PopulationGrowth:
    wait_for_lives(work)
    kind: Any = "transient" if view.dragging else "usual"
    return work(pspm.population_growth, view.model, kind, **held)


def drawn(found: pspm.PopulationGrowth) -> Updates:
    return {
        WORDS: {"children": html.P(words(found))},
        SIZES: {"figure": individual.stable_sizes(found)},
        SHIFTS: {"figure": individual.growth_shifts(found)},
    }


def words(found: pspm.PopulationGrowth) -> str:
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
