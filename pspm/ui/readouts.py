"""The sentences of verdict.py, laid out to stand beside their plots."""

import re
from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from pspm import LyapunovExponent, Run, SeasonalOrbit, Stability
from pspm.figures.text import capital, number
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import verdict
from pspm.ui.seasons import verdict as seasons

STARTS_FROM = "so the run starts from a few"


def linear(stability: Stability) -> Component:
    """The verdict, led by the region's name in its colour on the map."""
    name = html.B(f"{verdict.region(stability)}:", className=f"region region-{stability.region}")
    return html.P([name, " ", verdict.linear(stability)], className="lead")


def facts(stability: Stability) -> list[Component]:
    return _small_print([verdict.equilibrium_facts(stability), *stability.notes])


def notes_of(run: Run) -> list[str]:
    """With seasons, the menu of starts says already that a run starts from a few."""
    return [each for each in run.notes if not (run.model.period and STARTS_FROM in each)]


def outcome(
    run: Run, found: Stability | SeasonalOrbit | None, all_effects: bool, notes: Sequence[str] = ()
) -> list[Component]:
    if isinstance(found, SeasonalOrbit):
        why = seasons.difference(found, run)
    else:
        why = verdict.difference(found, run, all_effects) if found else ""
    own = notes_of(run)
    return [html.P([html.B(verdict.outcome(run)), " ", why]), *_small_print([*own, *notes])]


def seasonal(orbit: SeasonalOrbit) -> Component:
    """The same for a model with forcing or pulses."""
    name = html.B(f"{seasons.heading(orbit)}:", className=f"region region-{orbit.region}")
    return html.P([name, " ", seasons.stability(orbit)], className="lead")


def seasonal_facts(orbit: SeasonalOrbit) -> list[Component]:
    return _small_print([seasons.levels(orbit), *orbit.notes])


def chaos(found: LyapunovExponent, run: Run) -> list[Component]:
    """An unsettled run has been followed further, to see what it comes to."""
    meaning, evidence = seasons.chaos(found)
    further = "Followed further: " * (run.outcome == "unsettled")
    return [html.P([further, html.B(meaning), " ", evidence])]


def cycle(run: Run, stability: Stability | None) -> list[Component]:
    rows = [(html.Dt(capital(name)), html.Dd(value)) for name, value in verdict.cycle_facts(run)]
    table = html.Dl([cell for row in rows for cell in row])
    is_simple = has_one_consumer(run.model)
    return [html.P(verdict.pursuit(run, stability)), table] if is_simple else [table]


def _small_print(sentences: Sequence[str]) -> list[Component]:
    """The engine writes 2e+05 for terminals; here that reads 2×10⁵ like every other number."""
    typeset = (
        re.sub(r"\b\d+(\.\d+)?e[+-]\d+", lambda e: number(float(e[0]), 6), s) for s in sentences
    )
    return [html.P(each, className="hint") for each in typeset if each]
