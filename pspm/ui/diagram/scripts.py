"""The diagram and its ringed point as Python."""

from dataclasses import replace

import pspm
from pspm.figures.diagram.frame import whole_diagram
from pspm.figures.diagram.orbit import multipliers, orbit
from pspm.numerics.analyses.axis import span_of
from pspm.numerics.analyses.cycles.initial_cycle import cycle_near
from pspm.numerics.analyses.cycles.results import Cycle
from pspm.numerics.analyses.seasons.orbits import orbit_near
from pspm.numerics.analyses.sweeps.attractors import Attractor
from pspm.numerics.core import Start, State
from pspm.numerics.engines import engine_for
from pspm.ui import scripts
from pspm.ui.community import equilibria
from pspm.ui.diagram.panel import GENERATIONS, KICKED
from pspm.ui.diagram.point import Point, point_of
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


def _exact_cycle(script: Script, view: View, point: Point) -> None:
    model, found = view.model.replace(**{view[OVER]: point.value}), point.found
    if not found.period:
        raise EntryError("Only a cycle has multipliers.")
    script.result(orbit_near if model.is_seasonal else cycle_near, model, found.state, found.period)


def of_orbit(script: Script, view: View, work: Work, plot: str) -> None:
    point, model = point_of(view, work), view.model
    found = point.found if point else None
    if point and isinstance(found, Cycle):
        _exact_cycle(script, view, point)
    elif model.is_seasonal and not (found and found.state):
        scripts.verdict(script, view, work)
    else:
        start: Start | State = replace(KICKED, at=equilibria.equilibrium_of(view, work))
        period = step = None
        if point and isinstance(found, Attractor) and found.state:
            model = model.replace(**{view[OVER]: point.value})
            start, period, step = found.state, found.period, found.step
        length = period or GENERATIONS * engine_for(model).simulator().generation
        script.result(pspm.simulate, model, length, start, step)
        script.draw(orbit, model, Code("result.series"))
        return
    script.draw(orbit, model, Code("result.orbit"))


def of_spectrum(script: Script, view: View, work: Work, plot: str) -> None:
    if (point := point_of(view, work)) and point.found.state:
        _exact_cycle(script, view, point)
        script.draw(multipliers, Code("result.multipliers"), is_forced=view.model.is_seasonal)
    else:
        scripts.verdict(script, view, work)
