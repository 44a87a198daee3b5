"""Layers over the region map: the cycles of Region II, and cycles beside a stable equilibrium."""

import math
from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import numpy as np

from pspm.figures import text, theme
from pspm.figures.diagram import parts
from pspm.figures.region_map import region_map
from pspm.figures.theme import Figure, Trace
from pspm.numerics.analyses.cycles.coexistence import Coexistence
from pspm.numerics.analyses.maps import regions
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.analyses.sweeps.layers import CycleMap
from pspm.numerics.core import Floats, Outcome

# From pale to deep in Region II's own hues, and evenly in lightness.
SCALE = (
    (0.0, theme.colour("#ffeeb0", "#5d3a1c")),
    (0.33, theme.colour("#f8ab5c", "#b35f24")),
    (0.67, theme.colour("#dd5f50", "#ee9a4d")),
    (1.0, theme.colour("#8c2a68", "#ffe9ae")),
)
# Measures that span more than this ratio are coloured on a log scale; so few are left off its ends.
LOG_RATIO, OUTLIERS = 5.0, 0.02
# A narrower range of values than this is widened, so that noise does not look like a pattern.
LEAST_RATIO = 1.1
LEVELS, TICKS = 512, 6
HOVER = "%{text}<br>%{x:.3~g}, %{y:.3~g}<extra></extra>"
HOVER_WIDTH = 50  # characters
HATCH = theme.colour("#e8924a", "#c9803f")


def measure_title(found: CycleMap, name: str) -> str:
    """For the colour bar."""
    if name == "period":
        return text.titled("period", found.plane.model.labels.time_unit)
    return "Period / juvenile delay" if name == "period_over_delay" else "Amplitude / mean"


def with_measure(plane: Figure, found: CycleMap, name: str) -> Figure:
    """The region map `plane` with Region II coloured by one measure of its cycles."""
    if not found.outcomes:
        return remark(plane, "No Region II to colour.")
    blank = ~(found[name] > 0)
    grid, layout = found.grid(name), plane["layout"]
    traces = []
    if blank.any():
        why = np.array([_why_blank(outcome) for outcome in found.outcomes])[blank].tolist()
        crosses = theme.points(
            found.x[blank], found.y[blank], "No value", theme.MUTED, "x-thin-open", 4
        )
        traces += [_blanks(found, grid), crosses | {"text": why, "hovertemplate": HOVER}]
    if not blank.all():
        traces.insert(0, _colours(found, name, grid))
        # The colour bar now says what Region II is, and a label would not read on the colours.
        labels = [each for each in layout["annotations"] if "<b>II</b>" not in each["text"]]
        layout = layout | {"annotations": labels}
    # The bar also takes the room that the legend's long names of regions need.
    data = [each for each in plane["data"] if each.get("marker", {}).get("symbol") != "square"]
    return under_the_curves({"data": data, "layout": layout}, traces)


def heatmap(plane: RegionMap, codes: Floats, labels: Sequence[str]) -> Trace:
    """Each cell holds a code, or NaN, and `meta.labels` spells the codes out."""
    return {
        "type": "heatmap",
        "x": theme.packed(plane.x_values, "f8"),
        "y": theme.packed(plane.y_values, "f8"),
        "z": theme.packed(codes),
        "hoverongaps": False,
        "meta": {"labels": list(labels)},
        "hovertemplate": HOVER,
    }


def _blanks(found: CycleMap, grid: Floats) -> Trace:
    """Mark where there is no value, since Region II's fill would look like a low one."""
    blank = (found.plane.cells == Cell.UNSTABLE) & np.isnan(grid)
    grey = {"colorscale": [(0, theme.FAINT), (1, theme.FAINT)], "showscale": False}
    return heatmap(found.plane, np.where(blank, 0.0, np.nan), ["No value"]) | grey


def _why_blank(outcome: Outcome | None) -> str:
    if outcome == Outcome.CYCLE:
        return "A cycle, but no juvenile delay"
    return text.capital(outcome) if outcome else "No run is possible"


def under_the_curves(plane: Figure, traces: list[Trace]) -> Figure:
    return plane | {"data": [*plane["data"][:1], *traces, *plane["data"][1:]]}


