"""One look for every figure: its colours, in light and dark, and its plain building blocks.

Figures are dictionaries, which cost a tenth of what `plotly.graph_objects` does. They are built
in the light colours; the browser swaps each for its twin in DARK_COLOURS.
"""

import base64
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pspm.figures.text import number

Figure = dict[str, Any]
Trace = dict[str, Any]

DARK_COLOURS: dict[str, str] = {}


def colour(light: str, dark: str) -> str:
    """Define a colour by its two appearances. No two colours may share a light one."""
    if DARK_COLOURS.setdefault(light, dark) != dark:
        raise ValueError(f"{light} already has a dark twin")
    return light


PAPER = colour("#ffffff", "#1a2029")
INK = colour("#1d2733", "#e6ebf1")
MUTED = colour("#5a6675", "#a3aebc")
FAINT = colour("#b4bdc8", "#566272")
GRID = colour("#edf0f4", "#272f3b")
CLEAR = "rgba(0,0,0,0)"

# After Okabe and Ito's palette for colour-blind readers, darkened to hold as thin lines on white.
RESOURCE = colour("#00875f", "#3ecf9f")
CONSUMERS = colour("#3d3a8c", "#b3aeff")
JUVENILES = colour("#3597d3", "#6cc0f2")
ADULTS = colour("#d55e00", "#ff9347")
BIRTHS = colour("#b8578f", "#ec9ac9")
#: The colour of each `Output.kind`.
KINDS = {"resource": RESOURCE, "consumers": CONSUMERS, "juveniles": JUVENILES, "adults": ADULTS}
KINDS["rate"] = BIRTHS
STABLE = colour("#0b6aa8", "#62b4ec")
UNSTABLE = colour("#b84a00", "#ffa05e")
PINS = (
    colour("#c2368b", "#f584c6"),
    colour("#9a7400", "#e9c744"),
    colour("#008f9c", "#4fd6e2"),
    colour("#707070", "#bdbdbd"),
)
#: For the further variables and populations of a community.
SPECIES = (
    colour("#a8325e", "#f78fb3"),
    colour("#8a6d00", "#e3c54f"),
    colour("#007f8c", "#5ad3de"),
    colour("#7a4fc0", "#c4a3fa"),
    colour("#5c7a1c", "#b2d66a"),
)
# Pinned runs differ in dash too, so that colour is never the only clue.
PIN_DASHES = ("6px,3px", "2px,2px", "9px,3px,2px,3px", "12px,4px")

NO_CONSUMERS_FILL = colour("#eef0f2", "#232932")
UNSTABLE_FILL = colour("#fcd9b0", "#573b22")
STABLE_FILL = colour("#d5e9f7", "#1f4059")
STABLE_ESCAPE_FILL = colour("#aed2ec", "#2a5a7e")
#: For regions with one stable community, and for those with several.
COMMUNITY_FILLS = (
    STABLE_FILL,
    colour("#cdebd3", "#22492f"),
    colour("#a9cdea", "#2b5880"),
    colour("#a5d8cf", "#1d5a55"),
    colour("#e3edb8", "#46501f"),
    colour("#c4cbf0", "#383f78"),
)
ALTERNATIVES_FILLS = (
    colour("#f5c6d8", "#612f45"),
    colour("#f6e9a0", "#5c531b"),
    colour("#e6a8b4", "#7a3440"),
    colour("#d8c3a5", "#574a38"),
)
UNDECIDED_FILL = colour("#d9c8e8", "#53406b")
IMPOSSIBLE_FILL = colour("#c9ced4", "#0e1116")
NEUTRAL_FILL = colour("#e6efc8", "#3d4a26")
DENSITY_SCALE = (
    (0.0, PAPER),
    (0.25, colour("#c6e0f2", "#22395a")),
    (0.5, colour("#6ba6d8", "#3f6fae")),
    (0.75, colour("#3f5fae", "#8aa9ee")),
    (1.0, colour("#231c5c", "#f2f0ff")),
)

FONT = '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, Arial, sans-serif'
LINE_WIDTH = 1.6
#: What makes a second vertical axis one on the right of the same plot.
RIGHT: dict[str, Any] = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
# Over fewer powers of ten plotly's own ticks are evenly spaced, and over more they are the powers.
LOG_TICK_DECADES = (0.65, 7.0)


