"""Year classes as lines through time, with the dominant ones picked out."""

from typing import Any

import numpy as np

from pspm.figures import series, text, theme
from pspm.figures.theme import Figure, Trace
from pspm.models import Labels
from pspm.numerics.core import Run
from pspm.numerics.core.run import YearClasses

#: A class is dominant if it comes to weigh so many times the mean class.
DOMINANT = 1.6
#: A line ends once its class is below this share of all who are alive, by number and by weight.
FAINTEST = 1e-6


def of_run(run: Run, population: str = "") -> YearClasses | None:
    """Those of a population with pulses; without a name, of the one consumer."""
    return run.year_classes.get(population or next(iter(run.year_classes), ""))


def year_classes(found: YearClasses, labels: Labels, time: dict[str, Any]) -> Figure:
    """Each class's size above its biomass, or above its number if it has no mass."""
    has_mass = bool(found.biomass.any())
    amounts = found.biomass if has_mass else found.numbers
    births, which = np.unique(found.born.round(9), return_inverse=True)
    peaks, moments = np.zeros(len(births)), np.unique(found.t, return_inverse=True)[1]
    np.maximum.at(peaks, which, amounts)
    shown = (found.t >= time["range"][0]) & (found.t <= time["range"][1])
    shown &= amounts > FAINTEST * np.bincount(moments, amounts)[moments]
    if not shown.any():
        return theme.message("Nobody is alive at these times.")
    is_dominant = (peaks > DOMINANT * np.mean(peaks[np.unique(which[shown])]))[which]
    data: list[Trace] = []
    for chosen, name, colour, width in (
        (shown & ~is_dominant, "A year class", theme.JUVENILES, 1.2),
        (shown & is_dominant, "A dominant one", theme.ADULTS, 2.2),
    ):
        rows = np.flatnonzero(chosen)[np.argsort(which[chosen], kind="stable")]
        gaps = np.flatnonzero(np.diff(which[rows])) + 1
        for values, axis in ((found.sizes, "y"), (amounts, "y2")) if len(rows) else ():
            t, y, born = (np.insert(x[rows], gaps, np.nan) for x in (found.t, values, found.born))
            hover = "Born at %{customdata:.4~g}<br>%{x:.4~g}, %{y:.3~g}<extra></extra>"
            line = theme.line(t, y, name, colour, width=width, yaxis=axis, legendgroup=name)
            more = {"customdata": theme.packed(born), "showlegend": axis == "y"}
            data.append(line | more | {"hovertemplate": hover})
    size = text.titled(labels.size, labels.size_unit)
    amount = ("biomass", labels.mass_unit) if has_mass else ("number", labels.number_unit)
    return theme.figure(
        data,
        xaxis=time | {"anchor": "y2"},
        yaxis=series.value_axis(size, [found.sizes[shown]], domain=[0.54, 1], nticks=4),
        yaxis2=series.value_axis(
            text.titled(*amount), [amounts[shown]], domain=[0, 0.46], nticks=4
        ),
        showlegend=True,
    )


def lone(found: YearClasses) -> Figure:
    """It has no model, and so no units."""
    return year_classes(found, Labels(), theme.axis("Time", range=[found.t.min(), found.t.max()]))
