"""The demography of a run: the four panels of de Roos et al. 1990, Fig. 4, and the sizes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pspm.figures import quantities, series, text, theme, year_classes
from pspm.figures.theme import Figure
from pspm.models import Labels
from pspm.numerics.core import CommunityRun, Demography, Distribution, Floats, Run, Table
from pspm.numerics.core.run import YearClasses

# Animals pile up where growth stops. Shading up to that peak would wash out the cohorts.
SHADED_QUANTILES = (0.02, 0.97)
# The least and the most powers of ten that the shades span.
DECADES = (1.0, 6.0)
# How far the resource's axis follows its pseudo-steady state, in ranges of the resource itself.
STEADY_STATE_ROOM = 2.0
LIFETIMES = 3
LEVELS = 250  # fits a byte
MAX_COLUMNS = 500  # about one to two pixels
REACH = 1.5  # samples cover so many of their intervals beyond their ends


class Curve(NamedTuple):
    name: str
    t: Floats
    values: Floats
    colour: str
    dash: str = "solid"


class Side(NamedTuple):
    """The curves that share the left or the right axis."""

    title: str
    curves: Sequence[Curve]


def _details(run: Run, population: str) -> tuple[Demography, Distribution]:
    if isinstance(run, CommunityRun):
        return run.details[population]
    assert run.demography is not None
    assert run.distribution is not None
    return run.demography, run.distribution


def _covered(t: Floats, span: tuple[float, float]) -> tuple[float, float]:
    """The part of `span` that samples at the times `t` cover."""
    reach = REACH * (t[-1] - t[0]) / (len(t) - 1) if len(t) > 1 else t[0]
    first, last = span
    return (
        first if t[0] - reach <= first else float(t[0]),
        last if t[-1] + reach >= last else float(t[-1]),
    )


def _lifetimes(classes: YearClasses) -> float:
    """Long enough to follow a few classes from their birth."""
    return LIFETIMES * float((classes.t - classes.born).max(initial=0.0))


def recorded_axis(run: Run, whole: bool, least: float = 0.0) -> dict[str, Any]:
    """A time axis for the part of `window` that was recorded in detail. If short, it says why."""
    assert run.demography is not None
    first, last = series.window(run, whole)
    wanted = max(min(first, last - least), float(run.t[0])), last
    span = _covered(run.demography.t, wanted)
    axis = series.time_axis(run.model, span)
    if span[1] < wanted[1]:
        axis["title"]["text"] += ", until hardly anyone is left"
    elif span[0] > wanted[0]:
        axis["title"]["text"] += ": only the run’s end is recorded"
    return axis


def two_sided(time: dict[str, Any], *sides: Side) -> Figure:
    """Curves along a time axis. An axis with one colour of curve takes that colour."""
    data, axes, span = [], {}, time["range"]
    for side, suffix in zip(sides, ("", "2"), strict=False):
        shown = [series.thinned(curve.t, curve.values, span) for curve in side.curves]
        data += [
            theme.line(t, y, text.escape(curve.name), curve.colour, curve.dash, yaxis=f"y{suffix}")
            for curve, (t, y) in zip(side.curves, shown, strict=True)
        ]
        axis = series.value_axis(
            side.title, [y for _, y in shown], **(theme.RIGHT if suffix else {})
        )
        if len(sides) > 1 and len(colours := {c.colour for c in side.curves} - {theme.MUTED}) == 1:
            axis["title"]["font"]["color"] = axis["linecolor"] = colours.pop()
        axes[f"yaxis{suffix}"] = axis
    margin = theme.margin(80, 72)
    return theme.figure(data, xaxis=time, showlegend=True, margin=margin, **axes)


def food(run: Run, whole: bool = False) -> Figure:
    """Panel a: the resource, its pseudo-steady state, the least food to mature, and consumers."""
    model = run.model
    labels, detail, own = model.labels, run.demography, series.consumers(run)
    span = series.window(run, whole)
    curves = [Curve(text.capital(labels.resource), run.t, run.resource, theme.RESOURCE)]
    if detail is not None:
        steady = detail.pseudo_steady_resource
        curves.append(Curve("Pseudo-steady state", detail.t, steady, theme.RESOURCE, "2px,2px"))
        if detail.minimum_food is not None:
            level = np.full(2, detail.minimum_food)
            curves.append(Curve("Minimum to mature", np.array(span), level, theme.MUTED, "7px,3px"))
    total = Curve(text.capital(own.name), run.t, own.total, theme.CONSUMERS)
    left = Side(text.titled(labels.resource, labels.resource_unit), curves)
    right = Side(text.titled(own.name, own.unit), [total])
    figure = two_sided(series.time_axis(model, span), left, right)
    if detail is not None:
        # A logistic resource's pseudo-steady state can leap between zero and its capacity.
        real, steady = run.resource[run.t >= span[0]], steady[detail.t >= span[0]]
        room = STEADY_STATE_ROOM * max(np.ptp(real), series.LEAST_RELATIVE_SPAN * real.max())
        low, high = float(real.min() - room), float(real.max() + room)
        if np.any((steady < low) | (steady > high)):
            figure["layout"]["yaxis"]["range"] = [max(low, 0.0), high]
    return figure


def environment(run: Run, whole: bool = False, population: str = "") -> Figure:
    """`food`; in a community, a population beside the first thing that it feels."""
    if not isinstance(run, CommunityRun):
        return food(run, whole)
    model, names = run.model, [each.name for each in run.model.system.populations]
    felt = model.system.felt_by(names.index(population))[:1]
    shown = (*(model.outputs[name] for name in felt), quantities.whole_of(model, population))
    colours = (theme.RESOURCE, theme.CONSUMERS)[-len(shown) :]
    sides = (
        Side(text.titled(each.label, each.unit), [Curve(each.label, run.t, run[each.name], colour)])
        for each, colour in zip(shown, colours, strict=True)
    )
    return two_sided(series.time_axis(model, series.window(run, whole)), *sides)


def stages(run: Run, whole: bool = False, population: str = "") -> Figure:
    """Panel b: juveniles, adults and the birth rate. A community needs a `population`."""
    model, own = run.model, series.consumers(run, population)
    curves = [Curve("Juveniles", run.t, own.juveniles, theme.JUVENILES)] * bool(
        np.any(own.juveniles)
    )
    curves.append(Curve("Adults", run.t, own.adults, theme.ADULTS))
    rate = model.outputs[f"{population}.birth_rate".removeprefix(".")]
    births = Curve("Birth rate", run.t, run[rate.name], theme.BIRTHS, "6px,2px")
    right = Side(text.titled(births.name, rate.unit), [births])
    left = Side(text.titled(own.name, own.unit), curves)
    return two_sided(series.time_axis(model, series.window(run, whole)), left, right)


def reproduction(run: Run, whole: bool = False, population: str = "") -> Figure:
    """Panel c: the mean fecundity of an adult, and the age of the youngest."""
    (detail, _), time_unit = _details(run, population), run.model.labels.time_unit
    fecundity = Curve("Mean adult fecundity", detail.t, detail.mean_fecundity, theme.BIRTHS)
    age = Curve(
        "Age of youngest adult", detail.t, detail.youngest_adult_age, theme.ADULTS, "6px,2px"
    )
    left = Side(text.titled("fecundity", text.per("", time_unit)), [fecundity])
    return two_sided(recorded_axis(run, whole), left, Side(text.titled("age", time_unit), [age]))


def surface(run: Run, whole: bool = False, population: str = "") -> Figure:
    """Panel d: the mean surface area of everyone and of adults, if their size is a length."""
    (detail, _), labels = _details(run, population), run.model.labels_of(population)
    everyone, adults = detail.mean_square_size, detail.adult_mean_square_size
    if "length" in labels.size.lower():
        title = text.titled("surface area", labels.size_unit and f"{labels.size_unit}²")
    else:
        everyone, adults = np.sqrt(everyone), np.sqrt(adults)
        title = text.titled(f"{labels.size}, root mean square", labels.size_unit)
    curves = [
        Curve("Everyone", detail.t, everyone, theme.CONSUMERS),
        Curve("Adults", detail.t, adults, theme.ADULTS, "6px,2px"),
    ]
    return two_sided(recorded_axis(run, whole), Side(title, curves))


def size_distribution(run: Run, whole: bool = False, population: str = "") -> Figure:
    """Density by size and time, with the stage boundaries. A dominant cohort is a climbing band.

    With pulses, each year class is a line.
    """
    labels, classes = run.model.labels_of(population), year_classes.of_run(run, population)
    time = recorded_axis(run, whole, _lifetimes(classes) if classes else 0.0)
    span, (_, sizes) = time["range"], _details(run, population)
    if classes:
        figure = year_classes.year_classes(classes, labels, time)
    else:
        figure = density_map(sizes, labels, span)
    if figure["data"]:
        figure["layout"]["xaxis"]["title"] = time["title"]
        for stage, size in sizes.stages:
            name = text.escape(f"{text.capital(stage)} from this {labels.size}")
            look = (theme.ADULTS, "7px,3px") if stage == "adult" else (theme.INK, "2px,3px")
            figure["data"].append(theme.line(span, [size, size], name, *look))
    return figure


def density_map(sizes: Distribution, labels: Labels, span: tuple[float, float]) -> Figure:
    """What was recorded within `span`, in LEVELS shades on a log scale."""
    # Columns of equal width, each the mean over its time, which the browser can paint at once.
    columns = min(MAX_COLUMNS, max(int(np.count_nonzero(sizes.t >= span[0])) - 1, 2))
    t = np.linspace(*_covered(sizes.t, span), columns + 1)
    first = np.searchsorted(sizes.t, t[:-1]).clip(max=len(sizes.t) - 1)
    counts = np.diff(first, append=len(sizes.t)).clip(min=1)
    density = np.add.reduceat(sizes.density, first) / counts[:, None]
    if not np.any(density > 0):
        return theme.message("Nobody is alive at these times.")
    least, top = np.log10(np.quantile(density[density > 0], SHADED_QUANTILES))
    decades = float(np.clip(top - least, *DECADES))
    least = top - decades
    with np.errstate(divide="ignore"):
        levels = (LEVELS / decades * (np.log10(density.T) - least)).clip(0, LEVELS).round()
    shades = 10 ** np.linspace(least, top, LEVELS + 1)
    ticks = [tick for tick in theme.round_values(least, top) if least <= np.log10(tick) <= top]
    title = text.titled("density", text.per(labels.number_unit, labels.size_unit))
    heatmap = {
        "type": "heatmap",
        "x": theme.packed(t, "f8"),
        "y": theme.packed(sizes.edges, "f8"),
        "z": theme.packed(levels, "u1"),
        "zmin": 0,
        "zmax": LEVELS,
        "colorscale": theme.DENSITY_SCALE,
        "meta": {"labels": ["Next to none", *(f"{shade:.2g}" for shade in shades[1:])]},
        "hovertemplate": "%{text}<br>%{x:.4~g}, %{y:.3~g}<extra></extra>",
        "colorbar": {
            "title": {"text": title, "side": "right", "font": {"size": 12}},
            "tickvals": (LEVELS / decades * (np.log10(ticks) - least)).tolist(),
            "ticktext": [text.number(tick) for tick in ticks],
            "thickness": 10,
            "outlinewidth": 0,
        },
    }
    occupied = np.flatnonzero(levels.any(axis=1))
    ends = sizes.edges[[0, min(occupied[-1] + 2, len(sizes.edges) - 1)]]
    size = text.titled(labels.size, labels.size_unit)
    return theme.figure(
        [heatmap],
        xaxis=theme.axis(text.titled("time", labels.time_unit), range=list(span), showgrid=False),
        yaxis=theme.fixed_axis(size, float(ends[0]), float(ends[1]), sizes.log, showgrid=False),
        showlegend=True,
    )


def sizes_table(run: Run, population: str = "") -> Table:
    """The numbers behind `size_distribution`, or those of the run if it has no sizes."""
    if classes := year_classes.of_run(run, population):
        return classes.table()
    return (_details(run, population)[1] if run.distribution else run).table()


def table(run: Run, population: str = "") -> Table:
    """The numbers behind the panels, at the times when the demography was recorded."""
    if run.demography is None:
        return run.table()
    detail, _ = _details(run, population)
    series = {
        name: np.interp(detail.t, run.t, np.asarray(column))
        for name, column in run.series.table().items()
    }
    return {**series, **detail.table(), "minimum_food": [detail.minimum_food] * len(detail.t)}
