"""What was read from a visitor's file, and the menus that say what it means."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from pspm import AmbiguityError, ModelError, Observations
from pspm.figures import counts, text
from pspm.ui import controls
from pspm.ui.lab import data_keys as keys
from pspm.ui.lab import example
from pspm.ui.link import View
from pspm.ui.numbers import sentence

_ROWS_SHOWN, _COLUMNS_SHOWN, _MOST_CHOICES = 5, 12, 30


def _hints(sentences: Iterable[str]) -> list[Component]:
    return [html.P(each, className="hint") for each in sentences]


def reading(view: View) -> list[Component]:
    """The first rows as they were understood; or else the question, or the reason."""
    found = keys.as_read(view)
    again = controls.button("Guess again", dict.fromkeys(keys.READING), kind="quiet")
    undo = [again] * bool(keys.reading_of(view))
    if isinstance(found, AmbiguityError):
        choices = list(found.choices.items())[:_MOST_CHOICES]
        buttons = [controls.button(words, {f"data-{found.field}": x}) for x, words in choices]
        asked = [html.P(found.reason), html.Div([*buttons, *undo], className="buttons")]
        return [html.Div(asked, className="question", role="alert")]
    if isinstance(found, ModelError):
        return [html.P([sentence(found), " ", *undo], className="message", role="alert")]
    if found is None:
        return []
    replicates = f" in {len(found.groups):,} replicates" * any(found.groups)
    sheet = f", from the sheet “{found.read['sheet']}”" if "sheet" in found.read else ""
    about = [html.P(example.ABOUT, className="question")] * (view[keys.FILE] == example.TOKEN)
    summary = html.P([html.B(f"{len(found.t):,} rows{replicates}{sheet}. "), *undo])
    return [*about, summary, _preview(found), *_hints(found.notes), _reading_menus(found)]


def _preview(data: Observations) -> Component:
    def headed(name: str, unit: str) -> str:
        return f"{name} ({unit})" if unit else name

    def cell(value: Any) -> str:
        return value if isinstance(value, str) else "" if math.isnan(value) else f"{value:.8g}"

    own: list[tuple[str, Any]] = [(data.read["group"] or "replicate", data.group)]
    own *= any(data.groups)
    own += [(headed(data.read["time"], data.time_unit), data.t)]
    own += [(headed(k, data.units[k]), x) for k, x in data.columns.items()][:_COLUMNS_SHOWN]
    rows = zip(*(column[:_ROWS_SHOWN].tolist() for _, column in own), strict=True)
    head = html.Thead(html.Tr([html.Th(name, scope="col") for name, _ in own]))
    body = html.Tbody([html.Tr([html.Td(cell(x)) for x in row]) for row in rows])
    label: dict[str, Any] = {"aria-label": "The first rows"}
    return html.Div(html.Table([head, body]), className="cells", tabIndex=0, role="region", **label)


def _reading_menus(data: Observations) -> Component:
    names = {name: name for name in data.headers}
    menus = []
    for word, label in (("time", "Time"), ("group", "Replicate"), ("variable", "Quantity")):
        guess = {"": f"{data.read[word] or 'None'} (as read)"}
        none = {} if word == "time" else {keys.NO_COLUMN: "None"}
        menus.append(controls.select(f"data-{word}", label, guess | names | none))
    return html.Div(menus, className="toolbar")


def shape(view: View) -> object:
    """What decides which menus there are."""
    columns = [view[keys.match_keys(k)[0]] for k in range(1, keys.MAX_MATCHES + 1)]
    usual = [view.defaults[key] for key in (keys.ORIGIN, keys.FACTOR)]
    return (
        view.identity,
        view[keys.FILE],
        keys.reading_of(view),
        columns,
        bool(view[keys.FOLLOWER]),
        usual,
    )


def matching(view: View) -> list[Component]:
    """A row for each matched column and one for the next; then replicates, time, and following."""
    if (data := keys.all_counts(view)) is None:
        return []
    model, columns = view.model, {name: name for name in data.columns}
    outputs = {k: x.label + f" ({x.unit})" * bool(x.unit) for k, x in model.outputs.items()}
    rows, has_spare = [], False
    for column, output, factor in map(keys.match_keys, range(1, keys.MAX_MATCHES + 1)):
        menu = controls.select(column, "Column", {"": "None", **columns})
        if view[column]:
            rest = controls.number_field(factor, "times"), controls.select(output, "is", outputs)
            rows.append(html.Div([menu, *rest], className="toolbar match"))
        elif not has_spare:
            rows.append(html.Div(menu, className="toolbar match"))
            has_spare = True
    folds = [_replicates(data)] if 1 < len(data.groups) <= keys.MAX_SWITCHES else []
    return [
        html.H3("What each column measures"),
        *rows,
        *folds,
        _times(view, data),
        _following(view, data),
    ]


def _replicates(data: Observations) -> Component:
    names = {str(k): name or "(no name)" for k, name in enumerate(data.groups, 1)}
    buttons = [
        controls.button(x, {keys.SHOWN: value}) for x, value in (("All", None), ("None", "none"))
    ]
    switches = controls.switches(keys.SHOWN, "Replicates to show and fit", names)
    return controls.fold(
        f"Replicates ({len(names)})", html.Div(buttons, className="buttons"), switches
    )


def _times(view: View, data: Observations) -> Component:
    origin, factor = (float(view.defaults[key]) for key in (keys.ORIGIN, keys.FACTOR))
    unit = view.model.labels.time_unit or "the model’s unit"
    return controls.fold(
        "Time",
        controls.number_field(
            keys.ORIGIN, "The run starts at the file’s time", data.time_unit, origin
        ),
        controls.number_field(keys.FACTOR, "One unit of the file’s time is", unit, factor),
        opened=(origin, factor) != (0, 1),
    )


def _following(view: View, data: Observations) -> Component:
    own = ((k, x) for k, x in view.model.parameters.items() if not x.integer)
    parameters = {k: f"{text.plain_symbol(x)}   {text.meaning(x)}" for k, x in own}
    fields = [controls.select(keys.FOLLOWER, "Parameter", {"": "None", **parameters})]
    if view[keys.FOLLOWER]:
        fields.append(
            controls.select(keys.FOLLOWED, "Follows the column", {x: x for x in data.columns})
        )
        fields.append(
            controls.segments(keys.BETWEEN, "Between rows", {"lines": "Lines", "steps": "Steps"})
        )
    return controls.fold("A parameter follows a column", *fields, opened=bool(view[keys.FOLLOWER]))


def overlay(view: View) -> tuple[list[dict[str, Any]], str]:
    """The counts as traces for the live run, and a few words if not all are drawn."""
    data, every, matches = keys.counts_of(view), keys.all_counts(view), keys.matches_of(view)
    if not (data and every and matches):
        return [], ""
    stride, t = counts.stride_for(len(data.t) * len(matches)), keys.clock(view).of(data.t)
    words = f"One count in {stride} is drawn; a fit uses all. " * (stride > 1)
    words += "Counts before the run’s start are left out. " * bool(np.any(t < 0))
    words += "The counts are synthetic." * (view[keys.FILE] == example.TOKEN)
    return counts.over_a_run(data, matches, keys.clock(view), every.groups), words
