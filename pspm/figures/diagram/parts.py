"""What the parts of a diagram share: its outputs, its colours, and points that can be picked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pspm.figures import text, theme
from pspm.figures.theme import Trace
from pspm.models import Model
from pspm.numerics.analyses.alternatives import Name
from pspm.numerics.core.communities import Community

PERIOD = "period"

EQUILIBRIUM = theme.INK
CYCLE = theme.UNSTABLE  # the colour of Region II, where cycles are at home
LEGS = {
    "up": theme.colour("#2b86c5", "#5fb6f0"),
    "down": theme.colour("#b0489a", "#ee8fd8"),
    "other": theme.colour("#5f8f1f", "#a9d866"),
}
BANDS = {
    "up": theme.colour("rgba(43,134,197,0.07)", "rgba(95,182,240,0.08)"),
    "down": theme.colour("rgba(176,72,154,0.07)", "rgba(238,143,216,0.08)"),
    "other": theme.colour("rgba(95,143,31,0.07)", "rgba(169,216,102,0.07)"),
}
DASH, DOTS = "5px,4px", "1px,3px"


def output_names(model: Model) -> dict[str, str]:
    """What a diagram can plot, in words, by the name that the API and links use."""
    outputs = model.outputs
    order = [name for whole in outputs.wholes for name in (whole, *outputs[whole].parts)]
    return {name: outputs[name].label for name in (*order, *outputs)} | {PERIOD: "Period"}


def output_unit(model: Model, output: str) -> str:
    return model.labels.time_unit if output == PERIOD else model.outputs[output].unit


def output_title(model: Model, output: str) -> str:
    return text.titled(output_names(model)[output], output_unit(model, output))


class Pick(NamedTuple):
    """A point of a diagram. `kind` is "equilibrium", "cycle", or the name of a sweep's leg.

    In a community, an equilibrium has a `name`. So has a seasonal orbit, in any model.
    """

    kind: str
    value: float
    period: float = math.nan
    name: Name | None = None


@dataclass
class Sketch:
    """The traces and marks of a diagram, collected before its axes are set.

    Attributes:
        pickable: Whether each trace lists its points as `meta.picks`.
        levels: The heights that the vertical axis must include.
        landmarks: The value and the words of each point that is labelled along the top.
        has_strip: Whether the bottom of the plot is taken.
        census: Whether seasonal results are drawn as one census a period, and not as ranges.
        communities: For a model of several species, the words and the colour of each.
    """

    output: str
    pickable: bool = False
    census: bool = False
    traces: list[Trace] = field(default_factory=list)
    shapes: list[dict[str, Any]] = field(default_factory=list)
    levels: list[ArrayLike] = field(default_factory=list)
    landmarks: list[tuple[float, str]] = field(default_factory=list)
    has_strip: bool = False
    communities: dict[Community, tuple[str, str]] = field(default_factory=dict)
    _named: set[str] = field(default_factory=set)

    def add(self, trace: Trace, picks: Iterable[Pick] = ()) -> None:
        """Traces of one name share a legend entry. `picks` names each point for a click."""
        if trace.get("showlegend", True):
            trace["showlegend"] = trace["name"] not in self._named
            self._named.add(trace["name"])
        trace.setdefault("legendgroup", trace["name"])
        if self.pickable and (picks := list(picks)):
            trace["meta"] = {"picks": picks}
        self.levels.append(theme.unpacked(trace["y"]))
        self.traces.append(trace)

    def add_curve(self, trace: Trace, present: Community, picks: Iterable[Pick]) -> None:
        """A curve of equilibria or cycles, named by its stability.

        Among several communities it gets the colour of its own. The legend then explains the
        colours and the strokes apart.
        """
        if present not in self.communities:
            self.add(trace, picks)
            return
        (who, colour), nowhere = self.communities[present], [math.nan]
        blank = {key: theme.packed(nowhere) for key in "xy"}
        grey = trace | blank | {"line": trace["line"] | {"color": theme.MUTED}}
        grey |= {"marker": trace["marker"] | {"color": theme.MUTED}} if "marker" in trace else {}
        for key in (theme.points(nowhere, nowhere, who, colour, "square", 10, legendrank=0), grey):
            if key["name"] not in self._named:
                self.add(key)
        trace["line"]["color"] = trace.setdefault("marker", {})["color"] = colour
        name = f"{who}, {trace['name'].lower()}"
        self.add(trace | {"name": name, "showlegend": False, "legendgroup": who}, picks)


def precise(trace: Trace, x: ArrayLike) -> Trace:
    """The trace with its x in double precision, which a deep zoom into the parameter needs."""
    return trace | {"x": theme.packed(np.asarray(x), "f8")}


def curve(x: ArrayLike, y: ArrayLike, name: str, colour: str, *style: Any, **more: Any) -> Trace:
    return precise(theme.line(x, y, name, colour, *style, **more), x)


def marks(x: ArrayLike, y: ArrayLike, name: str, colour: str, *style: Any, **more: Any) -> Trace:
    return precise(theme.points(x, y, name, colour, *style, **more), x)


def landmark(x: ArrayLike, y: ArrayLike, name: str, colour: str, symbol: str, **more: Any) -> Trace:
    """Special points stand out from the curves on which they lie."""
    trace = marks(x, y, name, theme.PAPER, symbol, 9, cliponaxis=False, **more)
    trace["marker"]["line"] = {"color": colour, "width": 1.8}
    return trace
