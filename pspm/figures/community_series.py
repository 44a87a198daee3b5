"""A community through time: a panel for each variable, population and output of its own."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from pspm.figures import series, text, theme
from pspm.figures.theme import Figure
from pspm.models.outputs import Output
from pspm.numerics.core import CommunityRun

_PANEL_HEIGHT, _LEAST_HEIGHT = 150, 450  # pixels
_GAP = 0.14  # of a panel's height
_TITLE_LETTERS = 20  # a longer title has its unit on a second line
#: Of the variables and of the model's own outputs, in turn.
_COLOURS = (theme.RESOURCE, *theme.PINS)


class _Line(NamedTuple):
    output: Output
    colour: str
    width: float = 1.3


def _panels(run: CommunityRun) -> Iterator[list[_Line]]:
    """The last line of each gives its title."""
    outputs, colours = run.model.outputs, cycle(_COLOURS)
    measure = 1 if run.model.view.measure == "biomass" else 0
    for name, own in run.measures.items():
        if name in run.state.variables:
            yield [_Line(outputs[name], next(colours))]
            continue
        whole = outputs[own[measure]]
        parts = [outputs[part] for part in whole.parts] if np.any(run[whole.parts[0]]) else []
        stages = [_Line(each, theme.KINDS[each.kind], 1.1) for each in parts]
        yield [*stages, _Line(whole, theme.CONSUMERS)]
    for each in outputs.values():
        if each.kind == "formula":
            yield [_Line(each, next(colours))]


def _title(output: Output) -> str:
    whole = text.titled(output.label, output.unit)
    if len(whole) <= _TITLE_LETTERS or not output.unit:
        return whole
    return f"{text.titled(output.label, '')}<br>({text.escape(output.unit)})"


def time_series(run: CommunityRun) -> Figure:
    """The panels share the axis of time."""
    panels, span = list(_panels(run)), series.window(run, whole=True)
    data, axes = [], dict[str, Any]()
    for row, lines in enumerate(panels):
        suffix, shown = str(row + 1) if row else "", []
        for output, colour, width in lines:
            t, y = series.thinned(run.t, run[output.name], span)
            style = {"yaxis": f"y{suffix}", "showlegend": len(lines) > 1}
            data.append(
                theme.line(t, y, text.escape(output.label), colour, "solid", width, **style)
            )
            shown.append(y)
        top = 1 - row / len(panels)
        domain = [max(top - (1 - _GAP) / len(panels), 0.0), top]
        title = _title(lines[-1].output)
        axes[f"yaxis{suffix}"] = series.value_axis(title, shown, domain=domain, nticks=4)
    time = series.time_axis(run.model, span, anchor=data[-1]["yaxis"])
    height = max(_PANEL_HEIGHT * len(panels), _LEAST_HEIGHT)
    return theme.figure(data, xaxis=time, height=height, **axes)
