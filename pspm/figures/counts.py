"""Counts, alone or over a run, and what a fit leaves of them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pspm.figures import community_series, events, series, text, theme
from pspm.figures.theme import Figure, Trace
from pspm.numerics.analyses.fitting.matching import Clock, Match
from pspm.numerics.analyses.fitting.observations import Observations
from pspm.numerics.analyses.fitting.results import Fit, Residuals
from pspm.numerics.core import Floats, Run
from pspm.numerics.core.result import draw

#: A browser draws no more at a slider's pace. Beyond it, every n-th count is shown.
MOST_POINTS = 2000
_COLOURS = (theme.INK, *theme.PINS, *theme.SPECIES[3:])
_SYMBOLS = ("circle-open", "square-open", "diamond-open", "triangle-up-open", "x-thin-open")
_MOST_NAMED, _MOST_PANELS, _PANEL_HEIGHT = 8, 8, 170
_GAP = 0.12  # of a panel's height


def stride_for(count: int) -> int:
    """Every so many of so many counts are drawn."""
    return max(math.ceil(count / MOST_POINTS), 1)


def replicates(
    t: Floats, y: Floats, group: NDArray[np.str_], names: Sequence[str], is_named: bool, **more: Any
) -> list[Trace]:
    """A style for each of the replicates `names`, until styles run out. Hovering names it."""
    styles, traces = len(_COLOURS) * len(_SYMBOLS), []
    for k in range(min(len(names), styles)):
        rows = np.isin(group, names[k::styles]) & ~np.isnan(y)
        colour, symbol = _COLOURS[k % len(_COLOURS)], _SYMBOLS[k % len(_SYMBOLS)]
        name = "Replicate " * names[k].isdecimal() + text.escape(names[k]) or "Counts"
        trace = theme.points(t[rows], y[rows], name, colour, symbol, 6, legendgroup=f"counts {k}")
        if len(names) > styles:
            trace["text"] = [text.escape(each) for each in group[rows].tolist()]
            trace["hovertemplate"] = trace["hovertemplate"].replace("fullData.name", "text")
        traces += [trace | {"showlegend": is_named and len(names) <= _MOST_NAMED} | more] * any(
            rows
        )
    return traces


def over_a_run(
    data: Observations, matches: Sequence[Match], clock: Clock, names: Sequence[str] | None = None
) -> list[Trace]:
    """In the model's units. Each trace names its output in `meta`, for `overlaid`."""
    kept, traces = slice(None, None, stride_for(len(data.t) * len(matches))), []
    for k, (column, output, factor) in enumerate(matches):
        own = clock.of(data.t)[kept], factor * data[column][kept], data.group[kept]
        traces += replicates(
            *own, names or data.groups, k == 0, meta={"output": output}, cliponaxis=False
        )
    return traces


def overlaid(figure: Figure, traces: Sequence[Trace]) -> Figure:
    """Each trace in the panel of its output. assets/plot.js does the same with a live run."""
    panels = figure["layout"]["meta"]["panels"]
    placed = [x | {"yaxis": panels[x["meta"]["output"]]} for x in traces]
    return figure | {"data": [*figure["data"], *placed]}


def experiment(
    run: Run, names: Sequence[str], others: Mapping[str, Run], is_log: bool = False
) -> Figure:
    """A panel for each output, with the run's events marked, and `others` in grey behind it."""
    own = run.delayed(run.began)
    span = series.window(own, True)
    figure = community_series.panels(run.model, own.series, names, span)
    if not names:
        return figure
    panels = {name: f"y{row + 1 if row else ''}" for row, name in enumerate(names)}
    behind = []
    for label, other in others.items():
        for name, axis in panels.items():
            t, y = series.thinned(other.t + other.began, other[name], span)
            style = {"yaxis": axis, "legendgroup": label, "showlegend": axis == "y"}
            behind.append(
                theme.line(t, y, text.escape(label), theme.FAINT, "5px,2px", 1.4, **style)
            )
    layout = figure["layout"] | {"showlegend": True}
    layout["meta"]["panels"] = panels
    for name, axis in panels.items():
        scale = layout[f"yaxis{axis[1:]}"]
        # What is drawn beside a flat run needs room of its own.
        if scale.pop("range", None):
            scale["rangemode"] = "tozero"
        if is_log and run[name].max() > 0 <= run[name].min():
            scale |= {"type": "log", "nticks": 3}
    return events.marked({"data": behind + figure["data"], "layout": layout}, run)


