"""The boxes of each event."""

from dash import html
from dash.development.base_component import Component

from pspm.figures import text
from pspm.numerics.analyses.experiments.inoculum import inoculum_keys
from pspm.numerics.analyses.experiments.targets import targets_of
from pspm.numerics.core import Capability
from pspm.numerics.engines import engine_for
from pspm.ui import controls, run_view
from pspm.ui.lab.event_keys import KINDS, key, numbers, removal, subjects
from pspm.ui.link import View


def shape(view: View) -> object:
    """What decides which boxes there are."""
    own = [
        (k, view[key(k, "do")], view[key(k, "of")], bool(view[key(k, "every")]))
        for k in numbers(view)
    ]
    return view.identity, view[run_view.LENGTH], view.texts[run_view.EARLIER], own


def event_fields(view: View) -> list[Component]:
    """The page must offer the action `add_event`."""
    hint = "Remove or add animals, set a value, or dilute. The undisturbed run stays in grey."
    listed = [_event(view, k) for k in numbers(view)] or [html.P(hint, className="hint")]
    return [*listed, controls.button("Add an event", action="add_event")]


def _event(view: View, k: int) -> Component:
    model, kind, of = view.model, view[key(k, "do")], view[key(k, "of")]
    known, time = targets_of(model), model.labels.time_unit
    names = {name: text.capital(each.label) for name, each in known.items()} | {"": "Nothing"}
    names |= {k: f"{text.plain_symbol(x)}   {text.meaning(x)}" for k, x in model.parameters.items()}
    offered = {name: names[name] for name in subjects(model, kind)}
    end = view[run_view.LENGTH] + sum(each[run_view.LENGTH] for each in view[run_view.EARLIER])
    unit = model.parameters[of].unit if of in model.parameters else known[of].unit if of else ""
    menu = controls.select(
        key(k, "of"), "The fresh medium has" if kind == "dilute" else "What", offered
    )
    share = controls.number_field(key(k, "amount"), "Share", "%", slider=(0, 100))
    amount = controls.number_field(key(k, "amount"), "To" if kind == "set" else "How much", unit)
    level = [controls.number_field(key(k, "level"), "At a level of", unit)] * bool(of)
    fields = {"remove": [menu, share], "dilute": [share, menu, *level]}.get(kind, [menu, amount])
    fields.append(controls.number_field(key(k, "at"), "At time", time, slider=(0, end)))
    fields.append(controls.number_field(key(k, "every"), "Repeat every", time))
    fields += [controls.number_field(key(k, "until"), "Until", time)] * bool(view[key(k, "every")])
    if kind in ("remove", "add") and known[of].population is not None:
        fields += _who(view, k, kind, known[of].population)
    head = [
        controls.select(key(k, "do"), f"Event {k}", KINDS),
        controls.button("×", removal(k), title=f"Delete event {k}", kind="quiet"),
    ]
    return html.Div([html.Div(head, className="event-head"), *fields], className="event stack")


def _who(view: View, k: int, kind: str, population: int | None) -> list[Component]:
    """The sizes that are taken, or the size and the age of those that are added."""
    keys = inoculum_keys(view.model).items()
    parts = {
        name.rpartition(".")[2]: x
        for name, x in keys
        if x.population == population and name != x.name
    }
    if kind == "add":
        return [
            controls.number_field(key(k, w), f"Their {x.label}", x.unit) for w, x in parts.items()
        ]
    if not engine_for(view.model).can(Capability.SIZES):
        return []
    own = next(iter(parts.values()))
    ends = {"from": f"Only from {own.label}", "to": f"Only up to {own.label}"}
    return [controls.number_field(key(k, word), label, own.unit) for word, label in ends.items()]
