"""Plots of the method itself: a Leslie matrix, and the cohorts of the escalator boxcar train."""

from collections.abc import Collection, Sequence

from pspm.figures import cohorts as drawing
from pspm.figures import overlay, text
from pspm.figures.theme import Figure
from pspm.models.document import Section
from pspm.numerics.analyses.demonstrations import boxcars, leslie
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui.link import View
from pspm.ui.teaching.kinds.base import Destination, Drawing, Kind, Shown, needs_sizes
from pspm.ui.teaching.kinds.life import individual_links, life_of
from pspm.ui.teaching.views import FOOD, WIDTH
from pspm.ui.work import Work


class _Classed(Kind):
    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        super().__init__(section, view, sliders)
        if not has_one_consumer(view.model):
            raise section.error("kind", "needs a model of one consumer on one resource")
        needs_sizes(section, "kind", view.model)
        if not view[WIDTH.key]:
            raise section.error("kind", f"needs a value for {WIDTH.key} in set")


class Leslie(_Classed):
    pictures = {  # noqa: RUF012 - a ClassVar of Kind
        "classes": "Age classes",
        "growth": "Population growth rate",
    }
    settings = (FOOD, WIDTH)

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        life, width = life_of(shown[0].view, work), shown[0].view[WIDTH.key]
        matrix = leslie.classes(life, width)
        figures = [
            drawing.age_classes(life, matrix) if name == "classes" else drawing.growth(life, matrix)
            for name in self.show
        ]
        unit = text.per("", life.model.labels.time_unit)
        words = (
            f"With {len(matrix.ages)} classes the population grows at "
            f"{text.amount(matrix.growth_rate, unit)}"
        )
        if "growth" in self.show:
            words += f"; in continuous time, at {text.amount(leslie.growth_rate(life), unit)}"
        return Drawing(figures, words + ".")

    def destinations(self, shown: Sequence[Shown]) -> list[Destination]:
        return individual_links(shown, {})


class Boxcars(_Classed):
    pictures = {  # noqa: RUF012 - a ClassVar of Kind
        "train": "The cohorts",
        "run": "The run",
        "error": "Error in the swing",
    }
    settings = (WIDTH,)

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        model, width = shown[0].view.model, shown[0].view[WIDTH.key]
        run = work(boxcars.settled_run, model, width=width)
        words = f"The train has {len(run.state.sizes)} cohorts."
        figures: list[Figure] = []
        for name in self.show:
            if name == "train":
                figures.append(drawing.train(work(boxcars.film, model, width=width)))
                continue
            errors = work(boxcars.convergence, model)
            if name == "error":
                figures.append(drawing.errors(errors, width, errors.of(run)))
                words += f" Its swing is off by {text.number(100 * errors.of(run), 2)}%."
            else:
                chosen = f"Width {text.amount(width, model.labels.time_unit)}"
                runs = [(chosen, run), ("Very narrow cohorts", errors.finest)]
                figures.append(overlay.output(runs, "total", whole=False))
        return Drawing(figures, words)
