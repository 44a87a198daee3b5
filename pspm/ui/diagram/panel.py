"""What the page says and draws about the chosen point."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures import quantities, text, theme
from pspm.figures.diagram import orbit, parts
from pspm.figures.diagram.branches import heights_of, name_of, pick_of, special_name
from pspm.figures.diagram.frame import axes_name
from pspm.figures.roots import roots
from pspm.figures.theme import Figure
from pspm.models import AccuracyError, Model, ModelError, NotCoveredError
from pspm.models.species import species_of
from pspm.numerics.analyses.cycles.initial_cycle import cycle_near
from pspm.numerics.analyses.cycles.results import Cycle
from pspm.numerics.analyses.seasons.orbits import orbit_near
from pspm.numerics.analyses.stability import Stability
from pspm.numerics.analyses.sweeps.attractors import Attractor
from pspm.numerics.core import Capability, Outcome, Progress, Series, Start, State
from pspm.numerics.core.communities import absent_from, has_one_consumer, in_words
from pspm.numerics.engines import engine_for
from pspm.ui import controls, run_view, verdict
from pspm.ui.community import equilibria
from pspm.ui.diagram.point import EQUILIBRIUM, ON, Point, changes_for, is_in_range, point_of
from pspm.ui.diagram.request import OUTPUT, OUTPUT_SCALE, OVER, SAMPLING
from pspm.ui.link import View
from pspm.ui.numbers import sentence
from pspm.ui.seasons import orbits
from pspm.ui.seasons import verdict as seasons
from pspm.ui.work import Work

# The length drawn of a run that has no period, or that starts near an equilibrium.
GENERATIONS = 12
# Small, so that the linearisation holds. Adults are perturbed too, since a perturbation of a fast
# resource alone decays before it affects them.
KICKED = Start.near_equilibrium(0.005, 0.02)
FOUND_BY = {
    "up": "Found on the way up.",
    "down": "Found on the way down.",
    "other": "Found from a second start.",
}
OUTCOMES = {
    Outcome.CYCLE: "A cycle",
    Outcome.IRREGULAR: "Irregular swings",
    Outcome.UNSETTLED: "Not yet settled",
}


class Panel(NamedTuple):
    """`heights` gives, for each output, where the diagram should ring the point."""

    value: float
    words: list[Any]
    heights: Mapping[str, tuple[float, ...]]
    orbit_title: str
    orbit: Figure
    spectrum_title: str
    spectrum: Figure


def panel_of(view: View, work: Work) -> Panel:
    """The chosen point; the equilibrium there if it is at rest or cannot be found."""
    if not is_in_range(view):
        return _out_of_range(view)
    point = point_of(view, work)
    if point and isinstance(point.found, Cycle):
        return _cycle(view, point, point.found)
    if point and isinstance(point.found, Attractor) and point.found.state:
        return _swept(view, work, point, point.found, point.found.state)
    lost = point is None and view[ON].kind != EQUILIBRIUM
    describe = _yearly_orbit if view.model.is_seasonal else _equilibrium
    return describe(view, work, "The chosen curve does not pass this value." * lost)


def marks(view: View, panel: Panel) -> dict[str, Any]:
    """Rings on the diagram."""
    log = view[OUTPUT_SCALE] == "log"
    rings = [
        theme.ring(panel.value, height)
        for height in panel.heights.get(view[OUTPUT], ())
        if height > 0 or not log
    ]
    return {"axes": axes_name(view[OVER], view[OUTPUT]), "rings": rings}


def _heading(view: View, name: str, value: float) -> Component:
    parameter = view.model.parameters[view[OVER]]
    where: list[Any] = [controls.symbol(parameter), f" = {text.amount(value, parameter.unit, 5)}"]
    return html.P([html.B(name), " at ", html.Span(where, className="value")], className="lead")


def _out_of_range(view: View) -> Panel:
    parameter = view.model.parameters[view[OVER]]
    where = (
        f" = {text.amount(view.model[parameter.name], parameter.unit, 5)} lies outside the range."
    )
    words = [
        html.P([html.B("No point is ringed. "), controls.symbol(parameter), where]),
        html.P("Click the diagram, or move the slider, to choose one.", className="hint"),
    ]
    nothing = theme.message("No point is ringed.")
    return Panel(view.model[parameter.name], words, {}, "", nothing, "", nothing)


def _facts(model: Model, found: Cycle | Attractor) -> Component:
    names = parts.output_names(model)
    rows = (
        [("Period", text.amount(found.period, model.labels.time_unit, 4))] if found.period else []
    )
    for output in (each.name for each in quantities.amounts(model)):
        unit = parts.output_unit(model, output)
        rows.append((names[output], text.span(*found.extent(output), unit)))
    return html.Dl([cell for name, value in rows for cell in (html.Dt(name), html.Dd(value))])


def _heights(view: View, found: Cycle | Attractor) -> dict[str, tuple[float, ...]]:
    census = view[SAMPLING] == "census" and view.model.is_seasonal

    def own(name: str) -> Sequence[float]:
        if isinstance(found, Cycle):
            return list(heights_of(found, name, census))
        if not (census and len(counts := found.census.get(name, ()))):
            return found.extent(name)
        return list(counts) if found.period else (min(counts), max(counts))

    heights = {name: tuple(map(float, own(name))) for name in view.model.outputs}
    return heights | {parts.PERIOD: (found.period,) if found.period else ()}


def _open_in_explore(view: View, point: Point, label: str) -> Component:
    found = point.found
    pick = (
        pick_of(found, point.value)
        if isinstance(found, Cycle)
        else parts.Pick(point.kind, point.value)
    )
    chosen = {key: str(value) for key, value in changes_for(view[OVER], pick).items()}
    query = view.model_query | {view[OVER]: chosen[view[OVER]]} | run_view.start_on(view, chosen)
    return controls.anchor(label, "/", query, "button", resumes=True)


def _verdict_on(model: Model, cycle: Cycle) -> str:
    if (has_one_consumer(model) and not cycle.invaders) or not species_of(model):
        return _from_multipliers(cycle)
    present = f"Present: {in_words(model, cycle.present)}."
    if cycle.invaders:
        return f"{present} When rare, {in_words(model, cycle.invaders)} can invade this cycle."
    absent = absent_from(model, cycle.present)
    resists = f" When rare, {in_words(model, absent)} cannot invade it." * bool(
        absent and cycle.stable
    )
    return f"{present} {_from_multipliers(cycle)}{resists}"


def _from_multipliers(cycle: Cycle) -> str:
    largest = float(abs(cycle.multipliers).max(initial=0.0))
    if not cycle.decided:
        return "Its multipliers could not be confirmed, so it may or may not attract."
    if abs(largest - 1) < 0.01 or cycle.stable != (largest < 1):
        return "A multiplier lies close to the unit circle, so disturbances hardly change."
    if cycle.stable:
        return f"Each period leaves about {text.number(100 * largest, 2)}% of a disturbance."
    return f"Each period multiplies a disturbance by {text.number(largest)}, so a run drifts off."


def _multipliers(cycle: Cycle) -> Figure:
    return orbit.multipliers(cycle.multipliers, is_forced=bool(cycle.seasons))


def _cycle(view: View, point: Point, cycle: Cycle) -> Panel:
    name = special_name(point.special, cycle) if point.special else name_of(cycle)
    words = [
        _heading(view, name, point.value),
        html.P(_verdict_on(view.model, cycle)),
        _facts(view.model, cycle),
        _open_in_explore(view, point, "Open in Explore, on this cycle"),
    ]
    drawn = orbit.orbit(view.model, cycle.orbit), _multipliers(cycle)
    return Panel(
        point.value,
        words,
        _heights(view, cycle),
        "One period",
        drawn[0],
        "Multipliers",
        drawn[1],
    )


def onward(
    model: Model, start: Start | State, length: float | None, step: float | None, progress: Progress
) -> Series:
    """A short run, by default over some generations."""
    length = length or GENERATIONS * engine_for(model).simulator().generation
    return pspm.simulate(model, length, start, step, progress=progress).series


def _swept(view: View, work: Work, point: Point, found: Attractor, state: State) -> Panel:
    model = view.model.replace(**{view[OVER]: point.value})
    course = work(onward, model, start=state, length=found.period, step=found.step)
    said = [FOUND_BY[point.kind]]
    spectrum = theme.message("Only a cycle<br>has multipliers.")
    if found.period and not model.is_seasonal and not engine_for(model).can(Capability.CYCLES):
        spectrum = theme.message("Multipliers are not computed<br>for this kind of model.")
    elif found.period:
        try:
            cycle = work(
                orbit_near if model.is_seasonal else cycle_near,
                model,
                state=state,
                period=found.period,
            )
            spectrum = _multipliers(cycle)
            said.append(_verdict_on(model, cycle))
        except AccuracyError:
            spectrum = theme.message("No exact cycle was found<br>to compute multipliers on.")
    if found.outcome == Outcome.IRREGULAR:
        with suppress(AccuracyError, NotCoveredError):
            said += seasons.chaos(work(pspm.lyapunov_exponent, model, "slow", start=state))
    label = f"Open in Explore, {'on this cycle' if found.period else 'from here'}"
    words = [
        _heading(view, OUTCOMES[found.outcome or Outcome.UNSETTLED], point.value),
        html.P(" ".join(said)),
        _facts(model, found),
        _open_in_explore(view, point, label),
    ]
    title = "One period" if found.period else "How the run goes on"
    drawn = orbit.orbit(model, course)
    return Panel(point.value, words, _heights(view, found), title, drawn, "Multipliers", spectrum)


def _equilibrium(view: View, work: Work, remark: str) -> Panel:
    model, value = view.model, view.model[view[OVER]]
    stability: Stability | None = None
    try:
        stability = equilibria.stability_of(view, work)
        name = (
            text.capital(stability.words) if has_one_consumer(model) else verdict.region(stability)
        )
        said = [text.capital(verdict.linear(stability)), verdict.equilibrium_facts(stability)]
    except ModelError as error:
        name, said = "No linear verdict", [sentence(error), ""]
    state = stability.equilibrium if stability else None
    which = {equilibria.AT: named} if (named := view.query.get(equilibria.AT)) else {}
    try:
        start = replace(KICKED, at=state) if which else KICKED
        course = work(onward, model, start=start, length=None, step=None)
        drawn = orbit.orbit(model, course)
    except ModelError:  # Explore says why
        drawn = theme.message("No run is possible here.")
    words = [
        _heading(view, name, value),
        html.P(f"{remark} {said[0]}".strip()),
        html.P(said[1], className="hint"),
        controls.anchor("Open in Explore", "/", view.model_query | which, "button", resumes=True),
    ]
    heights = {each: (state[each],) for each in model.outputs} if state else {}
    spectrum = roots(stability) if stability else theme.message("No roots.")
    return Panel(value, words, heights, "After a small kick", drawn, "Roots", spectrum)


def _yearly_orbit(view: View, work: Work, remark: str) -> Panel:
    model, value = view.model, view.model[view[OVER]]
    try:
        found = orbits.orbit_of(view, work)
    except ModelError as error:
        words = [_heading(view, "No yearly orbit", value), html.P(sentence(error))]
        return Panel(
            value, words, {}, "", theme.message("No orbit."), "", theme.message("No orbit.")
        )
    words = [
        _heading(view, seasons.heading(found), value),
        html.P(f"{remark} {text.capital(seasons.stability(found))}".strip()),
        html.P(seasons.levels(found), className="hint"),
        controls.anchor(
            "Open in Explore",
            "/",
            view.model_query | {run_view.START: run_view.ORBIT},
            "button",
            resumes=True,
        ),
    ]
    drawn = orbit.orbit(model, found.orbit), _multipliers(found)
    return Panel(value, words, _heights(view, found), "One year", drawn[0], "Multipliers", drawn[1])
