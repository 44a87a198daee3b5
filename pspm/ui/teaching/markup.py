"""Corrects common slips in a lesson's Markdown. Every line keeps its number."""

import difflib
import re
from itertools import pairwise

from pspm.models import ModelError
from pspm.ui.teaching.prose import code_lines

PARTS = PREDICT, ANSWER, MEASURE, EXPLAIN = "Predict", "Answer", "Measure", "Explain"
_QUESTION = re.compile(rf" {{0,3}}### ?({MEASURE}|{EXPLAIN})[\s#:]*+", re.IGNORECASE)
# Where Markdown needs plain spaces, and a word processor or a held Option key leaves other ones.
_ODD_SPACE = re.compile("[\u00a0\u202f\u2009\u200b\u3000\ufeff]")
_LINE_MARKS = re.compile(rf"^(?:[#*+ \t-]|\[.\]|{_ODD_SPACE.pattern})+", re.MULTILINE)
_FRONT_MATTER = re.compile(r"\s*+(?P<mark>---|\+\+\+)[ \t]*+\n")
_TITLE = re.compile(r"^title[ \t]*+[:=][ \t]*+(\S.*)", re.MULTILINE | re.IGNORECASE)
_UNSPACED = re.compile(r" {0,3}(#{2,6})([^\s#].*)")
_HEADING = re.compile(r" {0,3}(#{1,3}) ")
_STEP = re.compile(r" {0,3}##[^#]")
_CHOICE = re.compile(r"[\s*+\-\d.)\\]*+\[[ x]\\?\]", re.IGNORECASE)
_RIGHT_CHOICE = re.compile(r"[\s*+\-\d.)\\]*+\[x\\?\]", re.IGNORECASE)
# A part's name alone on its line, as a heading of any level, in bold or with a colon.
_PART = re.compile(
    r"[\s\\#*_]*+(?:(?P<Predict>predict|prediction|question)|(?P<Answer>answer|solution))[\s#*_:]*+",
    re.IGNORECASE,
)


def as_meant(text: str) -> str:
    text = _LINE_MARKS.sub(lambda marks: _ODD_SPACE.sub(" ", marks[0]), text)
    text, title = _without_front_matter(text)
    lines, code = text.split("\n"), code_lines(text)
    prose = [number for number in range(len(lines)) if number not in code]
    _blank_comments(lines, prose)
    starts = [at for at, number in enumerate(prose) if _STEP.match(lines[number])]
    for step in (prose[start:end] for start, end in pairwise([0, *starts, len(prose)])):
        has_choices = any(_CHOICE.match(lines[number]) for number in step)
        has_check = any(code.get(number + 1) == "check" for number in step)
        for number in step:
            asks = _QUESTION.fullmatch(lines[number]) if has_check else None
            lines[number] = f"### {asks[1]}" if asks else _spaced(lines[number], has_choices)
    _mark_predictions(lines, [number for number in prose if lines[number].strip()])
    _mark_answers(lines, prose)
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    lines[first] = re.sub(r"^ {0,3}#(?=[^\s#])", "# ", lines[first])
    if title and not re.match(r" {0,3}# |.*\n=+\s*$", "\n".join(lines[first : first + 2])):
        lines[0] = f"# {title}"
    return "\n".join(lines)


def _without_front_matter(text: str) -> tuple[str, str]:
    """The text with blank lines in place of an editor's header, and the title that this gave."""
    opening = _FRONT_MATTER.match(text)
    if not opening:
        return text, ""
    mark = opening["mark"]
    closing = re.compile(rf"^(?:{re.escape(mark)}|\.\.\.)[ \t]*+$", re.MULTILINE)
    end = closing.search(text, opening.end())
    if not end:
        reason = f"the front matter that begins here is not closed; end it with a line of {mark}"
        raise ModelError(reason, line=opening[0].count("\n"))
    header, rest = text[: end.end()], text[end.end() :]
    title = _TITLE.search(header)
    words = re.sub(r"""^(["'])(.*)\1$""", r"\2", title[1].strip()) if title else ""
    return "\n" * header.count("\n") + rest, words


def _blank_comments(lines: list[str], prose: list[int]) -> None:
    """Blank each <!-- comment --> on lines of its own, as Markdown previews hide it too."""
    start = None
    for number in prose:
        line = lines[number].strip()
        if start is None and line.startswith("<!--"):
            start = number
        if start is not None and "-->" in line:
            if line.index("-->") == len(line) - len("-->"):
                lines[start : number + 1] = [""] * (number + 1 - start)
            start = None


def _spaced(line: str, has_choices: bool) -> str:
    """A heading with its space. A single # may be "#1 in the lake", and is left as it is."""
    heading = _UNSPACED.match(line)
    if not heading:
        return line
    marks, words = heading.groups()
    # Beside choices, a misspelt part has to be reported. Any other small heading is only text.
    name = words.split()[0][:20].capitalize()
    is_part = has_choices and difflib.get_close_matches(name, (PREDICT, ANSWER), cutoff=0.75)
    return f"{'####' if marks == '###' and not is_part else marks} {words}"


def _mark_predictions(lines: list[str], prose: list[int]) -> None:
    """Make headings of Predict and Answer lines around an [x] choice, or the answer would show."""
    question, has_choices, has_room = None, False, False
    for number in prose:
        part, heading = _PART.fullmatch(lines[number]), _HEADING.match(lines[number])
        name = part.lastgroup if part else None
        if name == "Answer" and question is not None and has_choices:
            lines[question], lines[number] = f"### {PREDICT}", f"### {ANSWER}"
            question, has_room = None, False
        elif name == "Predict" and has_room and (question is None or heading):
            question, has_choices = number, False
        elif heading:
            # Only a step has room for a prediction, and for one only.
            question, has_room = None, heading[1] == "##"
        elif _RIGHT_CHOICE.match(lines[number]):
            has_choices = True


def _mark_answers(lines: list[str], prose: list[int]) -> None:
    """The same for an Answer line below a question that has no choices."""
    is_open = False
    for number in prose:
        part = _PART.fullmatch(lines[number])
        if is_open and part and part.lastgroup == ANSWER:
            lines[number] = f"### {ANSWER}"
        if _HEADING.match(lines[number]):
            is_open = bool(_QUESTION.fullmatch(lines[number]))