def _stacked(panels: Sequence[tuple[str, list[Trace]]], time: str, **axis: Any) -> Figure:
    data, axes = list[Trace](), {}
    for row, (title, traces) in enumerate(panels):
        suffix, top = str(row + 1) if row else "", 1 - row / (len(panels) - _GAP)
        domain = [max(top - (1 - _GAP) / (len(panels) - _GAP), 0.0), top]
        axes[f"yaxis{suffix}"] = theme.axis(title, domain=domain, nticks=5, **axis)
        data += [each | {"yaxis": f"y{suffix}"} for each in traces]
    return theme.figure(data, xaxis=theme.axis(time, anchor=f"y{suffix}"), showlegend=True, **axes)


def _tall(figure: Figure, panels: int) -> Figure:
    return figure | {"layout": figure["layout"] | {"height": _PANEL_HEIGHT * max(panels, 3)}}


@draw.register
def _observations(data: Observations) -> Figure:
    names = list(data.columns)[:_MOST_PANELS]
    kept = slice(None, None, stride_for(len(data.t)))
    panels = [
        (
            text.titled(name, data.units.get(name, "")),
            replicates(data.t[kept], data[name][kept], data.group[kept], data.groups, k == 0),
        )
        for k, name in enumerate(names)
    ]
    return _tall(_stacked(panels, text.titled("time", data.time_unit)), len(names))


def fitted(fit: Fit) -> Figure:
    """The counts over the fitted run. Further replicates' runs are grey."""
    names = list(dict.fromkeys(each.output for each in fit.matches))
    others = {f"Fit to {group}": run for group, run in list(fit.runs.items())[1:_MOST_NAMED]}
    figure = experiment(fit.run, names, others)
    clock = fit.clock._replace(origin=fit.clock.origin - fit.run.began / fit.clock.factor)
    shown = figure["layout"]["xaxis"]["range"]  # a cycle's run goes on for longer
    shown[1] = min(shown[1], float(clock.of(fit.data.t).max()))
    return overlaid(figure, over_a_run(fit.data, fit.matches, clock))


@draw.register
def _fit(fit: Fit) -> Figure:
    return _tall(fitted(fit), len(fit.matches))


@draw.register
def residuals(found: Residuals) -> Figure:
    """Against time, in a panel for each column; or for a cycle, a bar for each feature."""
    columns = list(dict.fromkeys(found.column.tolist()))
    zero: dict[str, Any] = {"zeroline": True, "zerolinecolor": theme.MUTED}
    if found.feature:
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(100 * (found.observed / found.fitted - 1), posinf=0, neginf=0)
        names = [text.escape(f"{x}: {y}") for x, y in zip(found.column, found.feature, strict=True)]
        bars = {"type": "bar", "x": names, "y": shares.tolist(), "marker": {"color": theme.STABLE}}
        up = theme.axis("Counts above the fit (%)", **zero)
        return theme.figure([bars], xaxis=theme.axis("", type="category"), yaxis=up)
    groups, panels = list(dict.fromkeys(found.group.tolist())), []
    for k, name in enumerate(columns):
        rows = np.flatnonzero(found.column == name)[:: stride_for(len(found.t))]
        title = text.escape(name) + ("<br>ln(count / fit)" if found.is_log else "<br>count − fit")
        own = found.t[rows], found.values[rows], found.group[rows]
        panels.append((title, replicates(*own, groups, k == 0)))
    return _stacked(panels, text.titled("time", found.model.labels.time_unit), **zero)
