"""Figures: the computed figures of the papers, each drawn live from its preset."""

from itertools import groupby
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm.ui import controls
from pspm.ui.link import View
from pspm.ui.teaching import catalogue, frames
from pspm.ui.teaching.catalogue import GalleryFigure
from pspm.ui.teaching.covers import IN_SIGHT, GalleryPage, cover_id
from pspm.ui.teaching.folder import FIGURES
from pspm.ui.teaching.prose import Writer, symbols
from pspm.ui.teaching.scene import ScenePage
from pspm.ui.teaching.step import Step
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

LEAD = (
    "The computed figures of five papers, recomputed here and open to your changes. "
    "We worked from the papers’ text and not from their pictures, so axes and layout are our own. "
    "Where our numbers differ from the text, the caption says so."
)


def _listed() -> dict[str, GalleryFigure]:
    """Paper by paper, with the teacher's own last."""
    found = {name: entry.content for name, entry in catalogue.figures().items() if entry.content}
    papers = list(dict.fromkeys([*catalogue.papers().values(), *(f.paper for f in found.values())]))
    return dict(sorted(found.items(), key=lambda item: papers.index(item[1].paper)))


def _step(path: str) -> Step | None:
    entry = catalogue.figure("".join(frames.names_in(path)[-1:]))
    figure = entry.content if entry else None
    return Step(figure.title, figure.caption, figure.preset) if figure else None


gallery, page = GalleryPage("gallery"), ScenePage("figure", _step)


def gallery_layout(**query: Any) -> Component:
    sections = []
    for paper, figures in groupby(_listed().items(), lambda item: item[1].paper):
        heading = [html.H2(paper.short), html.P(paper.about)]
        cards = html.Div([_card(*each) for each in figures], className="covers")
        sections.append(html.Section([*heading, cards]))
    tools = [*gallery.link(), gallery.status("covers", "Computing the figures in sight")]
    watcher = Widget("CoverWatcher", name=IN_SIGHT.key)
    return frames.index("Figures", LEAD, catalogue.figures().values(), *tools, *sections, watcher)


def _card(name: str, figure: GalleryFigure) -> Component:
    hidden: dict[str, Any] = {"aria-hidden": "true", "data-cover": name}
    picture = html.Div(controls.plot(cover_id(name), figure.title), **hidden)
    words = html.P([html.B(figure.label), " ", *symbols(figure.title)])
    return frames.resume([picture, words], frames.address("figures", name), "cover", follows=False)


def figure_layout(**query: Any) -> Component:
    name, listed = "".join(frames.names_in(query["name"])), _listed()
    if name not in listed:
        return frames.missing("figure", catalogue.figure(name), "figures")
    figure, writer, names = listed[name], Writer(catalogue.terms(), FIGURES), list(listed)
    caption = writer.write(figure.caption)
    differs = [html.H2("Compared with the paper"), *writer.write(figure.differs)]

    def neighbour(offset: int, words: str) -> tuple[str, str] | None:
        at = names.index(name) + offset
        return (words, frames.address("figures", names[at])) if 0 <= at < len(names) else None

    place = ", ".join(filter(None, (figure.paper.short, figure.label)))
    story = [
        html.P([controls.anchor("Figures", "/figures"), f" › {place}"], className="crumbs"),
        html.H1(symbols(figure.title)),
        html.Div(caption, className="text"),
        html.Aside(differs, className="differs") if figure.differs else None,
        html.Div(id="figure-moved", role="status"),
        html.P(figure.paper.citation, className="hint"),
    ]
    way = frames.pager(neighbour(-1, "Previous"), neighbour(1, "Next figure"))
    return frames.scene(story, way, page.stage(figure.preset, frames.address("figures", name)))


@page.part(page.is_moved)
def moved(view: View, work: Work) -> Updates:
    back = controls.button("Go back to them", dict.fromkeys(page.step(view).preset.keys))
    words = html.P(["The caption describes the values that the figure opened with. ", back])
    return {"figure-moved": {"children": words if page.is_moved(view) else None}}


def _title(name: str = "") -> str:
    step = _step(name)
    return step.title if step else "Figures"


dash.register_page(
    __name__, path="/figures", name="Figures", order=3, layout=gallery_layout, warm_up=page.warm_up
)
dash.register_page(
    f"{__name__}.one", path_template="/figures/<name>", title=_title, layout=figure_layout
)
