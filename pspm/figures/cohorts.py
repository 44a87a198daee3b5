"""Age classes and cohorts in motion, and the error that their width makes.

A moving figure has a `film` beside its data, which assets/film.js plays: a label for each frame,
the seconds between frames, and for each trace that moves, its properties with one row a frame.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pspm.figures import text, theme
from pspm.figures.series import time_axis, value_axis
from pspm.figures.theme import Figure
from pspm.models import ModelError
from pspm.numerics.analyses.demonstrations import leslie
from pspm.numerics.analyses.demonstrations.boxcars import Convergence, Film
from pspm.numerics.core import Floats, LifeCourse

FILM_SECONDS = 12.0
MAX_FRAMES = 120
# The Leslie film covers this many life spans, which is long enough for its waves to die down.
LIFE_SPANS = 2.0
WIDTHS_DRAWN = 240
# The diameter of the fullest cohort in pixels: of a train with this few, and the least and most.
FEW_COHORTS, DIAMETERS = 18, (13.0, 38.0)


def _film(labels: Sequence[str], traces: Mapping[int, Mapping[str, Floats]]) -> dict[str, Any]:
    moving = [
        {"trace": trace, "rows": {name: theme.packed(rows) for name, rows in properties.items()}}
        for trace, properties in traces.items()
    ]
    return {"labels": labels, "seconds": FILM_SECONDS / len(labels), "moving": moving}


def age_classes(life: LifeCourse, matrix: leslie.Classes) -> Figure:
    """The projection by a Leslie matrix of a population that starts as newborns."""
    unit, steps = life.model.labels.time_unit, math.ceil(LIFE_SPANS * len(matrix.ages))
    kept = np.arange(0, steps + 1, math.ceil((steps + 1) / MAX_FRAMES))
    shares = 100 * matrix.project(steps)[kept]
    adult = matrix.ages >= life.maturation_age
    stages = [("Juveniles", ~adult, theme.JUVENILES), ("Adults", adult, theme.ADULTS)]
    stages = [stage for stage in stages if stage[1].any()]
    data = [
        {
            "type": "bar",
            "x": theme.packed(matrix.ages[chosen]),
            "y": theme.packed(shares[0, chosen]),
            "width": 0.88 * matrix.width,
            "offset": 0.06 * matrix.width,
            "name": name,
            "marker": {"color": colour},
            "hovertemplate": "%{y:.3~g}%<extra></extra>",
        }
        for name, chosen, colour in stages
    ]
    labels = [f"Step {step}, time {text.amount(step * matrix.width, unit)}" for step in kept]
    top = min(100.0, 2.5 * float(shares[-1].max())) or 100.0
    return theme.figure(
        data,
        xaxis=theme.axis(text.titled("age", unit), range=[0, life.age[-1]]),
        yaxis=theme.axis("Share of the population (%)", range=[0, top]),
        barmode="overlay",
        showlegend=True,
        meta={"moves": True},
    ) | {"film": _film(labels, {k: {"y": shares[:, each[1]]} for k, each in enumerate(stages)})}


def growth(life: LifeCourse, matrix: leslie.Classes) -> Figure:
    """The matrix's growth rate against the class width, beside that in continuous time."""
    unit, span = life.model.labels.time_unit, float(life.age[-1])
    ends = 1.01 * span / leslie.CLASS_RANGE[1], max(span / 6, 1.1 * matrix.width)
    widths, rates = np.geomspace(*ends, WIDTHS_DRAWN), np.full(WIDTHS_DRAWN, np.nan)
    for k, width in enumerate(widths):
        with suppress(ModelError):  # a gap in the curve: no class of this width breeds
            rates[k] = leslie.classes(life, width).growth_rate
    exact = leslie.growth_rate(life)
    data = [
        theme.line(widths, rates, "Leslie matrix", theme.CONSUMERS, width=2),
        theme.line(ends, [exact] * 2, "Continuous time", theme.INK, "6px,3px", 1.3),
        _chosen(matrix.width, matrix.growth_rate),
    ]
    return theme.figure(
        data,
        xaxis=theme.fixed_axis(text.titled("class width", unit), *ends, log=True),
        yaxis=theme.axis(text.titled("growth rate", text.per("", unit)), nticks=6),
    )


