"""A lesson file: Markdown, with a preset and a prediction in each step (docs/teaching.md)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from markdown_it.tree import SyntaxTreeNode

from pspm.models import ModelError
from pspm.models.document import load
from pspm.models.encoding import tidy
from pspm.models.errors import shorten, suggest
from pspm.ui.teaching import preset as presets
from pspm.ui.teaching.markup import PARTS, as_meant
from pspm.ui.teaching.preset import Preset
from pspm.ui.teaching.prose import Blocks, parse, plain

# A prediction is a letter in the link.
LETTERS = "abcdef"
_BOX = re.compile(r"\[([ xX])\]\s+")


@dataclass(frozen=True)
class Prediction:
    question: Blocks
    options: tuple[SyntaxTreeNode, ...]
    right: int
    answer: Blocks


@dataclass(frozen=True)
class Step:
    title: str
    text: Blocks
    preset: Preset = field(default_factory=Preset)
    prediction: Prediction | None = None


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: Blocks
    steps: tuple[Step, ...]


def read_lesson(text: str) -> Lesson:
    """Raises ModelError, with the line of the first mistake."""
    blocks = parse(as_meant(text))
    if not blocks or blocks[0].tag != "h1" or not plain(blocks[0]):
        line = _line(blocks[0]) if blocks else 1
        raise ModelError("a lesson begins with its title, as in: # Two futures", line=line)
    for block in blocks[1:]:
        if block.tag == "h1":
            raise ModelError("a lesson has one title; a step begins with ##", line=_line(block))
    summary, steps = _split(blocks[1:], "h2")
    if not steps:
        raise ModelError("the lesson has no step; each begins with ## and a title", line=1)
    for block in summary:
        if _is_preset(block) or block.tag == "h3":
            raise ModelError("this belongs in a step, below a ## title", line=_line(block))
    return Lesson(plain(blocks[0]), summary, tuple(_step(*each) for each in steps))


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


def _is_preset(block: SyntaxTreeNode) -> bool:
    """Any fence that is not marked as something else, so that a misspelt mark is noticed."""
    return block.type == "fence" and block.info.strip().lower() not in ("text", "python", "r")


def _step(heading: SyntaxTreeNode, blocks: Blocks) -> Step:
    if not plain(heading):
        raise ModelError("a step needs a title after its ##", line=_line(heading))
    fences = [block for block in blocks if _is_preset(block)]
    if len(fences) > 1:
        raise ModelError("a step has one preset, and this is a second", line=_line(fences[1]))
    text, headed = _split([block for block in blocks if not _is_preset(block)], "h3")
    parts: dict[str, tuple[SyntaxTreeNode, Blocks]] = {}
    for part, body in headed:
        name = plain(part).rstrip(": ").capitalize()
        if name not in PARTS:
            reason = f"{shorten(plain(part))} is not a part of a step; {suggest(name, PARTS)}"
            raise ModelError(reason, line=_line(part))
        if parts.setdefault(name, (part, body))[0] is not part:
            raise ModelError(f"a step has one ### {name}", line=_line(part))
    # The preset first: a fence that is never closed swallows the parts below it.
    preset = _preset(fences[0], bool(parts)) if fences else Preset()
    for name in PARTS if parts else ():
        if name not in parts:
            reason = f"a prediction needs ### Predict and ### Answer, and ### {name} is missing"
            raise ModelError(reason, line=_line(headed[0][0]))
    prediction = _prediction(*parts["Predict"], parts["Answer"][1]) if parts else None
    return Step(plain(heading), text, preset, prediction)


def _preset(fence: SyntaxTreeNode, predicts: bool) -> Preset:
    first = _line(fence)
    if fence.info.strip().lower() not in ("preset", "toml"):
        reason = "mark this block as ```preset, or as ```text to show it as it is"
        raise ModelError(reason, line=first)
    assert fence.map
    if "```" in fence.content or fence.map[1] - first == fence.content.count("\n"):
        raise ModelError("this preset is not closed; end it with a line of ```", line=first)
    try:
        # Blank lines in place of the text above give every key its line in the whole file.
        section = load("\n" * first + tidy(fence.content))
        section.allow(*presets.KEYS, "then")
        return presets.read_preset(section, predicts)
    except ModelError as error:
        raise ModelError(error.reason, error.field, error.line or first) from None


def _prediction(heading: SyntaxTreeNode, blocks: Blocks, answer: Blocks) -> Prediction:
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
