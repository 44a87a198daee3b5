"""A run of one consumer on one resource through time, and what all time series share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.figures import quantities, text, theme
from pspm.figures.theme import Figure, Trace
from pspm.models import Model
from pspm.numerics.core import Equilibrium, Floats, Run

# About three points to a pixel, which leaves something to zoom into.
MAX_POINTS = 1200
# A line that stays within this share of its range needs no points between its ends.
FLAT = 2e-4
CYCLES_SHOWN = 4
# A flatter line than this is drawn flat, instead of as magnified rounding error.
LEAST_RELATIVE_SPAN = 1e-3
OWN_TIME = "Time (in each model’s own unit)"


class Pinned(NamedTuple):
    number: int
    label: str
    run: Run


class Consumers(NamedTuple):
    """The consumers in the measure that suits the model: numbers or biomass."""

    total: Any
    juveniles: Any
    adults: Any
    name: str
    unit: str


def consumers(result: Run | Equilibrium, population: str = "") -> Consumers:
    """In a community, those of one `population`."""
    whole = quantities.whole_of(result.model, population)
    is_counted = whole.name.endswith("total")
    words = result.model.labels_of(population).consumer if is_counted else "biomass"
    juveniles, adults = (result[part] for part in whole.parts)
    return Consumers(result[whole.name], juveniles, adults, words, whole.unit)


def window(run: Run, whole: bool) -> tuple[float, float]:
    """The times to show: all, or else the last few cycles, or the part after the transient."""
    first, last = float(run.t[0]), float(run.t[-1])
    if not whole and run.period:
        return max(first, last - CYCLES_SHOWN * run.period), last
    if not whole and run.outcome in ("irregular", "unsettled"):
        return last - (last - first) / 5, last
    return first, last


def thinned(t: Floats, y: Floats, span: tuple[float, float]) -> tuple[Floats, Floats]:
    """The part within `span`, cut to MAX_POINTS without losing a peak or a trough."""
    part = slice(max(int(np.searchsorted(t, span[0])) - 1, 0), int(np.searchsorted(t, span[1])) + 1)
    t, y = t[part], y[part]
    if len(t) <= MAX_POINTS:
        return t, y
    width = -(-2 * len(t) // MAX_POINTS)
    buckets = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    gaps, starts = np.isnan(buckets), width * np.arange(len(buckets))
    kept = np.zeros(buckets.size, dtype=bool)
    kept[starts + np.where(gaps, np.inf, buckets).argmin(axis=1)] = True
    kept[starts + np.where(gaps, -np.inf, buckets).argmax(axis=1)] = True
    kept[[0, len(t) - 1]] = True
    t, y = t[kept[: len(t)]], y[kept[: len(t)]]
    kept = moving(y)
    return t[kept], y[kept]


def moving(values: Floats) -> NDArray[np.bool_]:
    """The points that are not inside a flat stretch."""
    span = np.fmax.reduce(values) - np.fmin.reduce(values)
    steps = np.diff(np.round(values / (FLAT * span or 1))) != 0
    return np.asarray(np.append(True, steps) | np.append(steps, True))


def value_axis(
    title: str, values: Sequence[Floats], padded: bool = False, **more: Any
) -> dict[str, Any]:
    """An axis for these values, which does not magnify a constant."""
    known = np.concatenate([each[np.isfinite(each)] for each in values])
    top = float(known.max()) if len(known) else 0.0
    if top and top - known.min() < LEAST_RELATIVE_SPAN * abs(top):
        more["range"] = sorted([0.99 * top, 1.01 * top])
    elif not known.any():
        more["rangemode"] = "nonnegative"
    elif padded:
        margin = 0.05 * (top - known.min())
        more["range"] = [float(known.min() - margin), float(top + margin)]
    more.setdefault("nticks", 6)
    return theme.axis(title, **more)


def time_axis(model: Model, span: tuple[float, float], **more: Any) -> dict[str, Any]:
    return theme.axis(text.titled("time", model.labels.time_unit), range=list(span), **more)


def _units(model: Model, measure: str) -> tuple[str, ...]:
    return model.outputs["resource"].unit, model.outputs[measure].unit


def on_their_clocks(run: Run, pins: Sequence[Pinned]) -> tuple[Run, list[Pinned]]:
    """A run that continues another is drawn from the time at which that ended."""
    moved = [pin._replace(run=pin.run.delayed(pin.run.began)) for pin in pins]
    return run.delayed(run.began), moved


def covering(runs: Sequence[Run]) -> tuple[float, float]:
    """The times from the first start to the last end."""
    return min(float(each.t[0]) for each in runs), max(float(each.t[-1]) for each in runs)


def time_series(
    run: Run, pins: Sequence[Pinned] = (), whole: bool = True, label: str = ""
) -> Figure:
    """The resource above the consumers. With pins, `label` names the current run beside them."""
    run, pins = on_their_clocks(run, pins)
    model = run.model
    measure, span = model.outputs.usual.name, window(run, whole)
    own = consumers(run)
    # Runs in different units can share an axis only as multiples of their own means.
    relative = any(_units(pin.run.model, measure) != _units(model, measure) for pin in pins)
    shown: tuple[list[Floats], list[Floats]] = [], []

    def trace(panel: int, of: Run, values: Floats, name: str, colour: str, **more: Any) -> Trace:
        scale = np.mean(values) if relative and np.any(values) else 1.0
        t, y = thinned(of.t, values / scale, window(of, True) if whole else span)
        shown[panel].append(y)
        return theme.line(t, y, text.escape(name), colour, yaxis=("y", "y2")[panel], **more)

    resource_name = text.capital(model.labels.resource)
    if pins:
        data = []
        runs = [(label, run, theme.INK, "solid")]
        runs += [(p.label, p.run, theme.PINS[p.number], theme.PIN_DASHES[p.number]) for p in pins]
        for name, each, colour, dash in runs:
            style: dict[str, Any] = {"dash": dash, "width": 1.3, "legendgroup": colour}
            data.append(trace(0, each, each.resource, name, colour, **style))
            data.append(trace(1, each, each[measure], name, colour, showlegend=False, **style))
        if whole:
            span = covering([each[1] for each in runs])
    else:
        data = [trace(0, run, run.resource, resource_name, theme.RESOURCE, width=1.3)]
        stages = [
            ("Juveniles", own.juveniles, theme.JUVENILES),
            ("Adults", own.adults, theme.ADULTS),
        ]
        if np.any(own.juveniles):
            data += [
                trace(1, run, y, name, colour, width=1.1, legendrank=1001)
                for name, y, colour in stages
            ]
        data.append(
            trace(
                1,
                run,
                own.total,
                "Total" if len(data) > 1 else text.capital(own.name),
                theme.CONSUMERS,
                width=1.3,
            )
        )
    units = ("÷ its mean",) * 2 if relative else _units(model, measure)
    time = time_axis(model, span, anchor="y2")
    if any(pin.run.model.labels.time_unit != model.labels.time_unit for pin in pins):
        time["title"]["text"] = OWN_TIME
    return theme.figure(
        data,
        xaxis=time,
        yaxis=value_axis(text.titled(resource_name, units[0]), shown[0], domain=[0.58, 1]),
        yaxis2=value_axis(text.titled(own.name, units[1]), shown[1], domain=[0, 0.53]),
    )
