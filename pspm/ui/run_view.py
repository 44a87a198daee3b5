"""A run's keys in a link: its start, length and accuracy, and the runs that it continues."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component

from pspm import Event, Model, ModelError, Run, Start, State, simulate
from pspm.compute import WouldWait, limits, stored
from pspm.compute.load_control import RequestKind
from pspm.figures.text import capital
from pspm.numerics.analyses.runs.options import ACCURACIES
from pspm.numerics.analyses.runs.simulate import default_length, estimate_seconds
from pspm.numerics.core import Progress
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.events import since
from pspm.ui import controls, settings
from pspm.ui.community import equilibria
from pspm.ui.community import starts as community
from pspm.ui.diagram import point
from pspm.ui.link import (
    Changes,
    Setting,
    View,
    nest,
    read_view,
    read_views,
    settings_of,
    write_views,
)
from pspm.ui.model_link import Query
from pspm.ui.numbers import EntryError
from pspm.ui.seasons import orbits
from pspm.ui.work import Work

START, KICK, LENGTH, ACCURACY, EARLIER = (
    f"run-{word}" for word in ("start", "kick", "length", "accuracy", "after")
)
CYCLE, ORBIT = "run-cycle", "orbit"
# A link holds every run that led to this one, so that it gives the same picture anywhere.
MAX_EARLIER_RUNS = 24
USUAL_KICK = Start.near_equilibrium().kick
EXAMPLE_STARTS = {"near_equilibrium": "equilibrium", "one_cohort": "cohort", "model": "model"}


class Stint(NamedTuple):
    """One of the runs that continue one another: the arguments of `simulate`, and its end."""

    model: Model
    arguments: dict[str, Any]
    end: State | None


def fresh_starts(model: Model) -> dict[str, str]:
    """The starts that need no earlier result, by their names in a link."""
    offered, is_simple = {"equilibrium": "Near equilibrium"}, has_one_consumer(model)
    if model.is_seasonal:
        offered = {"equilibrium": "A few of each consumer", ORBIT: "Near the yearly orbit"}
    if is_simple or model.system.populations:
        offered["cohort"] = "One cohort of newborns"
    offered[community.POINT] = "An inoculum" if "cohort" in offered else "Levels that you choose"
    if model.has_start:
        is_spread = model.start and model.start.density
        offered["model"] = "The model’s size distribution" if is_spread else "The model’s own start"
    return offered


def starts(model: Model) -> dict[str, str]:
    later = {"cycle": "On the diagram’s cycle", "continue": "Continue from the end"}
    return fresh_starts(model) | later


def _usual_start(view: View) -> str:
    return "model" if view.model.has_start and view.model.beyond_linear_analysis else "equilibrium"


def _check_kick(kick: float, view: View) -> None:
    if kick < -1:
        raise EntryError("The resource cannot start below zero: −1 is the least.")


def _check_length(length: float, view: View) -> None:
    if length <= 0:
        raise EntryError("The run must be longer than zero.")
    try:
        limits.enforce(view.model, {"t_end": length})
    except ModelError as error:
        raise EntryError(capital(error.reason)) from None


def _usual_length(view: View) -> float:
    try:
        return default_length(view.model)
    except ModelError:  # the run itself will say what is wrong with the model
        return 1.0


def _read_cycle(text: str, view: View) -> tuple[View, ...]:
    return read_views(text, view.identity, point.POINT_SETTINGS)[:1]


def start_on(diagram: View, chosen: Query) -> Query:
    """The keys that start a run on a point of a bifurcation diagram."""
    there, _ = read_view(diagram.query | chosen, point.POINT_SETTINGS)
    return {START: "cycle", CYCLE: write_views([there])}


_ONE_RUN = (
    equilibria.SETTINGS,
    settings.choice(START, lambda view: starts(view.model), _usual_start),
    settings.number(KICK, lambda view: USUAL_KICK, _check_kick),
    settings.number(LENGTH, _usual_length, _check_length),
    settings.choice(ACCURACY, ACCURACIES, "standard", follows=()),
    Setting(CYCLE, lambda view: (), _read_cycle, write_views, follows=("model", START)),
    community.settings_after(START),
)


def _read_earlier(text: str, view: View) -> tuple[View, ...]:
    if text.count(";") >= MAX_EARLIER_RUNS:
        raise EntryError(
            f"A link can hold {MAX_EARLIER_RUNS} continued runs. "
            "Choose another start, and a longer run if you need more time."
        )
    runs = read_views(text, view.identity, _ONE_RUN)
    if any(run.identity != view.identity for run in runs):
        raise EntryError("A run can only continue one of the same model.")
    return runs


def _write_earlier(runs: Sequence[View]) -> str:
    # The start is always spelt out, so that a run with every default is not an empty item.
    return nest([run.own_query | {START: run[START]} for run in runs])


RUN_SETTINGS = (
    *_ONE_RUN,
    Setting(EARLIER, lambda view: (), _read_earlier, _write_earlier, follows=("model", START)),
)


def run_key(view: View) -> object:
    """Everything that a run depends on."""
    return view.model.key, [view.texts[key] for key in run_keys(view.model)]


def run_keys(model: Model) -> list[str]:
    return [setting.key for setting in settings_of(model, RUN_SETTINGS)]


def continue_run(view: View, argument: str = "") -> Changes:
    """The action that makes the end of this run the start of the next."""
    this, _ = read_view(view.query, _ONE_RUN)
    return {START: "continue", EARLIER: _write_earlier([*_earlier(view), this]), **community.FRESH}


def continue_with_few(view: View, species: str) -> Changes:
    """The action that puts a few of a species back where this run ends."""
    return {**continue_run(view), equilibria.FEW: species}


def _earlier(view: View) -> tuple[View, ...]:
    if view[START] != "continue":
        return ()
    # A typed link may ask to continue but name no earlier run. It continues the default run.
    first, _ = read_view(view.query | {START: _usual_start(view)}, _ONE_RUN)
    return view[EARLIER] or (first,)


def end_state(
    model: Model,
    t_end: float,
    start: Start | State,
    accuracy: str,
    progress: Progress | None = None,
    events: Sequence[Event] = (),
) -> State:
    """A run's final state, cached separately since a continued run needs nothing else."""
    return simulate(model, t_end, start, accuracy=accuracy, progress=progress, events=events).state


