"""A mutant's life beside the resident's, and the path that a series of mutants takes."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pspm.figures import region_map, text, theme
from pspm.figures.individual import side_by_side
from pspm.figures.theme import Figure, Trace
from pspm.numerics.analyses.evolution.canonical import Evolution
from pspm.numerics.analyses.evolution.invasibility import Invasion
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.core import Floats, LifeCourse
from pspm.numerics.core.result import draw

_WHO = (("Resident", theme.CONSUMERS, "solid"), ("Mutant", theme.SPECIES[0], "6px,3px"))


def _curves(life: LifeCourse) -> list[Floats]:
    born = life.survival * life.fecundity
    so_far = cumulative_trapezoid(born, life.age, initial=0) if len(born) else born
    return [life.size, life.survival, life.fecundity, so_far]


@draw.register(Invasion)
def two_lives(found: Invasion) -> Figure:
    """Both in the resident's environment. The mutant invades if its offspring come to over 1."""
    labels, panels = found.lives[0].labels, []
    titles = (
        (labels.size, labels.size_unit),
        ("share alive", ""),
        ("fecundity", text.per("", labels.time_unit)),
        ("offspring so far", ""),
    )
    curves = [_curves(life) for life in found.lives]
    for k, title in enumerate(titles):
        data = [
            theme.line(life.age, own[k], name, colour, dash, 2, showlegend=not k, legendgroup=name)
            for life, own, (name, colour, dash) in zip(found.lives, curves, _WHO, strict=True)
        ]
        age = theme.axis(text.titled("age", labels.time_unit) * (k > 1))
        up = theme.axis(text.titled(*title), rangemode="tozero")
        panels.append(theme.figure(data, xaxis=age, yaxis=up))
    figure = side_by_side(panels)
    figure["layout"]["grid"] |= {"xgap": 0.3, "ygap": 0.2}
    figure["layout"] |= {"showlegend": True, "margin": theme.margin(58, 10)}
    return figure


def _path(found: Evolution, x: Floats, y: Floats, name: str, colour: str) -> list[Trace]:
    """It is dotted where the resident is unstable."""
    is_unstable = np.array(found.states) == "unstable"
    beside = is_unstable | np.append(is_unstable[1:], False) | np.append(False, is_unstable[:-1])
    traces = [theme.line(x, np.where(is_unstable, np.nan, y), name, colour, width=2.4)]
    if is_unstable.any():
        dotted = np.where(beside, y, np.nan), f"{name}, resident unstable", colour, "2px,3px", 2.4
        traces.append(theme.line(x, *dotted))
    return traces


@draw.register(Evolution)
def traits_in_time(found: Evolution) -> Figure:
    """A panel for each trait."""
    data, axes, count = [], {}, len(found.traits)
    for k, (name, values) in enumerate(zip(found.traits, found.path.T, strict=True)):
        own, suffix, top = found.model.parameters[name], str(k + 1) * bool(k), 1 - k / count
        end = theme.points(found.t[-1:], values[-1:], "End", theme.SPECIES[k], showlegend=False)
        traces = [*_path(found, found.t, values, text.symbol(own), theme.SPECIES[k]), end]
        data += [each | {"yaxis": f"y{suffix}"} for each in traces]
        title = text.parameter_title(own, room=0)
        axes[f"yaxis{suffix}"] = theme.axis(
            title, domain=[top - (1 - 0.1 * (k < count - 1)) / count, top]
        )
    time = theme.axis("Evolutionary time (arbitrary units)", anchor=f"y{str(count) * (count > 1)}")
    return theme.figure(data, xaxis=time, showlegend=True, **axes)


def path_on_map(found: Evolution | None, plane: RegionMap) -> Figure:
    """An axis that is no trait keeps the model's value."""
    if found is None:
        return region_map.region_map(plane)
    own = dict(zip(found.traits, found.path.T, strict=True))
    x, y = (own.get(a.name, np.full(len(found.t), found.model[a.name])) for a in (plane.x, plane.y))
    traces = _path(found, x, y, "Path", theme.SPECIES[0])
    end = theme.points(x[-1:], y[-1:], "Its end", theme.SPECIES[0], "circle", 11, cliponaxis=False)
    figure = region_map.region_map(plane, later=traces)
    return figure | {"data": [*figure["data"], *traces, end]}
