"""A population's growth while its environment is held, as the Individual page shows it."""

from collections.abc import Mapping
from typing import Any

from dash import html

import pspm
from pspm.figures import individual
from pspm.ui.compiling import wait_for_lives
from pspm.ui.evolution import sentences
from pspm.ui.link import View
from pspm.ui.work import Updates, Work

PLOTS = WORDS, SIZES, SHIFTS = "individual-rate", "individual-stable", "individual-shifts"
NO_SIZES = "There is no stable size distribution here."


def found_for(view: View, work: Work, held: Mapping[str, Any]) -> pspm.PopulationGrowth:
    wait_for_lives(work)
    kind: Any = "transient" if view.dragging else "usual"
    return work(pspm.population_growth, view.model, kind, **held)


def drawn(found: pspm.PopulationGrowth) -> Updates:
    return {
        WORDS: {"children": html.P(sentences.growth(found))},
        SIZES: {"figure": individual.stable_sizes(found)},
        SHIFTS: {"figure": individual.growth_shifts(found)},
    }
