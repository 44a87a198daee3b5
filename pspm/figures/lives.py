"""One life in a community: each of its states and rates, with its stages marked."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pspm.figures import individual, text, theme
from pspm.figures.theme import Figure
from pspm.models import Model
from pspm.numerics.core import Floats
from pspm.numerics.core.individual import PopulationLife
from pspm.numerics.core.result import draw

_STAGE_MARKS = ("square", "triangle-up", "cross", "star")


class Quantity(NamedTuple):
    """What a panel shows. `source` is the attribute of a life, and `key` the entry in that."""

    title: str
    unit: str
    colour: str
    source: str
    key: str = ""

    def of(self, life: PopulationLife) -> Floats:
        found = getattr(life, self.source)
        values: Floats = found[self.key] if self.key else found
        return values


def quantities_of(model: Model, population: str) -> dict[str, Quantity]:
    """Every state, then survival and the rates, then what an individual adds to each total."""
    system, time = model.system, model.labels.time_unit
    (own,) = (each for each in system.populations if each.name == population)
    colours = (theme.CONSUMERS, *theme.SPECIES * 2)
    found = {
        f"states.{name}": Quantity(text.capital(label), unit, colour, "states", name)
        for (name, (label, unit)), colour in zip(
            model.state_captions(population).items(), colours, strict=False
        )
    }
    births = (
        ("Offspring per pulse", "") if own.pulse_interval else ("Fecundity", text.per("", time))
    )
    found |= {
        "survival": Quantity("Share alive", "", theme.STABLE, "survival"),
        "fecundity": Quantity(*births, theme.BIRTHS, "fecundity"),
        "mortality": Quantity("Death rate", text.per("", time), theme.UNSTABLE, "mortality"),
    }
    for name in system.given_by(system.populations.index(own)):
        title = f"{model.outputs[name].label}, per individual"
        found[f"totals.{name}"] = Quantity(title, "", theme.RESOURCE, "weights", name)
    return found


def panel(
    life: PopulationLife,
    quantity: Quantity,
    against: str = "age",
    usual: PopulationLife | None = None,
) -> Figure:
    """Against "age" or "size". The size itself is always drawn against age.

    The `usual` life, if it is another, is drawn behind.
    """
    if not len(life.age):
        return theme.message("Newborns die at once.")
    labels, is_size = life.labels, quantity.of(life) is life.size
    is_first = is_size or (not life.states and quantity.source == "survival")
    across = "age" if is_size or not life.states else against
    lives: Sequence[tuple[PopulationLife, str, str, float]] = [
        *([(usual, "At the equilibrium", theme.FAINT, 1.2)] if usual else []),
        (life, "This life", quantity.colour, 2.2),
    ]
    data = [
        theme.line(
            getattr(each, across), quantity.of(each), name, colour, width=width, showlegend=False
        )
        for each, name, colour, width in lives
    ]
    for k, (stage, age) in enumerate(life.stages):
        at = [int(np.searchsorted(life.age, age * (1 + 1e-12), "right")) - 1]
        is_adult = stage == "adult"
        look = (theme.ADULTS, "circle") if is_adult else (theme.MUTED, _STAGE_MARKS[k % 4])
        name = "Maturation" if is_adult else text.escape(f"Stage: {stage}")
        data.append(theme.points(getattr(life, across)[at], quantity.of(life)[at], name, *look))
    if across == "age":
        below = theme.axis(text.titled("age", labels.time_unit), range=[0, life.age[-1]])
    else:
        below = theme.axis(text.titled(labels.size, labels.size_unit))
    short = "per individual" if quantity.source == "weights" else quantity.title
    return theme.figure(
        data,
        xaxis=below,
        yaxis=theme.axis(text.titled(short, quantity.unit), rangemode="tozero"),
        showlegend=is_first and bool(life.stages),
        margin=individual.MARGIN,
    )


@draw.register
def _life(life: PopulationLife) -> Figure:
    panels = []
    for quantity in quantities_of(life.model, life.population).values():
        panels.append(panel(life, quantity))
        if not len(life.age):
            return panels[0]
        panels[-1]["layout"]["yaxis"]["title"]["text"] = text.titled(quantity.title, quantity.unit)
    return individual.side_by_side(panels)
