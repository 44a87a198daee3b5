"""Lessons: short guided steps, each with questions that the live plots then answer."""

from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm.ui import controls
from pspm.ui.link import View
from pspm.ui.teaching import catalogue, frames, questions
from pspm.ui.teaching.prose import Writer, symbols
from pspm.ui.teaching.scene import ScenePage
from pspm.ui.teaching.step import Lesson, Step
from pspm.ui.teaching.step_link import own_keys
from pspm.ui.teaching.students import STUDENT
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

LEAD = (
    "Each has a few short steps, and assumes some ecology but no bifurcation theory. "
    "You predict what will happen, and then the model shows you."
)


def _step(path: str) -> Step | None:
    found = catalogue.located(frames.names_in(path)[1:])
    return found[0].steps[found[1] - 1] if found else None


page = ScenePage("lesson", _step)


def index_layout(**query: Any) -> Component:
    entries = catalogue.lessons()
    sections: list[Component] = []
    for built_in, heading in ((False, "From your teacher"), (True, "Guided lessons")):
        cards = [
            _card(name, entry.content)
            for name, entry in entries.items()
            if entry.content and entry.built_in == built_in
        ]
        if cards:
            title = html.H2(heading, className="" if sections or not built_in else "unseen")
            sections.append(html.Section([title, html.Ol(cards, className="lesson-list")]))
    terms = sorted(set(catalogue.terms().values()), key=lambda term: term.name.lower())
    glossary = html.Dl([c for t in terms for c in (html.Dt(t.name), html.Dd(t.meaning))])
    fold = html.Details([html.Summary("Glossary"), glossary], className="glossary")
    return frames.index("Lessons", LEAD, entries.values(), Widget("AnswerSheet"), *sections, fold)


def _card(name: str, lesson: Lesson) -> Component:
    count = len(lesson.steps)
    link = frames.resume(symbols(lesson.title), frames.address("lessons", name))
    steps = html.P(f"{count} step{'s' * (count > 1)}", className="hint")
    return html.Li([html.H3(link), *Writer({}).write(lesson.summary), steps])


def step_layout(**query: Any) -> Component:
    names = frames.names_in(query["place"])
    found = catalogue.located(names)
    if found is None:
        entry = catalogue.lesson(names[0]) if names else None
        return frames.missing("step" if entry and entry.content else "lesson", entry, "lessons")
    (lesson, number), name = found, names[0]
    step = lesson.steps[number - 1]
    before = ("Back", frames.address("lessons", name, number - 1)) if number > 1 else None
    crumbs: list[Any] = [controls.anchor("Lessons", "/lessons"), " › ", *symbols(lesson.title)]
    live: dict[str, Any] = {"aria-live": "polite"}
    waits = bool(step.prediction) and not step.preset.varied
    story = [
        html.P(crumbs, className="crumbs"),
        _progress(name, lesson, number),
        html.H1(symbols(step.title)),
        html.Div(Writer(catalogue.terms()).write(step.text), className="text"),
        *[Widget("StudentNumber", name=STUDENT.key)] * bool(step.preset.varied),
        html.Div(id="lesson-own"),
        html.Div(id="lesson-prediction", className="asks" * waits, **live),
    ]
    if any(each.questions or each.withholds for each in lesson.steps):
        ids = [key for each in lesson.steps for key in each.asked]
        story.append(Widget("AnswerSheet", lesson=name, questions=ids))
    way = frames.pager(before, _onward(name, lesson, number))
    stage = page.stage(step.preset, frames.address("lessons", name, number))
    if not step.preset.plots:
        return frames.scene([*story, html.Div(stage, className="unseen")], way, None)
    return frames.scene(story, way, stage)


def _progress(name: str, lesson: Lesson, number: int) -> Component:
    paths = [frames.address("lessons", name, k + 1) for k in range(len(lesson.steps))]
    links = [
        frames.resume(
            html.Span([str(k), html.Span(f": {step.title}", className="unseen")], title=step.title),
            paths[k - 1],
            kind="current" * (k == number),
        )
        for k, step in enumerate(lesson.steps, 1)
    ]
    again = Widget("StartAgain", paths=[dash.get_relative_path(path) for path in paths])
    return html.Nav([*links, again], className="steps", **{"aria-label": "Steps"})  # type: ignore[arg-type]


def _onward(name: str, lesson: Lesson, number: int) -> tuple[str, str]:
    if number < len(lesson.steps):
        return "Next step", frames.address("lessons", name, number + 1)
    entries = catalogue.lessons()
    series = [k for k, e in entries.items() if e.content and e.built_in == entries[name].built_in]
    later = series[series.index(name) + 1 :]
    return (
        ("Next lesson", frames.address("lessons", later[0]))
        if later
        else ("All lessons", "/lessons")
    )


@page.part(own_keys)
def asked(view: View, work: Work) -> Updates:
    names = frames.names_in(view.path)[1:]
    if not (found := catalogue.located(names)):
        return {}
    step = page.step(view)
    return {
        "lesson-prediction": {"children": questions.sections(found[0], names[0], found[1], view)},
        "lesson-own": {
            "children": questions.own_values(step, view) if step.preset.varied else None
        },
    }


page.serve("check", lambda view, *rest: questions.checked(page.step(view), view, *rest))


def _title(place: str = "") -> str:
    found = catalogue.located(frames.names_in(place))
    return f"{found[0].title}, step {found[1]}" if found else "Lessons"


dash.register_page(
    __name__, path="/lessons", name="Lessons", order=4, layout=index_layout, warm_up=page.warm_up
)
dash.register_page(
    f"{__name__}.step", path_template="/lessons/<place>", title=_title, layout=step_layout
)
