"""Plots of one life at constant food."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pspm
from pspm.figures import individual, overlay, text
from pspm.figures import lives as life_figures
from pspm.models import ModelError
from pspm.models.document import Section
from pspm.numerics.core import LifeCourse
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import settings
from pspm.ui.community import equilibria, plots
from pspm.ui.community import lives as community
from pspm.ui.link import View
from pspm.ui.model_link import Query
from pspm.ui.teaching.kinds.base import Destination, Drawing, Kind, Shown, needs_sizes, one_each
from pspm.ui.teaching.views import FOOD
from pspm.ui.work import Work

AXES = ("age", "size")
AGAINST = settings.choice("life-against", AXES)
#: The keys that say whose life it is, and in which environment.
HELD = (FOOD, equilibria.SETTINGS, plots.population_setting, community.held_settings)


class Life(Kind):
    pictures = {  # noqa: RUF012 - a ClassVar of Kind
        "growth": "Growth",
        "survival": "Survival",
        "fecundity": "Fecundity",
        "ingestion": "Intake",
        "offspring": "Lifetime offspring",
    }
    settings = (*HELD, AGAINST)
    options = ("against",)
    compares = True

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        if not has_one_consumer(view.model):
            needs_sizes(section, "kind", view.model)
        super().__init__(section, view, sliders)
        self.against = section.choice("against", AXES, view[AGAINST.key])

    def of_community(self, view: View) -> Mapping[str, str]:
        found = life_figures.quantities_of(view.model, plots.population_of(view))
        return {name: each.title for name, each in found.items()} | {
            "offspring": self.pictures["offspring"]
        }

    def _in_community(self, shown: Sequence[Shown], work: Work) -> Drawing:
        view, labels = shown[0].view, [each.label for each in shown]
        if any(
            each.view.identity != view.identity
            or plots.population_of(each.view) != plots.population_of(view)
            for each in shown
        ):
            raise ModelError(
                "a life in a community is compared only with one of the same population"
            )
        lives = [community.life_of(each.view) for each in shown]
        quantities, figures = life_figures.quantities_of(view.model, lives[0].population), []
        for name in self.show:
            if name == "offspring":
                drawn = [
                    individual.offspring(community.curve_of(x.view, work), lives[0]) for x in shown
                ]
            else:
                drawn = [life_figures.panel(x, quantities[name], self.against) for x in lives]
            figures.append(overlay.together(drawn, labels))
        return Drawing(figures, community.summary(lives[0]) * (len(lives) == 1))

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        if not all(has_one_consumer(each.view.model) for each in shown):
            return self._in_community(shown, work)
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
    return one_each("Individual", "/individual", shown, HELD, more)


def life_of(view: View, work: Work) -> LifeCourse:
    """Quick to compute, but cached since a cache hit need not compile the model."""
    return work(pspm.life_course, view.model, "quick", resource=view[FOOD.key] or None)
