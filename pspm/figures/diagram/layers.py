"""Layers over the region map: the cycles of Region II, and cycles beside a stable equilibrium."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pspm.figures import text, theme
from pspm.figures.theme import Figure
from pspm.numerics.diagram import CycleMap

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


def measure_title(found: CycleMap, name: str) -> str:
    """For the colour bar."""
    if name == "period":
        return text.titled("period", found.plane.model.labels.time_unit)
    return "Period / juvenile delay" if name == "period_over_delay" else "Amplitude / mean"


def with_measure(plane: Figure, found: CycleMap, name: str) -> Figure:
    """The region map `plane` with Region II coloured by one measure of its cycles."""
    values, grid = found[name], found.grid(name)
    known = values[values > 0]
    if not len(known):
        return plane
    low, high = np.quantile(known, [OUTLIERS, 1 - OUTLIERS]).tolist()
    widening = math.sqrt(max(LEAST_RATIO * low / high, 1.0))
    low, high = low / widening, high * widening
    title = measure_title(found, name)
    bar: dict[str, Any] = {"title": {"text": title, "side": "right", "font": {"size": 11.5}}}
    bar |= {"thickness": 9, "outlinewidth": 0, "xpad": 4, "ypad": 0, "tickfont": {"size": 11}}
    place = {
        "type": "heatmap",
        "x": theme.packed(found.plane.x_values, "f8"),
        "y": theme.packed(found.plane.y_values, "f8"),
        "hoverongaps": False,
    }
    if high > LOG_RATIO * low:  # the colours are spaced by ratio, and the bar stays linear in them
        ticks = [
            t for t in theme.round_values(math.log10(low), math.log10(high)) if low <= t <= high
        ]
        bar |= {"tickvals": np.log10(ticks).tolist(), "ticktext": [text.number(t) for t in ticks]}
        place |= {"customdata": theme.packed(grid)}
        hover, z, low, high = (
            "%{customdata:.3~g}",
            np.log10(grid),
            math.log10(low),
            math.log10(high),
        )
    else:
        hover, z = "%{z:.3~g}", grid
    coloured = place | {
        "name": title,
        "z": theme.packed(z),
        "zmin": low,
        "zmax": high,
        "colorscale": SCALE,
        "colorbar": bar,
        "hovertemplate": f"%{{fullData.name}}: {hover}<br>%{{x:.3~g}}, %{{y:.3~g}}<extra></extra>",
    }
    blank = ~(values > 0)
    extra = [coloured]
    if blank.any():
        words = [text.capital(str(each or "the run failed")) for each in found.outcomes]
        crosses = theme.points(
            found.x[blank], found.y[blank], "No value", theme.MUTED, "x-thin-open", 4
        )
        crosses["text"] = np.array(words)[blank].tolist()
        extra.append(crosses | {"hovertemplate": "%{text}<extra></extra>"})
    return plane | {"data": [plane["data"][0], *extra, *plane["data"][1:]]}
