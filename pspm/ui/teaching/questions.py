"""A step's questions on the page. What is withheld is left out here, and never reaches a browser.

Students' answers are kept by assets/answers.js. Only a number is sent, to be checked.
"""

from typing import Any

from dash import html
from dash.development.base_component import Component

from pspm.figures import text
from pspm.ui import controls
from pspm.ui.compiling import wait_for_engine
from pspm.ui.link import View, write_query
from pspm.ui.numbers import EntryError, parse_number
from pspm.ui.page import Json
from pspm.ui.teaching import catalogue
from pspm.ui.teaching.prose import Writer, plain, symbols
from pspm.ui.teaching.step import LETTERS, Lesson, Prediction, Question, Step
from pspm.ui.teaching.step_link import GUESS, NO_GUESS, SKIPPED, awaits_prediction, own_keys
from pspm.ui.teaching.students import STUDENT
from pspm.ui.widgets import Widget
from pspm.ui.work import TimedWork, Work

CHANGED = "The lesson has been changed since this page was loaded. Please reload it."


def sections(lesson: Lesson, name: str, number: int, view: View) -> list[Component]:
    """The prediction, and after it the other questions. A varied step first needs a number."""
    step = lesson.steps[number - 1]
    if step.preset.varied and not view[STUDENT.key]:
        return []
    writer = Writer(catalogue.terms())
    writer.write(step.text)  # the terms that it has explained are not underlined again
    place = {"lesson": name, "title": lesson.title, "step": number, "stepTitle": step.title}
    about = {
        key: place | {"id": key, "order": order, "question": plain(*each.question)}
        for order, (key, each) in enumerate(step.asked.items())
    }
    shown = []
    if step.prediction:
        shown.append(
            _prediction(step, step.prediction, about[step.id_of(step.prediction)], view, writer)
        )
    if not awaits_prediction(step, view):
        shown += [_question(step, each, about[step.id_of(each)], writer) for each in step.questions]
    return shown


def _prediction(
    step: Step, asked: Prediction, about: Json, view: View, writer: Writer
) -> Component:
    guess, body = view[GUESS.key], [html.H2("Predict"), *writer.write(asked.question)]

    def choice(number: int, kind: str, verdict: str) -> Component:
        words = writer.write([asked.options[number]], explain=False)
        return html.P([html.B(verdict), " ", *words], className=f"choice {kind}")

    if guess == NO_GUESS:
        for letter, option in zip(LETTERS, asked.options, strict=False):
            search = write_query({GUESS.key: letter} | own_keys(view))
            given = {"about": about, "answer": plain(option), "search": search}
            label = writer.write([option], explain=False)
            body.append(Widget("Choice", children=label, changes={GUESS.key: letter}, **given))
        skip = controls.button("Just show me", {GUESS.key: SKIPPED}, kind="quiet")
        return html.Section(body + [skip] * (not step.is_withheld), className="prediction open")
    chosen = asked.right if guess == SKIPPED else LETTERS.index(guess)
    if step.is_withheld:
        return html.Section([*body, choice(chosen, "given", "You said:")], className="prediction")
    body += [choice(chosen, "wrong", "You said:")] if chosen != asked.right else []
    body += [
        choice(
            asked.right, "right", "Right:" if guess == LETTERS[asked.right] else "The model says:"
        ),
        html.Div(writer.write(asked.answer), className="text"),
        controls.button("Ask again", {GUESS.key: None}, kind="quiet"),
        Widget("Reveal"),
    ]
    return html.Section(body, className="prediction")


def _question(step: Step, asked: Question, about: Json, writer: Writer) -> Component:
    words = html.Div(writer.write(asked.question), className="text")
    answer = None if step.is_withheld else writer.write(asked.answer) or None
    given: dict[str, Any] = {"about": about, "children": answer, "withheld": step.is_withheld}
    if asked.check:
        unit, tolerance = asked.check.unit, asked.check.tolerance
        heading, box = "Measure", Widget("NumberAnswer", unit=unit, tolerance=tolerance, **given)
    else:
        heading, box = "Explain", Widget("WrittenAnswer", **given)
    return html.Section([html.H2(heading), words, box], className="prediction asked")


def own_values(step: Step, view: View) -> Component:
    """What a student's number has given them."""
    if not view[STUDENT.key]:
        return html.P("This step has values of your own. Enter your number to see its questions.")
    own = (view.model.parameters[name] for name in step.preset.varied)
    values = (f"{x.symbol} = {text.amount(view.model[x.name], x.unit, 12)}" for x in own)
    return html.P(symbols(f"For you, {' and '.join(values)}."))


def checked(step: Step, view: View, work: Work, request: Json) -> Json:
    """Whether an `entry` is right, or with `reveal` what is. If that is withheld, only read it."""
    asked = step.asked.get(str(request.get("question")))
    if not (isinstance(asked, Question) and (check := asked.check)):
        raise EntryError(CHANGED)
    answer = None if request.get("reveal") else parse_number(str(request.get("entry")))
    if step.is_withheld:
        return {}
    wait_for_engine(check.view(query := step.preset.query(view)).model)
    results = check.results(query, TimedWork(work.load))
    if answer is None:
        return {"value": " or ".join(text.amount(each, check.unit) for each in results)}
    return {"right": check.accepts(answer, results)}
