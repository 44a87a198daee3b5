"""The link of a step or a figure: the prediction, the student's number and any slider moved."""

from dataclasses import replace

from pspm.ui import settings
from pspm.ui.link import View, change_view, parse_query, write_query
from pspm.ui.model_link import Query
from pspm.ui.numbers import quoted
from pspm.ui.teaching import sliders
from pspm.ui.teaching.step import LETTERS, Step
from pspm.ui.teaching.students import STUDENT, values_for
from pspm.ui.teaching.views import resolve

NO_GUESS, SKIPPED = "none", "skip"
GUESS = settings.choice("my-guess", (NO_GUESS, *LETTERS, SKIPPED), follows=())
SETTINGS = (*sliders.SETTINGS, GUESS, STUDENT)
_LISTED_KEYS = 4


def own_keys(view: View) -> Query:
    """Those that say who looks at the step, and how far they have come."""
    return {key: view.query[key] for key in (GUESS.key, STUDENT.key) if key in view.query}


def awaits_prediction(step: Step, view: View) -> bool:
    return step.prediction is not None and view[GUESS.key] == NO_GUESS


def untouched(step: Step, path: str, own: Query) -> tuple[View, dict[str, str]]:
    """The view before any slider is moved, given its `own_keys`, and why any of them is refused."""
    preset = step.preset
    values = preset.values | (preset.then if GUESS.key in own else {}) | own
    view, refused = resolve(values, SETTINGS)
    if varied := values_for(view[STUDENT.key], preset.varied, view.model):
        view, refused = resolve(values | varied, SETTINGS)
    return replace(view, path=path), refused


def view_of(step: Step, search: str, path: str) -> tuple[View, list[str]]:
    query, own = parse_query(search), Query()
    if step.prediction:
        guesses = [*LETTERS[: len(step.prediction.options)], *[SKIPPED] * (not step.is_withheld)]
        own |= {GUESS.key: query.pop(GUESS.key)} if query.get(GUESS.key) in guesses else {}
    if step.preset.varied and STUDENT.key in query:
        own[STUDENT.key] = query.pop(STUDENT.key)
    moved = {key: query.pop(key) for key in step.preset.keys if key in query}
    start, unused = untouched(step, path, own)
    view, refused = change_view(start, moved, SETTINGS)
    notices = [
        f"The link’s value for {key} was not used, so it has its preset value. {reason}"
        for key, reason in (unused | refused).items()
    ]
    if query:
        names = ", ".join(map(quoted, list(query)[:_LISTED_KEYS]))
        notices.append(f"The link sets {names}, which this page does not use.")
    return view, notices


def search_of(step: Step, view: View) -> str:
    texts, usual = view.all_texts, untouched(step, view.path, own_keys(view))[0].all_texts
    moved = {key: texts[key] for key in step.preset.keys if texts.get(key) != usual.get(key)}
    return write_query(own_keys(view) | moved)
