"""One point of a diagram: its orbit, and the multipliers that say whether it attracts."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pspm.figures import quantities, series, text, theme
from pspm.figures.diagram import parts
from pspm.figures.diagram.branches import STROKES
from pspm.figures.theme import Figure
from pspm.models import Model
from pspm.numerics.analyses.cycles.results import Cycle
from pspm.numerics.core import Floats, Series
from pspm.numerics.core.communities import has_one_consumer

# Multipliers further out than this are drawn on a ring of this radius, so the circle stays legible.
FURTHEST = 2.8
# Values that span less than this are about to underflow.
LEAST_SPAN = 1e-300
DISC = theme.colour("#eef5fb", "#1d2c3b")


def orbit(model: Model, course: Series) -> Figure:
    """The resource above the consumers, through time."""
    span = float(course.t[0]), float(course.t[-1])
    if not has_one_consumer(model):
        return _of_community(model, course, span)
    outputs, whole = model.outputs, model.outputs.usual
    lines = [("resource", outputs["resource"].label, "y"), (whole.name, "All", "y2")]
    if course[whole.parts[0]].any():
        lines += [(name, text.capital(outputs[name].kind), "y2") for name in whole.parts]
    data = [
        theme.line(
            *series.thinned(course.t, course[name], span),
            text.escape(words),
            theme.KINDS[outputs[name].kind],
            yaxis=y,
        )
        for name, words, y in lines
    ]
    for trace in data:  # in so low a plot, plotly would straighten the curves visibly
        trace["line"]["simplify"] = False
    consumers = [course[name] for name, _, y in lines if y == "y2"]
    units = [text.escape(outputs[name].unit) for name in ("resource", whole.name)]
    return theme.figure(
        data,
        xaxis=series.time_axis(model, span, anchor="y2"),
        yaxis=_low_axis(units[0], [course["resource"]], [0.58, 1]),
        yaxis2=_low_axis(units[1], consumers, [0, 0.5]),
        margin={"l": 50, "r": 8, "t": 24, "b": 38},
    )


def _of_community(model: Model, course: Series, span: tuple[float, float]) -> Figure:
    """Those who are present, in one panel, since there is no room for one each."""
    present = [each for each in quantities.amounts(model) if np.any(course[each.name])]
    data = []
    for each in present:
        t, y = series.thinned(course.t, course[each.name], span)
        colour, top = quantities.colour_of(model, each.name), np.abs(y).max()
        data.append(theme.line(t, y / top, text.escape(each.label), colour))
        data[-1]["line"]["simplify"] = False
    if not data:
        return theme.message("Nobody is present.")
    shares = [theme.unpacked(trace["y"]) for trace in data]
    return theme.figure(
        data,
        xaxis=series.time_axis(model, span),
        yaxis=series.value_axis("Share of its peak", shares, nticks=4),
        margin={"l": 50, "r": 8, "t": 24, "b": 38},
        showlegend=True,
    )


def _low_axis(unit: str, values: list[Floats], domain: list[float]) -> dict[str, Any]:
    """With the longest round step that leaves two ticks: plotly would give one, or too many."""
    axis = series.value_axis(unit, values, domain=domain, nticks=4)
    low, high = axis.get("range") or (float(np.min(values)), float(np.max(values)))
    if not LEAST_SPAN < high - low < math.inf:
        return axis
    decade = 10.0 ** math.floor(math.log10(high - low))
    steps = (decade * factor for factor in (5, 2, 1))
    twice = (step for step in steps if high // step > math.ceil(low / step))
    return axis | {"dtick": next(twice, decade / 2)}


def lone_cycle(cycle: Cycle) -> Figure:
    """One cycle in the plane of resource and consumers. It has no model, and so no units.

    In a community the axes are the first output that changes, and the last.
    """
    (name, dash, _), course = STROKES[cycle.stability], cycle.orbit
    x, y, titles = "resource", "total", ["Resource", "Consumers"]
    if not {x, y} <= set(course.names):
        changing = [each for each in course.names if np.ptp(course[each])] or course.names
        x, y = changing[0], changing[-1]
        titles = [text.escape(x), text.escape(y)]
    loop = theme.line(course[x], course[y], name, parts.CYCLE, dash)
    axes = {"xaxis": theme.axis(titles[0]), "yaxis": theme.axis(titles[1])}
    return theme.figure([loop], showlegend=True, **axes)


def multipliers(found: NDArray[np.complex128], is_forced: bool = False) -> Figure:
    """Floquet multipliers against the unit circle, with the trivial one of an unforced cycle."""
    both = np.unique(np.concatenate([found, found.conj()]))
    size = np.abs(both)
    drawn = both * np.minimum(1, FURTHEST / np.maximum(size, 1e-300))
    ring = np.exp(1j * np.linspace(0, 2 * np.pi, 121))
    disc = theme.line(ring.real, ring.imag, "Unit circle", theme.FAINT, width=1)
    data = [
        disc | {"fill": "toself", "fillcolor": DISC, "hoverinfo": "skip", "hovertemplate": None},
        *[theme.points([1], [0], "Along the orbit", theme.MUTED, "circle-open", 7)]
        * (not is_forced),
    ]
    for side, name, colour, symbol in (
        (size <= 1, "Decaying", theme.STABLE, "circle"),
        ((size > 1) & (size <= FURTHEST), "Growing", theme.UNSTABLE, "diamond"),
        (size > FURTHEST, "Growing, off the scale", theme.UNSTABLE, "diamond-open"),
    ):
        if side.any():
            words = [f"{z.real:.4g} {z.imag:+.4g}i, modulus {abs(z):.4g}" for z in both[side]]
            trace = theme.points(drawn[side].real, drawn[side].imag, name, colour, symbol, 8)
            data.append(
                trace | {"text": words, "hovertemplate": f"{name}<br>%{{text}}<extra></extra>"}
            )
    notes = []
    if size.max(initial=0.0) > FURTHEST:
        beyond = f"◇ is off the scale, at {text.number(size.max())}"
        notes = [theme.note(beyond, 0.5, 1, yanchor="top", bgcolor=theme.PAPER)]
    reach = 1.15 * max(1.0, float(np.abs(drawn).max(initial=0.0)))
    look: dict[str, Any] = {
        "range": [-reach, reach],
        "dtick": 1,
        "constrain": "domain",
        "fixedrange": True,
    }
    return theme.figure(
        data,
        xaxis=theme.axis("Real part", **look),
        yaxis=theme.axis("Imaginary part", scaleanchor="x", **look),
        annotations=notes,
        showlegend=False,
        margin={"l": 40, "r": 8, "t": 6, "b": 38},
    )
