"""Reading a lesson file: Markdown, with a preset and questions in each step (docs/lessons.md)."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from markdown_it.tree import SyntaxTreeNode

from pspm.models import ModelError
from pspm.models.document import Section, load
from pspm.models.encoding import tidy
from pspm.models.errors import shorten, suggest
from pspm.ui.model_link import Query
from pspm.ui.model_sources import link_text, own_model
from pspm.ui.teaching import preset as presets
from pspm.ui.teaching.checks import read_check
from pspm.ui.teaching.markup import ANSWER, EXPLAIN, MEASURE, PARTS, PREDICT, as_meant
from pspm.ui.teaching.preset import Preset
from pspm.ui.teaching.prose import Blocks, mark_of, parse, plain
from pspm.ui.teaching.step import LETTERS, Lesson, Prediction, Question, Step

T = TypeVar("T")

#: The marks of the blocks that are shown. Any other must be known, so that a slip is noticed.
_SHOWN = ("text", "python", "r", "model")
_BOX = re.compile(r"\[([ xX])\]\s+")
_LIKE_AN_ANSWER = re.compile(r"\W*(answers?|solutions?)\s*(:|\W*$)|\[x\]", re.IGNORECASE)


class _Part(NamedTuple):
    """A question below its heading, and the `answer` that follows it, if any."""

    name: str
    heading: SyntaxTreeNode
    blocks: Blocks
    answer: Blocks | None = None


def read_lesson(text: str) -> Lesson:
    """Raises ModelError, with the line of the first mistake."""
    blocks = parse(as_meant(text))
    if not blocks or blocks[0].tag != "h1" or not plain(blocks[0]):
        line = _line(blocks[0]) if blocks else 1
        raise ModelError("a lesson begins with its title, as in: # Two futures", line=line)
    for block in blocks[1:]:
        if block.tag == "h1":
            raise ModelError("a lesson has one title; a step begins with ##", line=_line(block))
    head, steps = _split(blocks[1:], "h2")
    if not steps:
        raise ModelError("the lesson has no step; each begins with ## and a title", line=1)
    fence, summary = _taken(head, "a lesson has one such block", "lesson")
    for block in summary:
        if _is_hidden(block) or block.tag == "h3":
            raise ModelError("this belongs in a step, below a ## title", line=_line(block))
    withholds = bool(fence and _read_toml(fence, _withholds))
    return Lesson(plain(blocks[0]), summary, tuple(_step(*each, withholds) for each in steps))


def _withholds(section: Section) -> bool:
    section.allow("answers")
    return section.choice("answers", ("shown", "withheld"), "shown") == "withheld"


def _line(block: SyntaxTreeNode) -> int:
    return block.map[0] + 1 if block.map else 1


def _split(blocks: Blocks, tag: str) -> tuple[Blocks, list[tuple[SyntaxTreeNode, Blocks]]]:
    """What comes before the first such heading, and each heading with what follows it."""
    starts = [i for i, block in enumerate(blocks) if block.tag == tag]
    ends = [*starts, len(blocks)]
    return blocks[: ends[0]], [
        (blocks[start], blocks[start + 1 : end])
        for start, end in zip(starts, ends[1:], strict=True)
    ]


def _is_hidden(block: SyntaxTreeNode) -> bool:
    return block.type == "fence" and mark_of(block) not in _SHOWN


def _taken(blocks: Blocks, rule: str, *marks: str) -> tuple[SyntaxTreeNode | None, Blocks]:
    """The fenced block with one of these marks, and the other blocks."""
    fences = [block for block in blocks if mark_of(block) in marks]
    if len(fences) > 1:
        raise ModelError(f"{rule}, and this is a second", line=_line(fences[1]))
    return next(iter(fences), None), [block for block in blocks if block not in fences]


def _content(fence: SyntaxTreeNode) -> str:
    assert fence.map
    if "```" in fence.content or fence.map[1] - _line(fence) == fence.content.count("\n"):
        name = "preset" if mark_of(fence) in ("preset", "toml") else "block"
        raise ModelError(f"this {name} is not closed; end it with a line of ```", line=_line(fence))
    return str(fence.content)


def _read_toml(fence: SyntaxTreeNode, read: Callable[[Section], T]) -> T:
    try:
        # Blank lines in place of the text above give every key its line in the whole file.
        return read(load("\n" * _line(fence) + tidy(_content(fence))))
    except ModelError as error:
        raise ModelError(error.reason, error.field, error.line or _line(fence)) from None


def _model_in(blocks: Blocks) -> Query:
    """The key of a link that carries the model file among these blocks, if there is one."""
    if not (fence := _taken(blocks, "there can be one model here", "model")[0]):
        return {}
    text = _content(fence)
    try:
        return {"model": link_text(own_model(text))}
    except ModelError as error:
        raise ModelError(error.reason, error.field, _line(fence) + (error.line or 0)) from None


def _step(heading: SyntaxTreeNode, blocks: Blocks, withholds: bool) -> Step:
    if not plain(heading):
        raise ModelError("a step needs a title after its ##", line=_line(heading))
    fence, blocks = _taken(blocks, "a step has one preset", "preset", "toml")
    for block in filter(None, [fence, *filter(_is_hidden, blocks)]):
        if mark_of(block) not in ("preset", "toml", "check"):
            reason = "mark this block as ```preset or ```check, or as ```text to show it as it is"
            own = "this belongs above the first step" if mark_of(block) == "lesson" else reason
            raise ModelError(own, line=_line(block))
        _content(block)  # first, since a block that is never closed swallows the parts below it
    text, headed = _split(blocks, "h3")
    parts, model = _parts(headed), _model_in(text)
    predictions = [part for part in parts if part.name == PREDICT]
    if len(predictions) > 1:
        raise ModelError(f"a step has one ### {PREDICT}", line=_line(predictions[1].heading))

    def read_preset(section: Section) -> Preset:
        section.allow(*presets.KEYS, "then", "vary")
        measures = any(part.name == MEASURE for part in parts)
        return presets.read_preset(section, bool(predictions), model, needs_plots=not measures)

    preset = _read_toml(fence, read_preset) if fence else Preset(model)
    prediction = _prediction(predictions[0]) if predictions else None
    questions = tuple(_question(part, preset) for part in parts if part.name != PREDICT)
    step = Step(plain(heading), text, preset, prediction, questions, withholds)
    if len(step.asked) < len(parts):
        raise ModelError("this step asks the same question twice", line=_line(heading))
    _refuse_strays(step)
    return step


def _parts(headed: Sequence[tuple[SyntaxTreeNode, Blocks]]) -> list[_Part]:
    parts: list[_Part] = []
    names = [plain(heading).rstrip(": ").capitalize() for heading, _ in headed]
    if names == [ANSWER, PREDICT]:  # either order will do for a prediction alone
        headed, names = headed[::-1], names[::-1]
    for name, (heading, blocks) in zip(names, headed, strict=True):
        if name not in PARTS:
            reason = f"{shorten(plain(heading))} is not a part of a step; {suggest(name, PARTS)}"
            raise ModelError(reason, line=_line(heading))
        if name != ANSWER:
            parts.append(_Part(name, heading, blocks))
        elif not parts:
            reason = f"an answer follows its question, and ### {PREDICT}, ### {MEASURE} or "
            raise ModelError(f"{reason}### {EXPLAIN} is missing", line=_line(heading))
        elif parts[-1].answer is not None:
            raise ModelError(f"a question has one ### {ANSWER}", line=_line(heading))
        else:
            parts[-1] = parts[-1]._replace(answer=blocks)
    return parts


def _question(part: _Part, preset: Preset) -> Question:
    fence, blocks = _taken(part.blocks, "a question has one check", "check")
    answer = part.answer or ()
    if not plain(*blocks):
        raise ModelError(f"write the question below ### {part.name}", line=_line(part.heading))
    if part.name == EXPLAIN:
        return Question(part.blocks, answer)
    if not fence:
        reason = f"### {MEASURE} needs a ```check block, which says what the number is"
        raise ModelError(reason, line=_line(part.heading))
    model = _model_in(answer)
    return Question(
        blocks, answer, _read_toml(fence, lambda x: read_check(x, preset.values, model))
    )


def _refuse_strays(step: Step) -> None:
    """Whatever would show by a slip: a check out of its place, or an answer that is withheld."""
    asked = step.asked.values()
    shown = [node for blocks in (step.text, *(x.question for x in asked)) for node in blocks]
    for block in (*shown, *(block for each in asked for block in each.answer)):
        if mark_of(block) == "check":
            raise ModelError(f"a check belongs below ### {MEASURE}", line=_line(block))
    for node in (node for block in shown for node in block.walk()) if step.withholds else ():
        if mark_of(node) == "check" or (
            node.type == "inline" and _LIKE_AN_ANSWER.match(plain(node))
        ):
            reason = f"this looks like an answer, and would be shown; put it below ### {ANSWER}"
            raise ModelError(reason, line=_line(node))


def _prediction(part: _Part) -> Prediction:
    _, heading, blocks, answer = part
    if answer is None:
        reason = f"a prediction needs ### {PREDICT} and ### {ANSWER}, and ### {ANSWER} is missing"
        raise ModelError(reason, line=_line(heading))
    if len(blocks) < 2 or blocks[-1].tag not in ("ul", "ol"):
        reason = "a prediction is a question, and then a list of choices such as: - [ ] It rises"
        raise ModelError(reason, line=_line(heading))
    items: Sequence[SyntaxTreeNode] = blocks[-1].children
    options, right = [], []
    for number, item in enumerate(items):
        inline = item.children[0].children[0] if _is_one_paragraph(item) else None
        start = inline.children[0].token if inline and inline.children else None
        box = _BOX.match(start.content) if start else None
        if not (inline and start and box):
            reason = "a choice is one line that begins with [ ], or with [x] if it is right"
            raise ModelError(reason, line=_line(item))
        start.content = start.content[box.end() :]
        options.append(inline)
        right += [number] if box[1] != " " else []
    if not 2 <= len(options) <= len(LETTERS):
        raise ModelError(f"give from 2 to {len(LETTERS)} choices", line=_line(items[0]))
    if len(right) != 1:
        at = items[right[1] if right else 0]
        raise ModelError("mark exactly one choice as right, with [x]", line=_line(at))
    return Prediction(blocks[:-1], tuple(options), right[0], answer)


def _is_one_paragraph(item: SyntaxTreeNode) -> bool:
    return [child.type for child in item.children] == ["paragraph"]
