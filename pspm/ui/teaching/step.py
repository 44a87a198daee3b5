"""What a lesson holds: steps, each with its words, its preset and its questions."""

import hashlib
from dataclasses import dataclass, field

from markdown_it.tree import SyntaxTreeNode

from pspm.compute import settings
from pspm.ui.teaching.checks import Check
from pspm.ui.teaching.preset import Preset
from pspm.ui.teaching.prose import Blocks, plain

# A prediction is a letter in the link.
LETTERS = "abcdef"


@dataclass(frozen=True)
class Prediction:
    question: Blocks
    options: tuple[SyntaxTreeNode, ...]
    right: int
    answer: Blocks


@dataclass(frozen=True)
class Question:
    """With a `check` it asks for a number, and otherwise for a few sentences."""

    question: Blocks
    answer: Blocks
    check: Check | None = None


@dataclass(frozen=True)
class Step:
    title: str
    text: Blocks
    preset: Preset = field(default_factory=Preset)
    prediction: Prediction | None = None
    questions: tuple[Question, ...] = ()
    withholds: bool = False

    @property
    def is_withheld(self) -> bool:
        """Whether its answers stay on the server, by the wish of its file or of the host."""
        return self.withholds or not settings().answers

    @property
    def asked(self) -> dict[str, Prediction | Question]:
        """All that it asks, by `id_of`."""
        return {self.id_of(each): each for each in (self.prediction, *self.questions) if each}

    def id_of(self, asked: Prediction | Question) -> str:
        """From the words and not the place, so that a step added in class displaces no answer."""
        words = f"{self.title}\n{type(asked).__name__}\n{plain(*asked.question)}"
        return f"q{hashlib.sha256(words.encode()).hexdigest():.8}"


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: Blocks
    steps: tuple[Step, ...]

    def numbered(self, words: str = "1") -> int | None:
        """The number of a step, as an address spells it."""
        return int(words) if words in [str(k + 1) for k in range(len(self.steps))] else None
