"""Lyapunov exponents: in a strip under a diagram, and as a layer over the map."""

from typing import Any

import numpy as np

from pspm.figures import text, theme
from pspm.figures.diagram import layers, parts
from pspm.figures.region_map import region_map
from pspm.figures.theme import Figure
from pspm.models import Model
from pspm.numerics.analyses.chaos.exponent import LyapunovExponent
from pspm.numerics.analyses.chaos.surveys import Exponents, LyapunovMap

#: Of the plot's height: the strip, and the gap above it.
HEIGHT, GAP = 0.22, 0.05
#: The strip reaches below 0 by at most so many times its reach above, since it is about chaos.
DEPTH = 1.5
#: The colour of each kind of attractor; those of chaos follow `layers.SCALE`.
REGULAR = {
    "periodic": ("A cycle", theme.UNSTABLE_FILL),
    "steady": ("Rests or dies out", theme.NO_CONSUMERS_FILL),
    "quasi-periodic": ("Quasi-periodic", theme.colour("#cfe3b4", "#44592c")),
    "undecided": ("Undecided", theme.UNDECIDED_FILL),
    "": ("No run is possible", theme.FAINT),
}
CHAOS = tuple((k / 2, colour) for k, (_, colour) in enumerate(layers.SCALE[1:]))
LEVELS = 200


def title(model: Model) -> str:
    return text.titled("Lyapunov exponent", text.per("", model.labels.time_unit))


def with_strip(diagram: Figure, found: Exponents, model: Model) -> Figure:
    """The diagram, with the exponents and their errors on an axis of their own below it."""
    (x,), layout, kinds = found.places.values(), diagram["layout"], np.array(found.kinds, str)
    known = np.isfinite(found.values)
    top = float((found.values + found.errors)[kinds == "chaotic"].max(initial=0.0))
    low = float(found.values[known].min(initial=0.0))
    low, top = (max(low, -DEPTH * top), top) if top else (low or -1.0, -0.3 * (low or -1.0))
    data = []
    for chosen, name, colour in (
        (known & (kinds != "chaotic"), "Exponent", theme.MUTED),
        (kinds == "chaotic", "Chaotic", theme.UNSTABLE),
    ):
        if chosen.any():
            values, errors = found.values[chosen], found.errors[chosen]
            rows = zip(values, errors, kinds[chosen], strict=True)
            words = [f"{value:.3g} ± {error:.1g}: {kind}" for value, error, kind in rows]
            trace = parts.marks(x[chosen], values, name, colour, "circle", 4, yaxis="y2")
            bars = {"array": errors.tolist(), "thickness": 0.8, "width": 0, "color": colour}
            hover = f"%{{x:.5~g}}<br>{title(model)}: %{{text}}<extra></extra>"
            more = {"error_y": bars, "text": words, "hovertemplate": hover, "legendrank": 1800}
            data.append(trace | more | {"showlegend": name == "Chaotic"})
    room = 0.08 * (top - low)
    own: dict[str, Any] = {"domain": [0, HEIGHT], "nticks": 4, "fixedrange": True}
    own |= {"range": [low - room, top + room], "zeroline": True, "zerolinecolor": theme.MUTED}
    axes = {
        "xaxis": layout["xaxis"] | {"anchor": "y2"},
        "yaxis": layout["yaxis"] | {"domain": [HEIGHT + GAP, layout["yaxis"]["domain"][1]]},
        "yaxis2": theme.axis("Lyapunov<br>exponent", **own),
    }
    axes["yaxis2"]["title"]["font"]["size"] = 11
    return {"data": diagram["data"] + data, "layout": layout | axes}


def with_layer(plane: Figure, found: LyapunovMap) -> Figure:
    """The region map, coloured by the exponent where there is chaos, and else by what there is."""
    if not found.kinds:
        return layers.remark(plane, "Nothing unstable to colour.")
    kinds, nearest = np.array(found.kinds), found.nearest()
    inside, names = nearest >= 0, list(REGULAR)
    codes = np.array([names.index(each) if each in REGULAR else np.nan for each in found.kinds])
    words, fills = zip(*REGULAR.values(), strict=True)
    steps = [((k + side) / len(fills), x) for k, x in enumerate(fills) for side in (0, 1)]
    look = {"zmin": -0.5, "zmax": len(fills) - 0.5, "colorscale": steps, "showscale": False}
    traces = [layers.heatmap(found.plane, np.where(inside, codes[nearest], np.nan), words) | look]
    if (is_chaotic := kinds == "chaotic").any():
        top, name = float(found.values[is_chaotic].max()), title(found.plane.model)
        codes = np.where(is_chaotic, np.round(LEVELS * found.values / top), np.nan)
        labels = [f"Chaos: {text.number(x, 2)}" for x in np.linspace(0, top, LEVELS + 1)]
        ticks = layers.ticks(0.0, top, False)
        bar = layers.colour_bar(name, [LEVELS * each / top for each in ticks], ticks)
        look = {"zmin": 0, "zmax": LEVELS, "colorscale": CHAOS, "colorbar": bar, "name": name}
        traces.append(
            layers.heatmap(found.plane, np.where(inside, codes[nearest], np.nan), labels) | look
        )
    traces += [
        theme.points([np.nan], [np.nan], *REGULAR[kind], "square", 12)
        for kind in REGULAR
        if kind in found.kinds
    ]
    own = [each for each in plane["layout"]["annotations"] if not _is_within(each, inside)]
    data = [each for each in plane["data"] if each.get("marker", {}).get("symbol") != "square"]
    bare = {"data": data, "layout": plane["layout"] | {"annotations": own}}
    drawn = layers.under_the_curves(bare, traces)
    return drawn if is_chaotic.any() else layers.remark(drawn, "No chaos found.")


def _is_within(label: dict[str, Any], inside: np.ndarray) -> bool:
    rows, columns = inside.shape
    return bool(inside[int(label["y"] * (rows - 1)), int(label["x"] * (columns - 1))])


def lone_map(found: LyapunovMap) -> Figure:
    """The layer over its own region map."""
    return layers.spelt_out(with_layer(theme.with_hover_text(region_map(found.plane)), found))


def lone_exponents(found: Exponents) -> Figure:
    """Along one parameter. They have no model, and so no units."""
    ((name, x),) = found.places.items()
    trace = parts.marks(x, found.values, "Exponent", theme.INK, "circle", 5)
    axes = {"xaxis": theme.axis(text.escape(name)), "yaxis": theme.axis("Lyapunov exponent")}
    return theme.figure([trace | {"error_y": {"array": found.errors.tolist()}}], **axes)


def lone_exponent(found: LyapunovExponent) -> Figure:
    """With its error, beside 0."""
    trace = theme.points([found.value], [0], text.capital(found.kind), theme.INK, "circle", 10)
    across = theme.axis(title(found.model), rangemode="tozero", zeroline=True)
    data = [trace | {"error_x": {"array": [found.error]}}]
    return theme.figure(data, xaxis=across, yaxis={"visible": False}, showlegend=True, height=200)
