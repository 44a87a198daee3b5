"""A community through time: a panel for each chosen output, in its own units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pspm.figures import quantities, series, text, theme
from pspm.figures.theme import Figure, Trace
from pspm.models import Model
from pspm.numerics.core import CommunityRun, Floats, Run, Series

_PANEL_HEIGHT, _LEAST_HEIGHT = 150, 450  # pixels, of a figure that stands alone
_LEAST_PANEL = 62  # pixels, on a page
_HEADING = 18  # pixels, for the first panel's name
_GAP = 0.22  # of a panel's height; its name stands there


class Compared(NamedTuple):
    """One of several runs in the same panels."""

    label: str
    model: Model
    course: Series
    colour: str = theme.INK
    dash: str = "solid"


def _own_lines(model: Model, course: Series, name: str) -> list[tuple[str, Floats, dict[str, Any]]]:
    """An output's line, over those of its juveniles and adults if it is a whole population."""
    output, lines = model.outputs[name], []
    is_whole = output.kind == "consumers" and np.any(course[output.parts[0]])
    for part in output.parts if is_whole else ():
        kind = model.outputs[part].kind
        style = {"color": theme.KINDS[kind], "width": 1.1, "legendgroup": kind}
        lines.append((text.capital(kind), course[part], style))
    own = {"color": quantities.colour_of(model, name), "width": 1.4, "showlegend": False}
    return [*lines, (output.label, course[name], own)]


def _compared_lines(
    model: Model, name: str, runs: Sequence[Compared]
) -> list[tuple[Floats, tuple[str, Floats, dict[str, Any]]]]:
    found = []
    for label, other, course, colour, dash in runs:
        if theirs := quantities.counterpart(model, name, other):
            style = {"color": colour, "dash": dash, "width": 1.3, "legendgroup": colour}
            found.append((course.t, (label, course[theirs], style)))
    return found


def panels(
    model: Model,
    course: Series,
    names: Sequence[str],
    span: tuple[float, float],
    compared: Sequence[Compared] = (),
) -> Figure:
    """The panels share the axis of time. With runs `compared`, only those are drawn."""
    if not names:
        return theme.message("No output is chosen.")
    data: list[Trace] = []
    axes, headings, named = dict[str, Any](), [], set[str]()
    for row, name in enumerate(names):
        suffix, output, shown = str(row + 1) if row else "", model.outputs[name], []
        own = [(course.t, each) for each in _own_lines(model, course, name)]
        for times, (words, values, style) in _compared_lines(model, name, compared) or own:
            t, y = series.thinned(times, values, span)
            trace = theme.line(t, y, text.escape(words), yaxis=f"y{suffix}", **style)
            data.append({"showlegend": words not in named} | trace)
            named |= {words} if data[-1]["showlegend"] else set()
            shown.append(y)
        top, bottom = (max(1 - x / (len(names) - _GAP), 0.0) for x in (row, row + 1 - _GAP))
        unit = text.escape(output.unit)
        axes[f"yaxis{suffix}"] = series.value_axis(unit, shown, domain=[bottom, top], nticks=4)
        axes[f"yaxis{suffix}"]["title"]["font"]["size"] = 11
        font = {"size": 11.5, "color": theme.INK if compared else quantities.colour_of(model, name)}
        place = {"xanchor": "left", "yanchor": "bottom", "borderpad": 0, "yshift": -1}
        headings.append(theme.note(text.escape(output.label), 0, top, font=font, **place))
    return theme.figure(
        data,
        xaxis=series.time_axis(model, span, anchor=data[-1]["yaxis"]),
        annotations=headings,
        showlegend=bool(named),
        margin=theme.margin() | {"t": _HEADING},
        meta={"least_height": _LEAST_PANEL * len(names)},
        **axes,
    )


def time_series(
    run: Run,
    pins: Sequence[series.Pinned] = (),
    whole: bool = True,
    label: str = "",
    names: Sequence[str] | None = None,
) -> Figure:
    """Any run with any pins: `series.time_series` where that applies, and else `panels`.

    A pin is drawn in the panels for which it has the same quantity, in the same unit.
    """
    if not any(isinstance(each, CommunityRun) for each in (run, *(pin.run for pin in pins))):
        return series.time_series(run, pins, whole, label)
    run, pins = series.on_their_clocks(run, pins)
    model, every = run.model, [run, *(pin.run for pin in pins)]
    span = series.covering(every) if whole else series.window(run, whole)
    compared = [Compared(label, model, run.series)] * bool(pins)
    for number, name, pinned in pins:
        style = theme.PINS[number], theme.PIN_DASHES[number]
        compared.append(Compared(name, pinned.model, pinned.series, *style))
    names = quantities.usual_panels(model) if names is None else names
    drawn = panels(model, run.series, names, span, compared)
    if names and any(each.model.labels.time_unit != model.labels.time_unit for each in compared):
        drawn["layout"]["xaxis"]["title"]["text"] = series.OWN_TIME
    return drawn


def is_left_out(run: Run, pinned: Run, names: Sequence[str] | None) -> bool:
    """Whether `time_series` has no panel in which to draw a pin."""
    if not any(isinstance(each, CommunityRun) for each in (run, pinned)):
        return False
    names = quantities.usual_panels(run.model) if names is None else names
    return not any(quantities.counterpart(run.model, name, pinned.model) for name in names)


def lone_run(run: CommunityRun) -> Figure:
    """As tall as its panels need."""
    drawn = time_series(run)
    height = max(_PANEL_HEIGHT * len(drawn["layout"]["annotations"]), _LEAST_HEIGHT)
    return drawn | {"layout": drawn["layout"] | {"height": height}}
