"""A run in the plane of two outputs. For two ODEs, with their nullclines and their flow."""

import math
from collections.abc import Sequence

import numpy as np

from pspm.figures import quantities, series, text, theme
from pspm.figures.theme import Figure, Trace
from pspm.models import Model
from pspm.numerics.analyses.alternatives import Alternative
from pspm.numerics.analyses.nullclines import Range, is_planar, nullclines, rates_at
from pspm.numerics.core import Equilibrium, Floats, Run
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.equilibria import LocalStability

POINTS_TO_A_TURN = 48
#: Arrows of the flow along each axis, and the length of one as a share of the plot.
ARROWS, ARROW_LENGTH = (11, 8), 0.012
#: The axes reach this factor beyond all that is drawn, and then to one of these leading digits.
HEADROOM, ROUND_ENDS = 1.02, (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
#: Of an axis that starts at 0: room for a nullcline or an equilibrium that lies on its edge.
FOOTROOM = 0.025
#: The multiples of an axis between which a nullcline beyond it is sought.
FURTHER = (0.9, 1e4)
_DECORATION = {"hoverinfo": "skip", "hovertemplate": None, "meta": {"decoration": True}}


def phase_plane(
    run: Run, equilibrium: Equilibrium | None = None, names: tuple[str, str] | None = None
) -> Figure:
    """The whole path, faintly, and the cycle on which it ends, with its direction."""
    model = run.model
    if has_one_consumer(model):
        names, own = ("resource", model.outputs.usual.name), series.consumers(run)
        labels = model.labels
        titles = [
            text.titled(labels.resource, labels.resource_unit),
            text.titled(own.name, own.unit),
        ]
    else:
        names = names or quantities.usual_plane(model)
        titles = _titles(model, names)
    data = _path(run, names)
    x, y = (theme.unpacked(data[0][letter]) for letter in "xy")
    if equilibrium is not None:
        at = ([equilibrium[name]] for name in names)
        data.append(theme.points(next(at), next(at), "Equilibrium", theme.ADULTS, "x-thin", 8))
        data[-1]["marker"]["line"] = {"color": theme.ADULTS, "width": 2}
    if model.is_seasonal and model.period:
        data.append(_census(run, names, model.period))
    return theme.figure(
        data,
        xaxis=series.value_axis(titles[0], [x], True, nticks=3, tickangle=0),
        yaxis=series.value_axis(titles[1], [y]),
        showlegend=False,
        margin=theme.margin(64, 14),
    )


def _census(run: Run, names: tuple[str, str], period: float) -> Trace:
    """The settled run at each whole period: a dot for each year of a cycle; a ring for a torus."""
    began, t = run.state.time - float(run.t[-1]), run.t
    first, last = (math.floor((began + x) / period + 1e-9) for x in (run.settled_from, t[-1]))
    times = period * np.arange(max(first + 1, last - series.MAX_POINTS), last + 1) - began
    # Nothing can be interpolated across a pulse, so the next sample stands for the census.
    places = t.searchsorted(times - 1e-9 * period).clip(max=len(t) - 1)
    x, y = (
        run[name][places] if run.model.pulse_interval else np.interp(times, t, run[name])
        for name in names
    )
    return theme.points(x, y, "Yearly census", theme.ADULTS, size=6 if run.period else 4)


def _titles(model: Model, names: Sequence[str]) -> list[str]:
    return [text.titled(model.outputs[name].label, model.outputs[name].unit) for name in names]


def _path(run: Run, names: tuple[str, str], colour: str = theme.CONSUMERS) -> list[Trace]:
    across, up = (run[name] for name in names)
    turn = np.count_nonzero(run.t > run.t[-1] - (run.period or 0))
    stride, most = max(int(turn) // POINTS_TO_A_TURN, 1), series.MAX_POINTS
    # A relaxation cycle turns its corners between such samples, so those are kept too.
    kept = _far_apart(across, up) if stride > 1 else np.zeros(len(up), bool)
    kept[::stride] = True
    x, y = across[kept], up[kept]
    moving = series.moving(x) | series.moving(y)
    x, y = x[moving], y[moving]
    # Skipping more would draw chords across the orbit, so a long path loses its middle instead.
    if len(x) > 3 * most:
        x, y = (np.concatenate([v[: 2 * most], [np.nan], v[-most:]]) for v in (x, y))
    settled = run.outcome == "cycle" and run.period
    data = [theme.line(x, y, "Run", theme.FAINT if settled else colour, width=0.9)]
    start = {"mode": "markers+text", "text": ["start"], "textposition": "top left"}
    look = {"textfont": {"size": 11, "color": theme.MUTED}, "cliponaxis": False}
    data.append(theme.points(x[:1], y[:1], "Start", theme.MUTED, size=6) | start | look)
    if settled:
        last = run.t >= run.t[-1] - 1.02 * settled
        data.append(theme.line(across[last], up[last], "Cycle", colour, width=2))
        data.append(_arrow(across[last], up[last], colour))
    return data


def _speeds(x: Floats, y: Floats) -> Floats:
    """The distance between samples, as a share of the plot."""
    return np.asarray(np.hypot(*(np.diff(v) / (np.ptp(v) or 1) for v in (x, y))))


def _far_apart(x: Floats, y: Floats) -> np.ndarray:
    travelled = np.cumsum(_speeds(x, y)) * POINTS_TO_A_TURN / (2 * math.pi)
    return np.append(True, np.diff(np.floor(travelled), prepend=0) > 0)


def _arrow(x: Floats, y: Floats, colour: str) -> Trace:
    """An arrowhead where the orbit moves fastest, so that its direction is unmistakable."""
    at = int(_speeds(x, y).argmax()) if len(x) > 1 else 0
    return _heads(x[at : at + 2], y[at : at + 2], colour, 12)


def _heads(x: Floats, y: Floats, colour: str, size: float) -> Trace:
    """An arrowhead at every second point, which points away from the one before."""
    heads = theme.points(x, y, "Direction", colour, "arrow", showlegend=False)
    sizes = [0, size] * (len(x) // 2)
    heads["marker"] |= {"size": sizes, "angleref": "previous", "opacity": 1, "line": {"width": 0}}
    return heads | _DECORATION


def has_nullclines(model: Model, names: Sequence[str]) -> bool:
    """Whether the model is two ODEs, and these outputs are their variables."""
    return is_planar(model) and set(names) == {each.name for each in model.system.variables}


def portrait(run: Run, equilibria: Sequence[Alternative], names: tuple[str, str]) -> Figure:
    """The path among the nullclines, with every equilibrium. See `has_nullclines`."""
    model, variables = run.model, [each.name for each in run.model.system.variables]
    levels = {k: np.append(run[k], [each.equilibrium[k] for each in equilibria]) for k in names}
    ranges = {name: _range(levels[name]) for name in names}
    if not any(all(each.equilibrium[k] for k in names) for each in equilibria):
        for k, name in enumerate(variables):
            ranges[name] = _range(
                np.append(levels[name], _reach(model, k, ranges[variables[1 - k]], ranges[name][1]))
            )
    order = slice(None, None, 1 if list(names) == variables else -1)
    data = [_flow(model, [ranges[name] for name in variables], order)]
    for (name, *place), dash in zip(
        nullclines(model, *(ranges[name] for name in variables)), ("solid", "7px,3px"), strict=True
    ):
        x, y = place[order]
        words = text.escape(f"{model.outputs[name].label} constant")
        data.append(theme.line(x, y, words, quantities.colour_of(model, name), dash, 1.6))
    path = _path(run, names, theme.INK)
    if len(path) == 2:
        path.append(_arrow(run[names[0]], run[names[1]], theme.INK))
    data += [each | {"showlegend": False} for each in path]
    for name, fill, is_stable in (("Stable", theme.ADULTS, True), ("Unstable", theme.PAPER, False)):
        own = [x for x in equilibria if (x.stability is LocalStability.STABLE) == is_stable]
        if not all(x.stability in (LocalStability.STABLE, LocalStability.UNSTABLE) for x in own):
            name = "Not known to be stable"  # noqa: PLW2901
        x, y = (np.array([each.equilibrium[k] for each in own] or [np.nan]) for k in names)
        data.append(theme.points(x, y, name, fill, size=9, cliponaxis=False))
        data[-1]["marker"]["line"] = {"color": theme.ADULTS, "width": 1.8}
    across, up = (
        theme.axis(title, range=[low - FOOTROOM * high * (low == 0), high], showgrid=False)
        for title, (low, high) in zip(_titles(model, names), ranges.values(), strict=True)
    )
    return theme.figure(data, xaxis=across, yaxis=up, showlegend=True, margin=theme.margin(58, 14))


def _reach(model: Model, k: int, across: Range, top: float) -> float:
    """How far the other variable's nullcline lies along variable `k`, if beyond `top`.

    Where the nullclines do not cross, no equilibrium says how much of the plane is of interest.
    """
    own, other = np.meshgrid(top * np.geomspace(*FURTHER, 200), np.linspace(*across, 12)[1:])
    rates = rates_at(model, *(other, own)[:: 1 if k else -1])[1 - k]
    return float(own[:, 1:][rates[:, 1:] * rates[:, :-1] < 0].max(initial=0.0))


def _range(values: Floats) -> Range:
    """From 0 or below to a round number, so that the frame stays while a start is moved in it."""

    def rounded(top: float) -> float:
        decade = 10.0 ** math.floor(math.log10(top))
        return next(each * decade for each in ROUND_ENDS if each * decade >= top)

    low, high = HEADROOM * float(values.min()), HEADROOM * float(values.max())
    top = rounded(high) if high > 0 else 0.0 if low < 0 else 1.0
    return -rounded(-low) if low < 0 else 0.0, top


def _flow(model: Model, ranges: Sequence[Range], order: slice) -> Trace:
    """Small arrows on a grid. `ranges` are the variables', and `order` puts them on the axes."""
    low, high = np.transpose(ranges)[..., None]
    grid = np.meshgrid(*((np.arange(count) + 0.5) / count for count in list(ARROWS)[order]))
    places = low + (high - low) * np.reshape(grid, (2, -1))
    speeds = rates_at(model, *places) / (high - low)
    with np.errstate(invalid="ignore", divide="ignore"):
        steps = ARROW_LENGTH * (high - low) * speeds / np.hypot(*speeds)
    x, y = np.stack([places - steps, places + steps], axis=-1).reshape(2, -1)[order]
    return _heads(x, y, theme.FAINT, 6)
