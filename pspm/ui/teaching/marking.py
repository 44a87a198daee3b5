"""Marking answer sheets. Each answer is checked anew at its link, whatever the sheet says of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pspm.compute.load_control import LoadControl
from pspm.files.counts.sheets import MAX_BYTES, sheets_of
from pspm.models import ModelError
from pspm.numerics.core.result import Result, Table
from pspm.ui.link import View
from pspm.ui.numbers import EntryError, parse_number, sentence
from pspm.ui.teaching import catalogue, frames
from pspm.ui.teaching.folder import head
from pspm.ui.teaching.prose import plain
from pspm.ui.teaching.step import Prediction, Question, Step
from pspm.ui.teaching.step_link import view_of
from pspm.ui.teaching.students import STUDENT
from pspm.ui.work import Work

MARKS = RIGHT, WRONG, TO_READ, UNDECIDED = "right", "wrong", "to read", "undecided"
#: Those that assets/answers.js writes, and that marking needs.
_COLUMNS = ("student", "lesson", "step", "question", "answer", "link", "id")


class Mark(NamedTuple):
    """`expected` is the right answer, or else why there is none."""

    sheet: str
    student: str
    lesson: str
    step: str
    question: str
    answer: str
    mark: str
    expected: str
    link: str


@dataclass(frozen=True)
class MarkBook(Result):
    marks: Sequence[Mark]

    def table(self) -> Table:
        return dict(zip(Mark._fields, zip(*self.marks, strict=True), strict=True))


def marked(paths: Sequence[Path]) -> tuple[list[Mark], list[str]]:
    """The marks of these sheets and of those in these folders, and why any could not be read."""
    marks, unread, work = [], [], Work(LoadControl(), patient=True)
    for name, path in _files(paths):
        try:
            marks += [_mark(name, row, work) for row in _rows(path)]
        except (ModelError, OSError) as error:
            unread.append(f"{name} is left out: {getattr(error, 'strerror', None) or error}")
    return marks, unread


def _files(paths: Sequence[Path]) -> Iterator[tuple[str, Path]]:
    """With subfolders, since course sites give each student one."""
    for path in paths:
        if not path.is_dir():
            yield str(path), path
        for inner in sorted(path.rglob("[!.~]*")):
            if inner.is_file():
                yield inner.relative_to(path).as_posix(), inner


def _rows(path: Path) -> list[dict[str, str]]:
    for sheet in sheets_of(head(path, MAX_BYTES)):
        rows = [[_typed(cell) for cell in row] for row in sheet.rows]
        for at, row in enumerate(rows):
            if set(_COLUMNS) <= set(names := [name.strip().lower() for name in row]):
                if at + 1 == len(rows):
                    raise ModelError("it has no answers")
                blank = dict.fromkeys(_COLUMNS, "")
                return [blank | dict(zip(names, each, strict=False)) for each in rows[at + 1 :]]
    raise ModelError(f"it is not an answer sheet, which has the columns {', '.join(_COLUMNS)}")


def _typed(cell: object) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _mark(sheet: str, row: Mapping[str, str], work: Work) -> Mark:
    student = row["student"].upper()
    try:
        step, view = _view_at(row["link"], row["id"])
        student = view[STUDENT.key] or student  # the one whose values the answer is for
        mark, expected = _judged(step, step.asked[row["id"]], row["answer"], view, work)
    except (EntryError, ModelError) as error:
        mark, expected = UNDECIDED, sentence(error)
    own = {name: row[name] for name in ("lesson", "step", "question", "answer", "link")}
    return Mark(sheet, student, mark=mark, expected=expected, **own)


def _view_at(link: str, question: str) -> tuple[Step, View]:
    """The step is the one that has the question now, since steps may have been added."""
    path, _, search = link.replace("#?", "?", 1).partition("?")
    names = frames.names_in(path.rpartition("/lessons/")[2])
    if not (entry := catalogue.lesson(names[0]) if names else None):
        raise EntryError("The link names no lesson that is here. Give its folder with --lessons.")
    if not entry.content:
        raise EntryError(f"{entry.file}, {entry.mistake}")
    numbered = catalogue.located(names)
    steps = [*([numbered[0].steps[numbered[1] - 1]] if numbered else []), *entry.content.steps]
    if not (step := next((each for each in steps if question in each.asked), None)):
        raise EntryError("The lesson no longer has this question.")
    view, notices = view_of(step, search, path)
    if notices or (step.preset.varied and not view[STUDENT.key]):
        raise EntryError(notices[0] if notices else "The link has no student number.")
    return step, view


def _judged(
    step: Step, asked: Prediction | Question, answer: str, view: View, work: Work
) -> tuple[str, str]:
    if isinstance(asked, Prediction):
        right = plain(asked.options[asked.right])
        return RIGHT if answer == right else WRONG, right
    if not asked.check:
        return TO_READ, plain(*asked.answer)
    results = asked.check.results(step.preset.query(view), work)
    expected = " or ".join(f"{each:.6g}" for each in results)
    try:
        return RIGHT if asked.check.accepts(parse_number(answer), results) else WRONG, expected
    except EntryError:  # such as "about 32 days"
        return TO_READ, expected
