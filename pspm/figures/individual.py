"""One life, and how it makes the equilibrium."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pspm.figures import quantities, text, theme
from pspm.figures.theme import Figure, Trace
from pspm.models import Labels, Model
from pspm.numerics.analyses.individual.growth import PopulationGrowth
from pspm.numerics.analyses.individual.sensitivities import Sensitivity
from pspm.numerics.analyses.individual.steady import OffspringCurve, SizeDistribution
from pspm.numerics.core import LifeCourse
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.individual import PopulationLife
from pspm.numerics.core.result import draw

QUANTITIES = ("growth", "survival", "fecundity", "ingestion")
_COLOURS = {
    "size": theme.CONSUMERS,
    "growth": theme.CONSUMERS,
    "survival": theme.STABLE,
    "fecundity": theme.BIRTHS,
    "ingestion": theme.RESOURCE,
}
MARGIN = {"l": 64, "r": 10, "t": 6, "b": 42}
#: Lifetime offspring is shown within this factor of 1, where it decides anything.
_OFFSPRING_SPAN = 100.0
#: Animals that no longer grow get their own axis if they are this many times the fullest class.
_DWARFING = 2.0


def _title(model: Model, labels: Labels, column: str) -> str:
    pulsed = model.pulse_interval is not None
    amount = labels.resource_unit.partition("/")[0]
    name, unit = {
        "age": ("age", labels.time_unit),
        "size": (labels.size, labels.size_unit),
        "growth": ("growth", text.per(labels.size_unit, labels.time_unit)),
        "survival": ("share alive", ""),
        "fecundity": ("offspring per pulse", "")
        if pulsed
        else ("fecundity", text.per("", labels.time_unit)),
        "ingestion": ("intake", text.per(amount, labels.time_unit) if amount else ""),
    }[column]
    return text.titled(name, unit)


def _food(labels: Labels, resource: float) -> str:
    return text.escape(text.amount(resource, labels.resource_unit))


def life_panel(
    life: LifeCourse, quantity: str, against: str = "age", others: Sequence[LifeCourse] = ()
) -> Figure:
    """One quantity against "age" or "size", with lives at other food levels behind it."""
    if not len(life.age):
        return theme.message("Newborns starve at once.")
    column = "size" if (quantity, against) == ("growth", "age") else quantity
    colour, labels = _COLOURS[column], life.labels
    data = [
        theme.line(
            getattr(each, against),
            getattr(each, column),
            _food(labels, each.resource),
            colour if each is life else theme.FAINT,
            "solid" if each.resource >= life.resource else "4px,3px",
            2.2 if each is life else 1.2,
        )
        for each in (*others, life)
    ]
    if 0 < life.maturation_age < math.inf:
        at = int(np.searchsorted(life.age, life.maturation_age, "right")) - 1
        x, y = (getattr(life, name)[at : at + 1] for name in (against, column))
        data.append(theme.points(x, y, "Maturation", theme.ADULTS))
    span: dict[str, Any] = {"range": [0, life.age[-1]]} if against == "age" else {}
    return theme.figure(
        data,
        xaxis=theme.axis(_title(life.model, labels, against), **span),
        yaxis=theme.axis(_title(life.model, labels, column), rangemode="tozero"),
        showlegend=quantity == "growth",
        margin=MARGIN,
    )


@draw.register
def _life(life: LifeCourse) -> Figure:
    panels = [life_panel(life, quantity) for quantity in QUANTITIES]
    return side_by_side(panels) if len(life.age) else panels[0]


def side_by_side(panels: Sequence[Figure]) -> Figure:
    """Figures with one pair of axes each, in two columns."""
    data: list[Trace] = []
    axes: dict[str, Any] = {}
    for k, panel in enumerate(panels):
        suffix = str(k + 1) if k else ""
        data += [each | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} for each in panel["data"]]
        axes |= {f"{name}{suffix}": panel["layout"][name] for name in ("xaxis", "yaxis")}
    grid = {"rows": math.ceil(len(panels) / 2), "columns": 2, "pattern": "independent"}
    return theme.figure(data, grid=grid, showlegend=False, **axes)


@draw.register(OffspringCurve)
def offspring(curve: OffspringCurve, chosen: LifeCourse | None = None) -> Figure:
    """Lifetime offspring against food, with each equilibrium and the chosen level marked."""
    labels, over = curve.model.labels, curve.model.outputs[curve.over]
    is_food = has_one_consumer(curve.model)
    some = np.where((curve.offspring > 0) & (curve.offspring < math.inf), curve.offspring, np.nan)
    if np.isnan(some).all():
        count = "Unlimited" if np.any(curve.offspring > 0) else "No"
        return theme.message(f"{count} offspring at any of these {'food ' * is_food}levels.")
    least, most = float(np.nanmin(some)), float(np.nanmax(some))
    ends = min(max(least, min(most, 1) / _OFFSPRING_SPAN), 0.5), max(1.5 * most, 2.0)
    # A drop to no offspring at all runs off the bottom of the logarithmic axis.
    shown = np.maximum(curve.offspring, ends[0] / _OFFSPRING_SPAN)
    data = [
        theme.line(curve.resource, shown, "Offspring", theme.BIRTHS, width=2.2, showlegend=False)
    ]
    if curve.equilibria:
        ones = np.ones(len(curve.equilibria))
        data.append(theme.points(curve.equilibria, ones, "Equilibrium", theme.INK, size=9))
    if chosen is not None and chosen.offspring > 0:
        level = (
            chosen.environment[curve.over]
            if isinstance(chosen, PopulationLife)
            else chosen.resource
        )
        name = "Chosen food" if is_food else "Chosen level"
        data.append(
            theme.points([level], [chosen.offspring], name, theme.RESOURCE, "circle-open", 15)
        )
    if 0 < curve.highest < math.inf:
        name = text.escape(f"{text.capital(labels.resource)} without consumers")
        data.append(theme.line([curve.highest] * 2, ends, name, theme.RESOURCE, "2px,3px"))
    one = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 1, "layer": "below"}
    food, log = text.titled(over.label, over.unit), bool(curve.resource[0] > 0)
    return theme.figure(
        data,
        xaxis=theme.fixed_axis(food, curve.resource[0], curve.resource[-1], log),
        yaxis=theme.fixed_axis("Lifetime offspring", *ends, log=True),
        shapes=[one | {"line": {"color": theme.MUTED, "width": 1}}],
        showlegend=True,
    )


@draw.register(SizeDistribution)
def size_distribution(sizes: SizeDistribution, as_shares: bool = False) -> Figure:
    """Numbers in each size class, coloured by stage."""
    labels, mature = sizes.labels, sizes.maturation_size
    what, unit = ("share", "") if as_shares else ("number", labels.number_unit)
    adult = (sizes.edges[:-1] + sizes.edges[1:]) / 2 >= mature
    data: list[Trace] = []
    for chosen, name, colour in (
        (~adult, "Juveniles", theme.JUVENILES),
        (adult, "Adults", theme.ADULTS),
    ):
        if np.any(sizes.numbers[chosen] > 0):
            x = np.column_stack([sizes.edges[:-1], sizes.edges[1:]])[chosen].ravel()
            data.append(
                theme.line(x, sizes.numbers[chosen].repeat(2), name, colour, fill="tozeroy")
            )
    own_axis: dict[str, Any] = {}
    if sizes.resting_number > 0:
        colour = theme.ADULTS if sizes.resting_size >= mature else theme.JUVENILES
        place = [sizes.resting_size], [sizes.resting_number]
        data.append(theme.points(*place, "All who have stopped growing", colour, "diamond", 11))
        if 0 < _DWARFING * sizes.numbers.max(initial=0.0) < sizes.resting_number:
            data[-1]["yaxis"] = "y2"
            title = text.titled(f"{what} who have stopped", unit)
            axis = theme.fixed_axis(title, 0, 1.1 * sizes.resting_number, False, **theme.RIGHT)
            axis["title"]["font"]["color"] = axis["linecolor"] = colour
            own_axis = {"yaxis2": axis, "margin": theme.margin(80, 72)}
    number = text.titled(f"{what} per size class", unit)
    return theme.figure(
        data,
        xaxis=theme.axis(_title(sizes.model, labels, "size"), sizes.log),
        yaxis=theme.axis(number, rangemode="tozero"),
        showlegend=True,
        **own_axis,
    )


def _bars(
    found: Sensitivity | PopulationGrowth, bars: Sequence[tuple[str, Any, Any]], title: str
) -> Figure:
    names = [text.symbol(found.model.parameters[name]) for name in found.parameters]
    places = list(range(len(names)))
    data = [
        {
            "type": "bar",
            "x": places,
            "y": theme.packed(values),
            "name": name,
            "marker": {"color": colour},
            "hovertemplate": "%{fullData.name}: %{y:.3~g}<extra></extra>",
        }
        for name, values, colour in bars
    ]
    return theme.figure(
        data,
        xaxis=theme.axis("Parameter", tickvals=places, ticktext=names, showgrid=False, tickangle=0),
        yaxis=theme.axis(title, zeroline=True, zerolinecolor=theme.MUTED),
        showlegend=True,
    )


@draw.register(Sensitivity)
def elasticities(found: Sensitivity) -> Figure:
    """The change of the equilibrium, in percent, for one percent more of each parameter."""
    outputs, usual = found.model.outputs, found.model.outputs.usual.name
    if has_one_consumer(found.model):
        labels = {name: outputs[name].label for name in ("resource", usual, "birth_rate")}
        consumers = text.capital(found.model.labels.consumer)
        labels[usual] = consumers + f", {usual}" * (usual != "total")
        colours = [theme.KINDS[outputs[name].kind] for name in labels]
    else:
        shown = (
            name for name in quantities.usual_panels(found.model) if name in found.elasticities
        )
        labels = {name: outputs[name].label for name in shown if np.isfinite(found[name]).any()}
        colours = [quantities.colour_of(found.model, name) for name in labels]
        if not labels:
            lacks = "Nothing is present at this equilibrium."
            return theme.message(lacks if found.parameters else "No parameter can vary smoothly.")
    bars = [
        (text.escape(label), found[name], colour)
        for (name, label), colour in zip(labels.items(), colours, strict=True)
    ]
    return _bars(found, bars, "Change for 1% more (%)")


def root_shifts(found: Sensitivity) -> Figure:
    """The change of the leading root's real part for one percent more of each parameter."""
    if found.leading_root is None:
        return theme.message("No root lies near the imaginary axis.")
    shift = found.root.real / 100
    bars = [
        ("Destabilises", np.where(shift > 0, shift, np.nan), theme.UNSTABLE),
        ("Stabilises", np.where(shift <= 0, shift, np.nan), theme.STABLE),
    ]
    unit = text.per("", found.model.labels.time_unit)
    drawn = _bars(found, bars, text.titled("real part, for 1% more", unit))
    drawn["layout"]["barmode"] = "overlay"
    return drawn


def stable_sizes(found: PopulationGrowth) -> Figure:
    """The shares that the sizes come to while the population grows or dwindles."""
    if found.sizes:
        return size_distribution(found.sizes, as_shares=True)
    if found.rate == -math.inf:
        return theme.message("Without offspring there is no stable distribution.")
    is_pulsed = found.model.pulse_interval is not None
    return theme.message(
        "With pulses, the sizes change through the year."
        if is_pulsed
        else "There are no sizes to show."
    )


@draw.register(PopulationGrowth)
def growth_shifts(found: PopulationGrowth) -> Figure:
    """For one percent more of each parameter: the change in growth per generation, and in sizes."""
    own, size = found.sensitivities, found.sizes.labels.size if found.sizes else "size"
    bars = [
        ("Growth per generation", own["rate"] * found.generation_time, theme.BIRTHS),
        (text.escape(f"Mean {size}"), own["mean_size"], theme.CONSUMERS),
        ("Share of adults", own["adult_share"], theme.ADULTS),
    ]
    if not (bars := [each for each in bars if np.isfinite(each[1]).any()]):
        return theme.message("No parameter changes the growth rate smoothly here.")
    return _bars(found, bars, "Change for 1% more (%)")