def _chosen(width: float, value: float) -> theme.Trace:
    ring = theme.points([width], [value], "Chosen width", theme.STABLE, "circle-open", 15)
    ring["marker"]["line"] = {"width": 2.5}
    return ring


def train(film: Film) -> Figure:
    """Each cohort as a disc at its age and size, with an area in proportion to its number."""
    labels = film.model.labels
    widest = np.clip(DIAMETERS[1] * math.sqrt(FEW_COHORTS / film.ages.shape[1]), *DIAMETERS)
    diameters = np.nan_to_num(widest * np.sqrt(film.numbers / np.nanmax(film.numbers)))
    mature, oldest = film.maturation_size, float(np.nanmax(film.ages))
    adult = film.sizes >= mature
    moving: dict[int, dict[str, Floats]] = {}
    data = [theme.line([0, oldest], [mature] * 2, "Maturation", theme.MUTED, "7px,3px", 1.1)]
    for name, chosen, colour in (
        ("Juvenile cohort", ~adult, theme.JUVENILES),
        ("Adult cohort", adult, theme.ADULTS),
    ):
        sizes = np.where(chosen, film.sizes, np.nan)
        moving[len(data)] = {"x": film.ages, "y": sizes, "marker.size": diameters}
        discs = theme.points(film.ages[0], sizes[0], name, colour, cliponaxis=False)
        discs["marker"] |= {"size": theme.packed(diameters[0]), "opacity": 0.75}
        discs["marker"]["line"] = {"color": theme.PAPER, "width": 0.7}
        data.append(discs)
    above: dict[str, Any] = {"xaxis": "x2", "yaxis": "y2", "showlegend": False}
    data.append(theme.line(film.t, film.resource, "Resource", theme.RESOURCE, **above))
    moving[len(data)] = {"x": film.t[:, None], "y": film.resource[:, None]}
    data.append(
        theme.points(film.t[:1], film.resource[:1], "Now", theme.RESOURCE, size=11, **above)
    )
    low, high = float(np.nanmin(film.sizes)), float(np.nanmax(film.sizes))
    room = 0.08 * (high - low)
    food = text.titled(labels.resource, labels.resource_unit)
    return theme.figure(
        data,
        xaxis=theme.axis(text.titled("age", labels.time_unit), range=[0, 1.02 * oldest]),
        yaxis=theme.axis(
            text.titled(labels.size, labels.size_unit),
            range=[low - room, high + room],
            domain=[0, 0.64],
        ),
        xaxis2=time_axis(film.model, (0, float(film.t[-1])), anchor="y2"),
        yaxis2=value_axis(food, [film.resource], True, domain=[0.79, 1], anchor="x2", nticks=4),
        legend=theme.legend(itemsizing="constant"),
        meta={"moves": True},
    ) | {"film": _film([f"Time {t:.0f} {labels.time_unit}".strip() for t in film.t], moving)}


def errors(found: Convergence, width: float, error: float) -> Figure:
    """The error against the width, with the slopes of first and of second order behind it."""
    widths, percent = found.widths, 100 * found.errors
    ends, middle = widths[[0, -1]], len(widths) // 2
    data = [
        theme.line(ends, percent[middle] * (ends / widths[middle]) ** order, name, *style, 1.1)
        for order, name, style in (
            (1, "Halving", (theme.FAINT, "2px,3px")),
            (2, "Quartering", (theme.MUTED, "6px,3px")),
        )
    ]
    data.append(theme.line(widths, percent, "Error", theme.CONSUMERS, mode="lines+markers"))
    data.append(_chosen(width, 100 * error))
    unit, seen = found.finest.model.labels.time_unit, percent[percent > 0]
    return theme.figure(
        data,
        xaxis=theme.fixed_axis(
            text.titled("cohort width", unit), ends[0] / 1.2, ends[1] * 1.2, True
        ),
        yaxis=theme.fixed_axis("Error (%)", seen.min() / 2, seen.max() * 2, log=True),
    )
