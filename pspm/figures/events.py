"""Events in words, and their marks on a time series."""

import math
from collections.abc import Sequence

import numpy as np

from pspm.figures import text, theme
from pspm.figures.theme import Figure
from pspm.models import Model
from pspm.numerics.analyses.experiments.actions import action_of
from pspm.numerics.analyses.fitting.intervals import in_a_list
from pspm.numerics.core import Event, Run
from pspm.numerics.core.events import ALL_SIZES

#: An event with more repeats has ticks and no lines; one with more than `_MOST_TICKS`, every n-th.
_MOST_LINES, _MOST_TICKS = 12, 200
_AXIS = "y20"  # beyond any panel's


def _parameter(model: Model, name: str, value: float) -> str:
    own = model.parameters[name]
    return f"{text.plain_symbol(own)} to {text.amount(value, own.unit, 4)}"


def in_words(model: Model, event: Event) -> str:
    """What is done, without when."""
    _, amounts, parameters = action_of(model, event)
    share, whom = f"{text.number(100 * event.amount, 4)}%", [each.label for each in amounts]
    if event.kind == "follow":
        return f"{text.plain_symbol(model.parameter(event.of[0]))} follows measurements"
    if event.kind == "dilute":
        return f"Dilute by {share}"
    if event.kind == "set":
        levels = [f"{x.label} to {text.amount(level, x.unit, 4)}" for x, level in amounts.items()]
        return "Set " + in_a_list(
            [_parameter(model, *each) for each in parameters.items()] + levels
        )
    if event.kind == "add":
        return f"Add {in_a_list(whom)}, {text.amount(event.amount, next(iter(amounts)).unit, 4)}"
    low, high = map(text.number, event.sizes)
    sizes = f" from size {low}" if event.sizes[1] == math.inf else f" of sizes {low} to {high}"
    return f"Remove {share} of {in_a_list(whom)}" + sizes * (event.sizes != ALL_SIZES)


def marked(figure: Figure, run: Run, events: Sequence[Event] | None = None) -> Figure:
    """With a tick along the top for each time of the run's events, or of these among them."""
    data, shapes = list(figure["data"]), []
    for k, event in enumerate(run.events if events is None else events):
        times = run.began + (
            event.moments(float(run.t[-1])) if event.kind != "follow" else np.zeros(1)
        )
        colour, name = (
            theme.SPECIES[k % len(theme.SPECIES)],
            text.escape(in_words(run.model, event)),
        )
        shown = times[:: math.ceil(len(times) / _MOST_TICKS) or 1]
        symbol = "triangle-right" if event.kind == "follow" else "triangle-down"
        ticks = theme.points(shown, np.ones(len(shown)), name, colour, symbol, 9, yaxis=_AXIS)
        hover = "%{fullData.name}<br>at %{x:.6~g}<extra></extra>"
        data.append(ticks | {"cliponaxis": False, "showlegend": True, "hovertemplate": hover})
        line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        style = {"line": {"color": colour, "width": 1, "dash": "2px,3px"}}
        shapes += [
            line | style | {"x0": t, "x1": t} for t in times.tolist() * (len(times) <= _MOST_LINES)
        ]
    if len(data) == len(figure["data"]):
        return figure
    hidden = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    more = {f"yaxis{_AXIS[1:]}": hidden, "shapes": shapes, "showlegend": True}
    return {"data": data, "layout": figure["layout"] | more}