def _colours(found: CycleMap, name: str, grid: Floats) -> Trace:
    known = found[name][found[name] > 0]
    low, high = np.quantile(known, [OUTLIERS, 1 - OUTLIERS]).tolist()
    widening = math.sqrt(max(LEAST_RATIO * low / high, 1.0))
    low, high = low / widening, high * widening
    log = high > LOG_RATIO * low
    ends = min(low, known.min()), max(high, known.max())
    levels = np.geomspace(*ends, LEVELS) if log else np.linspace(*ends, LEVELS)

    def code(values: Any) -> Any:
        return np.interp(values, levels, np.arange(LEVELS))

    title, marked = measure_title(found, name), ticks(low, high, log)
    labels = [f"{title}: {text.number(level, 2 + (not log))}" for level in levels]
    return heatmap(found.plane, np.round(code(grid)), labels) | {
        "name": title,
        "zmin": float(code(low)),
        "zmax": float(code(high)),
        "colorscale": SCALE,
        "colorbar": colour_bar(title, code(marked).tolist(), marked),
    }


def colour_bar(title: str, codes: Sequence[float], values: Sequence[float]) -> dict[str, Any]:
    """With a tick for each value, at its code."""
    return {
        "title": {"text": title, "side": "right", "font": {"size": 11.5}},
        "tickvals": list(codes),
        "ticktext": [text.number(each) for each in values],
        "tickfont": {"size": 11},
    } | {"thickness": 9, "outlinewidth": 0, "xpad": 4, "ypad": 0}


def ticks(low: float, high: float, log: bool) -> list[float]:
    if log:
        ticks = theme.round_values(math.log10(low), math.log10(high))
    else:
        power = 10.0 ** math.floor(math.log10((high - low) / TICKS))
        step = next(k * power for k in (1, 2, 5, 10) if k * power * TICKS >= high - low)
        ticks = (step * np.arange(math.floor(low / step), high / step + 1)).tolist()
    return [tick for tick in ticks if low <= tick <= high]


def measure_map(found: CycleMap, name: str = "period") -> Figure:
    """The layer over its own region map."""
    return spelt_out(with_measure(theme.with_hover_text(region_map(found.plane)), found, name))


def spelt_out(drawn: Figure) -> Figure:
    """With the hover text of its layers, which in the dashboard the browser makes."""
    for trace in drawn["data"]:
        if "hoverongaps" in trace:
            codes = np.nan_to_num(theme.unpacked(trace["z"])).astype(int)
            trace["text"] = np.array(trace["meta"]["labels"])[codes].tolist()
    return drawn


def with_coexistence(plane: Figure, found: Coexistence) -> Figure:
    """The region map `plane`, hatched where a stable cycle coexists with a stable equilibrium."""
    traces = []
    for number, patch in enumerate(found.patches):
        area = parts.curve(patch.x, patch.y, "Cycle as well", theme.CLEAR, "solid", 0)
        hatch = {
            "shape": "/",
            "size": 5,
            "solidity": 0.35,
            "fgcolor": HATCH,
            "bgcolor": theme.CLEAR,
        }
        area |= {"fill": "toself", "fillcolor": theme.CLEAR, "fillpattern": hatch}
        legend = {"legendgroup": "coexistence", "showlegend": not number}
        traces.append(area | legend | {"hoverinfo": "skip", "hovertemplate": None})
    for number, fold in enumerate(found.folds):
        curve = parts.curve(fold.x, fold.y, "Fold of cycles", parts.CYCLE, "solid", 1.8)
        hover = "Fold of cycles, period %{customdata:.3~g}<br>%{x:.4~g}, %{y:.4~g}<extra></extra>"
        curve |= {"customdata": theme.packed(fold.period), "hovertemplate": hover}
        traces.append(curve | {"legendgroup": "fold", "showlegend": not number})
    drawn = under_the_curves(plane, traces)
    if found.notes:
        return remark(drawn, "It may reach further than shown.", " ".join(found.notes))
    return drawn if found.patches else remark(drawn, "No coexisting cycle found.")


def coexistence_map(found: Coexistence) -> Figure:
    """The layer over its own region map."""
    plane = regions.region_map(found.model, found.x, found.y)
    return with_coexistence(theme.with_hover_text(region_map(plane)), found)


def remark(plane: Figure, words: str, more: str = "") -> Figure:
    """A few words in the map's corner, with `more` for whoever points at them."""
    look: dict[str, Any] = {"xanchor": "right", "yanchor": "top", "bgcolor": theme.PAPER}
    look |= {"hovertext": "<br>".join(map(text.escape, wrap(more, HOVER_WIDTH)))} if more else {}
    labels = [*plane["layout"]["annotations"], theme.note(words, 0.99, 0.99, **look)]
    return plane | {"layout": plane["layout"] | {"annotations": labels}}