def _arguments(
    view: View, before: State | None, work: Work, events: Sequence[Event] = ()
) -> dict[str, Any]:
    state = point.start_of(view[CYCLE], work) if view[START] == "cycle" else before
    start: Start | State
    if view[START] == "cohort":
        start = Start.one_cohort()
    elif view[START] == "model":
        start = Start.of_model()
    elif view[START] == ORBIT:
        whole = orbits.orbit_of(view, work).state
        start = community.from_state(
            view, whole.kicked(0.0 if view.settings.get(equilibria.FEW) else view[KICK])
        )
    elif view[START] in ("continue", "cycle") and state is not None:
        start = community.from_state(view, state)
    elif view[START] == community.POINT:
        start = community.from_levels(view, work)
    elif has_one_consumer(view.model):
        start = Start.near_equilibrium(view[KICK])
    else:
        start = community.near_equilibrium(view, work, view[KICK])
    arguments = {"t_end": view[LENGTH], "start": start, "accuracy": view[ACCURACY]}
    own = since(events, before.time if before else 0.0, view.model.parameters)
    return arguments | ({"events": own} if own else {})


def chain_of(
    view: View, work: Work, kind: RequestKind = "usual", events: Sequence[Event] = ()
) -> list[Stint]:
    """The runs that lead to the view's own, and then that. `events` are on their common clock."""
    chain, state = [], None
    for run in _earlier(view):
        arguments = _arguments(run, state, work, events)
        chain.append(
            Stint(run.model, arguments, state := work(end_state, run.model, kind, **arguments))
        )
    return [*chain, Stint(view.model, _arguments(view, state, work, events), None)]


def run_of(
    view: View,
    work: Work,
    detail: bool = True,
    draft: bool = False,
    kind: RequestKind = "usual",
    events: Sequence[Event] = (),
) -> Run:
    """The view's run: at once if that is quick, else in the background.

    A `draft`, whatever the accuracy in the link, is for keeping up with a slider. `kind` is
    that of the requests, but for a run that is slow or transient.
    """
    arguments = chain_of(view, work, kind, events)[-1].arguments
    arguments |= {"accuracy": "draft"} if draft else {}
    # Look in the cache first, since the estimate compiles the model. A detailed run serves too.
    for kept in () if draft else {True, detail}:
        with suppress(WouldWait):
            return stored(simulate, view.model, detail=kept, **arguments)
    asked = view.model, view[LENGTH], arguments["accuracy"], arguments.get("events", ())
    if not work.load.fits_budget(estimate_seconds(*asked)):
        kind = "slow"
    elif view.dragging or draft:
        kind = "transient"
    return work(simulate, view.model, kind, detail=detail, **arguments)


def kick_label(model: Model) -> str:
    return f"Kick to {model.labels.resource}" if has_one_consumer(model) else "Kick"


def run_controls(view: View) -> list[Component]:
    """The page must have registered `continue_run` as an action."""
    model, count = view.model, len(_earlier(view))
    offered = {k: v for k, v in starts(model).items() if k != "cycle" or view[START] == k}
    fields = [controls.select(START, "Start", offered, actions={"continue": "continue_run"})]
    kicked = ORBIT if model.is_seasonal else "equilibrium"
    if view[START] == kicked and not view.settings.get(equilibria.FEW):
        fields.append(controls.number_field(KICK, kick_label(model), "relative", USUAL_KICK))
    if view[START] == community.POINT:
        fields += community.level_fields(model)
    if count:
        before = "an earlier run" if count == 1 else f"{count} earlier runs"
        words = f"Starts from the end of {before}, whatever you change now."
        fields.append(html.P(words, className="hint"))
        fields.append(controls.button("Continue again", action="continue_run"))
    usual = float(view.defaults[LENGTH])
    accuracies = {name: capital(name) for name in ACCURACIES}
    return [
        *fields,
        controls.number_field(LENGTH, "Run length", model.labels.time_unit, usual),
        controls.segments(ACCURACY, "Accuracy", accuracies),
    ]


def run_controls_key(view: View) -> object:
    return view[START], len(view[EARLIER]), view.defaults[LENGTH], view.texts.get(equilibria.FEW)
