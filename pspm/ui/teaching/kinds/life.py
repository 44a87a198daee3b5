"""Plots of one life at constant food."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import pspm
from pspm.figures import individual, overlay, text
from pspm.models.document import Section
from pspm.numerics.core import LifeCourse
from pspm.ui import settings
from pspm.ui.link import View
from pspm.ui.model_link import Query
from pspm.ui.teaching.kinds.base import Destination, Drawing, Kind, Shown, one_each
from pspm.ui.teaching.views import FOOD
from pspm.ui.work import Work

AXES = ("age", "size")
AGAINST = settings.choice("life-against", AXES)


class Life(Kind):
    pictures = {  # noqa: RUF012 - a ClassVar of Kind
        "growth": "Growth",
        "survival": "Survival",
        "fecundity": "Fecundity",
        "ingestion": "Intake",
        "offspring": "Lifetime offspring",
    }
    settings = (FOOD, AGAINST)
    options = ("against",)
    compares = True

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        super().__init__(section, view, sliders)
        self.against = section.choice("against", AXES, view[AGAINST.key])

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        lives = [life_of(each.view, work) for each in shown]
        figures = []
        for name in self.show:
            if name == "offspring":
                curves = [work(pspm.offspring_curve, life.model, "quick") for life in lives]
                chosen = lives[0] if shown[0].view[FOOD.key] else None
                # Without the line for the ungrazed resource, which is no part of one life.
                drawn = [individual.offspring(replace(each, highest=0), chosen) for each in curves]
            else:
                drawn = [individual.life_panel(life, name, self.against) for life in lives]
                for curve in drawn[0]["data"][:1]:  # its name is the food, which a slider shows
                    curve["showlegend"] = False
            figures.append(overlay.together(drawn, [each.label for each in shown]))
        fates = [self._fate(each.view, life) for each, life in zip(shown, lives, strict=True)]
        if not all(fates):
            return Drawing(figures)
        if len(fates) == 1:
            return Drawing(figures, f"A newborn {fates[0]}.")
        named = (f"{each.label}: {fate}." for each, fate in zip(shown, fates, strict=True))
        return Drawing(figures, " ".join(named))

    def _fate(self, view: View, life: LifeCourse) -> str:
        """What the pictures say about a newborn, in numbers."""
        labels = life.model.labels
        if not len(life.age):
            return "starves at once"
        if "offspring" not in self.show:
            age = text.amount(life.maturation_age, labels.time_unit)
            words = "never matures" if life.maturation_age == math.inf else f"matures at age {age}"
            return words if self.against == "age" and {"growth", "fecundity"} & {*self.show} else ""
        count = text.number(life.offspring)
        if view[FOOD.key] or count != "1":
            return f"leaves {count} offspring on average"
        return f"replaces itself at {text.amount(life.resource, labels.resource_unit)}"

    def destinations(self, shown: Sequence[Shown]) -> list[Destination]:
        return individual_links(shown, {AGAINST.key: "size"} if self.against == "size" else {})


def individual_links(shown: Sequence[Shown], more: Query) -> list[Destination]:
    """Links to Individual, the only page that holds the food constant."""
    return one_each("Individual", "/individual", shown, [FOOD], more)


def life_of(view: View, work: Work) -> LifeCourse:
    """Quick to compute, but cached since a cache hit need not compile the model."""
    return work(pspm.life_course, view.model, "quick", resource=view[FOOD.key] or None)
