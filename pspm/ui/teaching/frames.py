"""What the gallery and the lessons have in common on the page."""

from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote, unquote

import dash
from dash import html
from dash.development.base_component import Component

from pspm.ui import controls
from pspm.ui.teaching import catalogue
from pspm.ui.teaching.catalogue import Entry
from pspm.ui.widgets import Widget


def address(*names: object) -> str:
    return "".join(f"/{quote(str(name))}" for name in names)


def resume(label: Any, path: str, kind: str = "", follows: bool = True) -> Component:
    """A link to a step or a figure, as it was left. With `follows`, it awaits pending input."""
    href = dash.get_relative_path(path)
    return Widget("Resume", children=label, href=href, className=kind, follows=follows)


def names_in(path: str) -> list[str]:
    return [unquote(name) for name in path.split("/") if name]


def index(title: str, lead: str, entries: Iterable[Entry[Any]], *content: Any) -> Component:
    """A list of figures or lessons, below the mistakes in any file that could not be read."""
    files = (*entries, *catalogue.term_files(), *catalogue.strays())
    problems = [html.P([html.B(each.file), f", {each.mistake}"]) for each in files if each.mistake]
    problems += [html.P(reason)] if (reason := catalogue.folder_problem()) else []
    heading = html.P("Some of the teacher’s files are left out until they are corrected.")
    notice = [html.Div(html.Div([heading, *problems]), className="notice")] * bool(problems)
    head = html.Header([html.H1(title), html.P(lead)])
    return html.Div([head, *notice, *content], id="plots", className="catalogue", tabIndex=-1)


def missing(kind: str, entry: Entry[Any] | None, back: str) -> Component:
    """In place of a figure or lesson that does not exist, or whose file has a mistake."""
    words: list[Any]
    if entry and entry.mistake:
        title, words = f"This {kind} has a mistake", [html.B(entry.file), f", {entry.mistake}"]
    else:
        title, words = f"There is no such {kind}", ["The link may be mistyped, or out of date."]
    link = html.P(controls.anchor(f"See all {back}", f"/{back}"))
    return html.Div([html.H1(title), html.P(words), link], className="prose")


def scene(story: Sequence[Any], way: Component, stage: Component | None) -> Component:
    """Text on the left, above the navigation `way`, and its plots on the right."""
    words = html.Article([html.Div(list(story), className="story-words"), way], className="story")
    return html.Div([words, stage], className="scene" + " words-only" * (stage is None))


def pager(before: tuple[str, str] | None, after: tuple[str, str] | None) -> Component:
    """Links to the neighbours, each (words, path). The arrow keys follow them too."""
    links = [
        each and {"label": each[0], "href": dash.get_relative_path(each[1])}
        for each in (before, after)
    ]
    return Widget("Pager", before=links[0], after=links[1])
