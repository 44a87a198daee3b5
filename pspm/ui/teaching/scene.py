"""The page that shows a preset, for a figure and for a lesson's step alike."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm.compute.load_control import LoadControl
from pspm.figures import theme
from pspm.models import ModelError
from pspm.ui import controls
from pspm.ui.link import View, write_query
from pspm.ui.numbers import EntryError
from pspm.ui.page import Json, Page
from pspm.ui.script import Code, Script
from pspm.ui.teaching import catalogue, frames, replay
from pspm.ui.teaching.folder import FIGURES
from pspm.ui.teaching.kinds.base import MAX_PICTURES, Destination, Drawing
from pspm.ui.teaching.preset import MAX_PLOTS, Plot, Preset
from pspm.ui.teaching.prose import symbols
from pspm.ui.teaching.step import Step
from pspm.ui.teaching.step_link import (
    GUESS,
    SETTINGS,
    awaits_prediction,
    own_keys,
    search_of,
    untouched,
    view_of,
)
from pspm.ui.teaching.students import STUDENT
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

COVERED = "Make your prediction to see this."
NOTHING = Step("", ())


def _link(to: Destination) -> Component:
    words = f"Open in {to.page}: {to.label}" if to.label else f"Open in {to.page}"
    return controls.anchor(symbols(words), to.path, to.query)


class ScenePage(Page):
    """`find` gives the step at a path; a figure is a step without a prediction."""

    def __init__(self, name: str, find: Callable[[str], Step | None]) -> None:
        super().__init__(name, SETTINGS)
        self._find = find
        self.part(lambda view: (self.step(view).preset.sliders, self.waits(view)))(self.controls)
        self.part(self._pointers)(self.pointers)
        for number in range(MAX_PLOTS):
            draw: Any = functools.partial(self._draw_plot, number)
            draw.__name__ = f"plot{number}"
            plots = [*self._picture_ids(number), self._id("words", number)]
            self.part(functools.partial(self._plot_key, number), plots, background=True)(draw)
            self.script(*self._picture_ids(number))(functools.partial(self._script, number))

    def _script(self, number: int, script: Script, view: View, work: Work, plot_id: str) -> None:
        plot, preset = self._plot(number, view), self.step(view).preset
        if plot is None or (plot.result and self.waits(view)):
            raise EntryError(COVERED)
        folder, name, *step = frames.names_in(view.path)
        place = name, None if folder == FIGURES else int(step[0]) if step else 1, number
        own = {*preset.keys, *preset.varied}
        values = {key: text for key, text in preset.query(view).items() if key in own}
        script.comment("For the numbers behind it, copy the script from its “Open in” page.")
        script.let("pictures", script.call(replay.pictures, *place, values))
        script.figure(Code(f"pictures[{self._picture_ids(number).index(plot_id)}]"))
        script.let("result", Code("[trace.name for trace in figure.data]"))

    def step(self, view: View) -> Step:
        return self._find(view.path) or NOTHING

    def waits(self, view: View) -> bool:
        """Whether the step's prediction is still to be made."""
        return awaits_prediction(self.step(view), view)

    def usual(self, view: View) -> View:
        """The same view before any slider is touched."""
        return untouched(self.step(view), view.path, own_keys(view))[0]

    def view(self, search: str, path: str = "/") -> tuple[View, list[str]]:
        return view_of(self._find(path) or NOTHING, search, path)

    def _completed(self, view: View) -> View:
        """A student's number brings its values with it."""
        return (
            self.view(self._search(view), view.path)[0] if self.step(view).preset.varied else view
        )

    def answer(self, request: Json, load: LoadControl) -> Json:
        """A reset goes back to the preset's value, and a new prediction resets every slider."""
        changes = request.get("changes") if isinstance(request, dict) else None
        if isinstance(changes, dict) and changes:
            view, _ = self.view(str(request.get("search")), str(request.get("path")))
            usual = self.usual(view).all_texts
            keys = [] if self.waits(view) else self.step(view).preset.keys
            moved = {
                k: usual.get(k) if changes[k] is None else changes[k] for k in keys if k in changes
            }
            if self.step(view).preset.varied and STUDENT.key in changes:
                moved[STUDENT.key] = changes[STUDENT.key]
            request = request | {"changes": moved}
            if GUESS.key in changes:
                own = own_keys(view) | {GUESS.key: changes[GUESS.key]}
                search = write_query({key: x for key, x in own.items() if isinstance(x, str)})
                request |= {"search": search, "changes": {}}
        return super().answer(request, load)

    def warm_up(self, load: LoadControl, but: Sequence[str] = ()) -> None:
        """Only parse the files: their plots would take minutes."""
        catalogue.figures()
        catalogue.lessons()

    def _search(self, view: View) -> str:
        return search_of(self.step(view), view)

    def is_moved(self, view: View) -> bool:
        return view.all_texts != self.usual(view).all_texts

    def stage(self, preset: Preset, path: str) -> Component:
        """The sliders and the plots. The parts fill them in."""
        cards: list[Component] = []
        below, spare = [], []
        for number in range(MAX_PLOTS):
            ids, status = self._picture_ids(number), self.status(f"plot{number}")
            titles = preset.plots[number].titles if number < len(preset.plots) else ()
            readouts = [controls.readout(self._id(name, number)) for name in ("words", "open")]
            footer = html.Div(readouts, className="footer")
            # Every part needs its components, also where this preset has no use for them.
            spare += [controls.readout(each) for each in ids[len(titles) :]]
            spare += [] if titles else [footer, status]
            shared = len(preset.plots) == 1 and len(titles) > 1
            below += [footer] * shared
            for k, title in enumerate(titles):
                player = Widget("Player", id=f"{ids[k]}-player", plot=ids[k], film=None)
                own = [] if k else [status] if shared else [footer, status]
                content = [controls.plot(ids[k], title), player, *own]
                kind = "tall" * preset.plots[number].kind.tall
                cards.append(controls.card(symbols(title), *content, kind=kind))
        return html.Div(
            [
                *self.link(),
                Widget("Bookmark", path=dash.get_relative_path(path)),
                Widget("PlotRoom"),
                html.Div(id=self._id("sliders"), className="scene-sliders"),
                html.Div(cards, className=f"scene-plots of-{len(cards)}"),
                *below,
                html.Div(spare, hidden=True),
            ],
            id="plots",
            className="scene-stage",
            tabIndex=-1,
        )

    def controls(self, view: View, work: Work) -> Updates:
        usual, waits = self.usual(view), self.waits(view)
        fields = [slider.control(usual) for slider in self.step(view).preset.sliders]
        hint = [html.P("These unlock after your prediction.", className="hint")] * waits
        group = html.Fieldset([*fields, *hint], disabled=waits) if fields else None
        return {self._id("sliders"): {"children": group}}

    def _pointers(self, view: View) -> list[tuple[list[Destination], Any]]:
        preset, found = self.step(view).preset, []
        for plot in preset.plots:
            try:
                shown = plot.shown(preset.query(view))
            except (EntryError, ModelError):  # the plot says why
                shown = []
            opens = plot.kind.destinations(shown) if shown and not self.waits(view) else []
            found.append((opens, plot.kind.marks(shown[0].view) if shown else None))
        return found

    def pointers(self, view: View, work: Work) -> Updates:
        """The links to other pages, and the rings on maps."""
        updates: Updates = {}
        for number, (opens, marks) in enumerate(self._pointers(view)):
            updates[self._id("open", number)] = {"children": [_link(each) for each in opens]}
            updates[self._picture_ids(number)[0]] = {"marks": marks}
        return updates

    def _plot(self, number: int, view: View) -> Plot | None:
        plots = self.step(view).preset.plots
        return plots[number] if number < len(plots) else None

    def _plot_key(self, number: int, view: View) -> object:
        plot = self._plot(number, view)
        if plot is None or (plot.result and self.waits(view)):
            return None
        query = self.step(view).preset.query(view)
        try:
            return [plot.kind.depends(each.view) for each in plot.shown(query)]
        except (EntryError, ModelError):
            return query

    def _draw_plot(self, number: int, view: View, work: Work) -> Updates:
        plot = self._plot(number, view)
        if plot is None:
            return {}
        if plot.result and self.waits(view):
            return self._updates(number, Drawing([theme.message(COVERED)] * len(plot.titles)))
        query = self.step(view).preset.query(view)
        # The sentence below a plot would state the number that is asked for.
        is_silent = any(each.check for each in self.step(view).questions)

        def updates(drawing: Drawing) -> Updates:
            return self._updates(number, Drawing(drawing.figures) if is_silent else drawing)

        for draft in plot.drafts(query, work) if work.job else ():
            work.show(updates(draft))
        return updates(plot.draw(query, work))

    def _updates(self, number: int, drawing: Drawing) -> Updates:
        figures, words = drawing
        updates: Updates = {}
        for each, figure in zip(self._picture_ids(number), figures, strict=False):
            updates[f"{each}-player"] = {"film": figure.pop("film", None)}
            updates[each] = {"figure": figure}
        return updates | {self._id("words", number): {"children": html.Span(symbols(words))}}

    def _id(self, *words: object) -> str:
        return "-".join(map(str, (self.name, *words)))

    def _picture_ids(self, number: int) -> list[str]:
        return [self._id("plot", number, k) for k in range(MAX_PICTURES)]
