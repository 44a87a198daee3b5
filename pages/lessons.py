"""Lessons: short guided steps, each with a prediction that the live plots then answer."""

from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm.ui import controls
from pspm.ui.link import View
from pspm.ui.teaching import catalogue, frames
from pspm.ui.teaching.lesson import LETTERS, Lesson, Prediction, Step
from pspm.ui.teaching.prose import Writer, symbols
from pspm.ui.teaching.scene import GUESS, SKIPPED, ScenePage
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

LEAD = (
    "Each has a few short steps, and assumes some ecology but no bifurcation theory. "
    "At every step you predict what will happen, and then the model shows you."
)


def _locate(names: list[str]) -> tuple[Lesson, int] | None:
    """The lesson and the step's number, from the end of a path: name, or name and number."""
    entry = catalogue.lesson(names[0]) if 1 <= len(names) <= 2 else None
    if entry is None or entry.content is None:
        return None
    numbers = [str(k + 1) for k in range(len(entry.content.steps))]
    number = names[1] if len(names) == 2 else "1"
    return (entry.content, int(number)) if number in numbers else None


def _step(path: str) -> Step | None:
    found = _locate(frames.names_in(path)[1:])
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
    return frames.index("Lessons", LEAD, entries.values(), *sections, fold)


def _card(name: str, lesson: Lesson) -> Component:
    count = len(lesson.steps)
    link = frames.resume(symbols(lesson.title), frames.address("lessons", name))
    steps = html.P(f"{count} step{'s' * (count > 1)}", className="hint")
    return html.Li([html.H3(link), *Writer({}).write(lesson.summary), steps])


def step_layout(**query: Any) -> Component:
    names = frames.names_in(query["place"])
    found = _locate(names)
    if found is None:
        entry = catalogue.lesson(names[0]) if names else None
        return frames.missing("step" if entry and entry.content else "lesson", entry, "lessons")
    (lesson, number), name = found, names[0]
    step = lesson.steps[number - 1]
    before = ("Back", frames.address("lessons", name, number - 1)) if number > 1 else None
    crumbs: list[Any] = [controls.anchor("Lessons", "/lessons"), " › ", *symbols(lesson.title)]
    live: dict[str, Any] = {"aria-live": "polite"}
    story = [
        html.P(crumbs, className="crumbs"),
        _progress(name, lesson, number),
        html.H1(symbols(step.title)),
        html.Div(Writer(catalogue.terms()).write(step.text), className="text"),
        html.Div(id="lesson-prediction", className="asks" * bool(step.prediction), **live),
    ]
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


@page.part(lambda view: view[GUESS.key])
def prediction(view: View, work: Work) -> Updates:
    step = page.step(view)
    if step.prediction is None:
        return {}
    writer = Writer(catalogue.terms())
    writer.write(step.text)  # the terms that it has explained are not underlined again
    body = [html.H2("Predict"), *writer.write(step.prediction.question)]
    if page.waits(view):
        body += _choices(step.prediction, writer)
    else:
        body += _answer(step.prediction, view[GUESS.key], writer)
    kind = "prediction" + " open" * page.waits(view)
    return {"lesson-prediction": {"children": html.Section(body, className=kind)}}


def _choices(asked: Prediction, writer: Writer) -> list[Component]:
    buttons = [
        controls.button(writer.write([option], explain=False), {GUESS.key: letter}, kind="choice")
        for letter, option in zip(LETTERS, asked.options, strict=False)
    ]
    return [*buttons, controls.button("Just show me", {GUESS.key: SKIPPED}, kind="quiet")]


def _answer(asked: Prediction, guess: str, writer: Writer) -> list[Component]:
    def choice(number: int, kind: str, verdict: str) -> Component:
        words = writer.write([asked.options[number]], explain=False)
        return html.P([html.B(verdict), " ", *words], className=f"choice {kind}")

    chosen = asked.right if guess == SKIPPED else LETTERS.index(guess)
    shown = [choice(chosen, "wrong", "You said:")] if chosen != asked.right else []
    right = "Right:" if guess == LETTERS[asked.right] else "The model says:"
    return [
        *shown,
        choice(asked.right, "right", right),
        html.Div(writer.write(asked.answer), className="text"),
        controls.button("Ask again", {GUESS.key: None}, kind="quiet"),
        Widget("Reveal"),
    ]


def _title(place: str = "") -> str:
    found = _locate(frames.names_in(place))
    return f"{found[0].title}, step {found[1]}" if found else "Lessons"


dash.register_page(
    __name__, path="/lessons", name="Lessons", order=4, layout=index_layout, warm_up=page.warm_up
)
dash.register_page(
    f"{__name__}.step", path_template="/lessons/<place>", title=_title, layout=step_layout
)
