"""What `.figure()` draws for each of the engine's results."""

import numpy as np

from pspm.figures import (
    community_series,
    demography,
    events,
    region_map,
    roots,
    series,
    text,
    theme,
    year_classes,
)
from pspm.figures.theme import Figure
from pspm.models import Labels
from pspm.numerics.analyses.maps.hopf import HopfPoints
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.analyses.stability import Stability
from pspm.numerics.core import CommunityRun, Demography, Distribution, Equilibrium, Run
from pspm.numerics.core.communities import CommunityEquilibrium, has_one_consumer, in_words
from pspm.numerics.core.result import draw
from pspm.numerics.core.run import YearClasses

draw.register(Run, lambda run: events.marked(series.time_series(run), run))
draw.register(CommunityRun, lambda run: events.marked(community_series.lone_run(run), run))
draw.register(YearClasses, year_classes.lone)
draw.register(Stability, roots.roots)


@draw.register
def _region_map(plane: RegionMap) -> Figure:
    return theme.with_hover_text(region_map.region_map(plane))


@draw.register
def _equilibrium(state: Equilibrium) -> Figure:
    own, labels = series.consumers(state), state.model.labels
    bars = {
        "type": "bar",
        "x": ["Juveniles", "Adults"],
        "y": [own.juveniles, own.adults],
        "marker": {"color": [theme.JUVENILES, theme.ADULTS]},
    }
    food = text.amount(state.resource, labels.resource_unit, 4)
    title = text.escape(f"At equilibrium, with {labels.resource} at {food}")
    return theme.figure(
        [bars],
        xaxis=theme.axis("", type="category"),
        yaxis=theme.axis(text.titled(own.name, own.unit)),
        title={"text": title, "font": {"size": 13}},
    )


@draw.register
def _community(state: CommunityEquilibrium) -> Figure:
    """The amounts have different units, so they share a log scale."""
    model = state.model
    if has_one_consumer(model):
        return _equilibrium(state)
    shown = [model.outputs[name] for name in model.outputs.wholes]
    names, values = [text.titled(x.label, x.unit) for x in shown], [state[x.name] for x in shown]
    dots = theme.points(values, [], "Equilibrium", theme.CONSUMERS, "circle", 10)
    ticks = [f"{name}: {text.number(value, 4)}" for name, value in zip(names, values, strict=True)]
    title = text.escape(f"At equilibrium, with {in_words(model, state.present)}")
    return theme.figure(
        [dots | {"y": ticks}],
        xaxis=theme.axis("Amount", log=min(values) >= 0 < max(values)),
        yaxis=theme.axis("", type="category", autorange="reversed", automargin=True),
        title={"text": title, "font": {"size": 13}},
        margin=theme.margin(58, 14) | {"t": 36},
    )


@draw.register
def _hopf_points(found: HopfPoints) -> Figure:
    data = [
        theme.points([p.value for p in side], [p.period for p in side], name, colour, symbol, 11)
        for above, name, colour, symbol in (
            (True, "Stable to the right", theme.STABLE, "triangle-right"),
            (False, "Stable to the left", theme.UNSTABLE, "triangle-left"),
        )
        if (side := [point for point in found if point.stable_above == above])
    ]
    period = text.titled("period", found.model.labels.time_unit)
    return theme.figure(
        data,
        xaxis=region_map.parameter_axis(found.axis, found.model),
        yaxis=theme.axis(period, rangemode="tozero"),
        annotations=[] if data else [theme.note("Stability does not change in this range.")],
        showlegend=True,
    )


@draw.register
def _demography(detail: Demography) -> Figure:
    """Each column on an axis of its own. It has no model, and so no units."""
    columns = {name: np.asarray(column) for name, column in detail.table().items() if name != "t"}
    data, axes = [], {}
    for row, (name, column) in enumerate(columns.items()):
        suffix, top = str(row + 1) if row else "", 1 - row / len(columns)
        words = text.capital(name.replace("_", " "))
        data.append(theme.line(detail.t, column, words, theme.CONSUMERS, yaxis=f"y{suffix}"))
        title = "<br>".join(words.rsplit(" ", 1))
        axes[f"yaxis{suffix}"] = theme.axis(title, domain=[top - 0.85 / len(columns), top])
    time = theme.axis("Time", anchor=f"y{len(columns)}")
    return theme.figure(data, xaxis=time, showlegend=False, height=700, **axes)


@draw.register
def _distribution(sizes: Distribution) -> Figure:
    span = float(sizes.t[0]), float(sizes.t[-1])
    return theme.with_hover_text(demography.density_map(sizes, Labels(), span))
