"""The diagram and its ringed point as Python."""

from dataclasses import replace

import pspm
from pspm.figures.diagram.frame import whole_diagram
from pspm.figures.diagram.orbit import multipliers, orbit
from pspm.numerics.analyses.axis import span_of
from pspm.numerics.analyses.cycles.initial_cycle import cycle_near
from pspm.numerics.analyses.seasons.orbits import orbit_near
from pspm.numerics.engines import engine_for
from pspm.ui import scripts
from pspm.ui.community import equilibria
from pspm.ui.diagram.panel import GENERATIONS, KICKED
from pspm.ui.diagram.point import point_of
from pspm.ui.diagram.request import OUTPUT, OUTPUT_SCALE, OVER, SAMPLING, request_of
from pspm.ui.link import View
from pspm.ui.numbers import EntryError
from pspm.ui.script import Code, Script
from pspm.ui.work import Work


def of_diagram(script: Script, view: View, work: Work, plot: str) -> None:
    model, axis, points, cycles, accuracy, exponents = request_of(view)
    asked = {"points": points, "cycles": cycles, "accuracy": accuracy, "exponents": exponents}
    result = script.result(pspm.bifurcation_diagram, model, axis.name, span_of(axis), **asked)
    if {OUTPUT, OUTPUT_SCALE, SAMPLING} & view.query.keys():
        log, census = view[OUTPUT_SCALE] == "log", view[SAMPLING] == "census"
        script.draw(whole_diagram, result, view[OUTPUT], log, census=census)


def _ringed(view: View, work: Work) -> tuple[pspm.Model, pspm.State | None, float | None]:
    """The model at the ringed point, and the state and the period of any attractor there."""
    if (point := point_of(view, work)) is None:
        return view.model, None, None
    return view.model.replace(**{view[OVER]: point.value}), point.found.state, point.found.period


def of_orbit(script: Script, view: View, work: Work, plot: str) -> None:
    model, state, period = _ringed(view, work)
    if state is None and model.is_seasonal:
        scripts.verdict(script, view, work)
        script.draw(orbit, model, Code("result.orbit"))
        return
    start = state or replace(KICKED, at=equilibria.equilibrium_of(view, work))
    length = period or GENERATIONS * engine_for(model).simulator().generation
    script.result(pspm.simulate, model, length, start)
    script.draw(orbit, model, Code("result.series"))


def of_spectrum(script: Script, view: View, work: Work, plot: str) -> None:
    model, state, period = _ringed(view, work)
    if state is None:
        scripts.verdict(script, view, work)
    elif period:
        script.result(orbit_near if model.is_seasonal else cycle_near, model, state, period)
        script.draw(multipliers, Code("result.multipliers"), is_forced=model.is_seasonal)
    else:
        raise EntryError("Only a cycle has multipliers.")
