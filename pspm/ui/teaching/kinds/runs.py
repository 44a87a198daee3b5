"""Plots of a run through time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from pspm.figures import community_series, demography, overlay, series, text
from pspm.figures.theme import Figure
from pspm.models.document import Section
from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.core import Run
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import readouts, run_view, settings, verdict
from pspm.ui.community import plots, starts
from pspm.ui.link import Changes, View
from pspm.ui.map_view import PLASTICITY
from pspm.ui.pins import PINS
from pspm.ui.teaching.kinds.base import (
    Destination,
    Drawing,
    Kind,
    Shown,
    needs_sizes,
    only,
    parameter_scope,
    pins_of,
)
from pspm.ui.teaching.views import RUN
from pspm.ui.work import Work

PANELS: dict[str, Callable[[Run, bool, str], Figure]] = {
    "both": lambda run, whole, who: demography.environment(
        replace(run, demography=None), whole, who
    ),
    "food": demography.environment,
    "stages": demography.stages,
    "reproduction": demography.reproduction,
    "surface": demography.surface,
    "sizes": demography.size_distribution,
}
ALONE = {"phase", *PANELS}
NEED_SIZES = {"reproduction", "surface", "sizes"}
NEED_DETAIL = {"food", *NEED_SIZES}
SPANS = ("whole", "end")
# Explore has one span for its time series, and one for the panels below it, which are these.
SERIES_SPAN, DETAIL_SPAN = (settings.choice(f"{name}-span", SPANS) for name in ("series", "detail"))
DETAILS = {"stages", *NEED_DETAIL}
COMMUNITY = (plots.OUTPUT_SETTINGS, plots.population_setting)


class Runs(Kind):
    pictures = {
        "series": "Through time",
        "both": "Resource and consumers",
        "phase": "Phase plane",
        "food": "Food and consumers",
        "stages": "Births, juveniles and adults",
        "reproduction": "Fecundity and maturation",
        "surface": "Mean size",
        "sizes": "Size distribution",
    } | {name: text.capital(name.replace("_", " ")) for name in CONSUMER_OUTPUTS}
    settings = (*RUN, PINS, SERIES_SPAN, DETAIL_SPAN, *COMMUNITY)
    options = ("span", "levels")
    compares = True

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        super().__init__(section, view, sliders)
        linked = view[(DETAIL_SPAN if DETAILS.issuperset(self.show) else SERIES_SPAN).key]
        self.whole = section.choice("span", SPANS, linked) == "whole"
        plane = plots.plane_of(view) or ()
        self.is_clickable = all(starts.level_key(name) in sliders for name in plane)
        if NEED_SIZES.intersection(self.show):
            needs_sizes(section, "show", view.model)
        if "compare" in section and (alone := [name for name in self.show if name in ALONE]):
            outputs = ", ".join(["series", *view.model.outputs])
            raise section.error("compare", f"{alone[0]!r} shows one run; these overlay: {outputs}")
        levels, scope = section.section("levels"), parameter_scope(section, view.model)
        self.levels = {label: scope.read(levels, label, ()) for label in levels.content}
        if self.levels and not {"series", "resource"}.intersection(self.show):
            raise section.error("levels", 'are drawn on "series" and "resource" only')

    def of_community(self, view: View) -> Mapping[str, str]:
        names = ["series", "phase", *(PANELS if plots.population_of(view) else ())]
        outputs = {name: each.label for name, each in view.model.outputs.items()}
        return {name: self.pictures[name] for name in names} | {
            k: v for k, v in outputs.items() if k not in names
        }

    def pinned(self, view: View) -> list[tuple[str, Changes]]:
        pins = pins_of(view, [PLASTICITY.key], runs=True) if set(self.show) - ALONE else []
        return [(label, values) for label, _, values in pins]

    def destinations(self, shown: Sequence[Shown]) -> list[Destination]:
        (explore,) = super().destinations(shown)
        explore.query.update(only(shown[0].view, COMMUNITY))
        if not self.whole:
            explore.query[SERIES_SPAN.key] = "end"
        elif DETAILS.intersection(self.show):
            explore.query[DETAIL_SPAN.key] = "whole"
        return [explore]

    def runs(self, shown: Sequence[Shown], work: Work) -> list[Run]:
        detail = bool(NEED_DETAIL.intersection(self.show))
        return [run_view.run_of(each.view, work, detail) for each in shown]

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        runs = self.runs(shown, work)
        labelled = [(each.label, run) for each, run in zip(shown, runs, strict=True)]
        levels = {label: runs[0].model.constant(node) for label, node in self.levels.items()}
        view, figures = shown[0].view, []
        for name in self.show:
            if name == "series":
                pins = [series.Pinned(k, *each) for k, each in enumerate(labelled[1:])]
                outputs = view.settings.get(plots.OUTPUTS)
                figure = community_series.time_series(
                    runs[0], pins, self.whole, shown[0].label, outputs
                )
            elif name == "phase":
                figure = plots.plane(view, work, runs[0], None)
                figure = plots.with_clicks(figure, view) if self.is_clickable else figure
            elif name in PANELS and (plots.population_of(view) or has_one_consumer(view.model)):
                figure = PANELS[name](runs[0], self.whole, plots.population_of(view))
            else:
                figure = overlay.output(labelled, name, self.whole)
            if name in ("series", "resource"):
                figure = overlay.with_levels(figure, levels)
            figures.append(figure)
        if len(runs) == 1:
            return Drawing(
                figures, " ".join([verdict.outcome(runs[0]), *readouts.notes_of(runs[0])])
            )
        return Drawing(figures, " ".join(f"{label}: {_fate(run)}." for label, run in labelled))


def _fate(run: Run) -> str:
    if run.period:
        return f"period {text.amount(run.period, run.model.labels.time_unit)}"
    words = {"steady": "comes to rest", "extinct": "dies out", "unsettled": "not settled yet"}
    return words.get(run.outcome, str(run.outcome))