def packed(values: ArrayLike, dtype: str = "f4") -> dict[str, str]:
    """An array as plotly.js reads it fastest. Single precision is finer than any screen."""
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(values, dtype=f"<{dtype}")
    shape = {"shape": ", ".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": dtype, "bdata": base64.b64encode(array.tobytes()).decode()} | shape


def unpacked(array: dict[str, str]) -> NDArray[Any]:
    values = np.frombuffer(base64.b64decode(array["bdata"]), f"<{array['dtype']}")
    return values.reshape([int(size) for size in array.get("shape", "-1").split(",")])


def with_hover_text(drawn: Figure) -> Figure:
    """Spell out the label of each heatmap cell, which the dashboard leaves to the browser."""
    for trace in drawn["data"]:
        if trace["type"] == "heatmap":
            trace["text"] = np.array(trace["meta"]["labels"])[unpacked(trace["z"])].tolist()
    return drawn


def figure(data: list[Trace], **layout: Any) -> Figure:
    base = {
        "template": {"layout": {}},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        "font": {"family": FONT, "size": 12, "color": INK},
        "margin": margin(),
        "legend": legend(),
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": PAPER, "bordercolor": FAINT, "font": {"color": INK}},
    }
    return {"data": data, "layout": base | layout}


def margin(left: int = 80, right: int = 26) -> dict[str, int]:
    """Room enough for most ticks and titles. Plotly finds more if need be, but draws twice then."""
    return {"l": left, "r": right, "t": 6, "b": 48}


def legend(**more: Any) -> dict[str, Any]:
    """A row of names above the plot, which makes its own room."""
    place = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"}
    return place | {"bgcolor": CLEAR, "font": {"size": 11.5}, "tracegroupgap": 0} | more


def axis(title: str, log: bool = False, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 12}},
        "type": "log" if log else "linear",
        "automargin": True,
        "exponentformat": "power",
        "minexponent": 4,
        "minorloglabels": "none",
        "gridcolor": GRID,
        "linecolor": FAINT,
        "showline": True,
        "zeroline": False,
        "ticks": "outside",
        "ticklen": 3,
        "tickcolor": FAINT,
        "tickfont": {"size": 11, "color": MUTED},
    } | more


def fixed_axis(
    title: str, low: float, high: float, log: bool = False, **more: Any
) -> dict[str, Any]:
    """An axis over a known range. On a log scale that allows round ticks that never collide."""
    if not log:
        return axis(title, range=[low, high], **more)
    ends = [math.log10(low), math.log10(high)]
    if LOG_TICK_DECADES[0] < ends[1] - ends[0] < LOG_TICK_DECADES[1]:
        ticks = round_values(*ends)
        more = {"tickvals": ticks, "ticktext": [number(tick) for tick in ticks]} | more
    return axis(title, log, range=ends, **more)


def round_values(first: float, last: float) -> list[float]:
    """About half a dozen values for a log scale between these powers of ten."""
    leading = (1, 2, 5) if last - first < 2.5 else (1, 3) if last - first < 3.5 else (1,)
    powers = range(math.floor(first), math.ceil(last) + 1)
    return [float(f"{digit}e{power}") for power in powers for digit in leading]


def line(
    x: ArrayLike,
    y: ArrayLike,
    name: str,
    color: str,
    dash: str = "solid",
    width: float = LINE_WIDTH,
    **more: Any,
) -> Trace:
    """`name` is plotly's markup: pass a model's own words through `text.escape`."""
    return {
        "type": "scatter",
        "mode": "lines",
        "x": packed(x),
        "y": packed(y),
        "name": name,
        "line": {"color": color, "dash": dash, "width": width},
        "hovertemplate": "%{fullData.name}<br>%{x:.5~g}, %{y:.5~g}<extra></extra>",
    } | more


def points(
    x: ArrayLike,
    y: ArrayLike,
    name: str,
    color: str,
    symbol: str = "circle",
    size: float = 8,
    **more: Any,
) -> Trace:
    trace = line(x, y, name, color, mode="markers")
    del trace["line"]
    return trace | {"marker": {"color": color, "symbol": symbol, "size": size}} | more


def note(text: str, x: float = 0.5, y: float = 0.5, **more: Any) -> dict[str, Any]:
    """Words on a plot, placed in fractions of it."""
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper"}
    return place | {"text": text, "showarrow": False, "font": {"color": MUTED}} | more


def message(text: str) -> Figure:
    """A figure that has only words to show."""
    hidden = {"visible": False, "fixedrange": True}
    around = dict.fromkeys("lrtb", 8)
    return figure([], xaxis=hidden, yaxis=hidden, annotations=[note(text)], margin=around)


def ring(x: float | None, y: float | None, colour: str = STABLE, radius: int = 9) -> dict[str, Any]:
    """A mark that the browser draws over a plot, so that it can move without redrawing it."""
    return {"x": x, "y": y, "colour": colour, "radius": radius}
