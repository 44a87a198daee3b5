"""A test's name says which figure or step it checks: test_zhang_4, test_two_futures_3."""

import pytest

from pspm.ui.teaching import catalogue
from pspm.ui.teaching.prose import plain
from tests.lessons.claims import Text


def _subject(request):
    return request.node.name.removeprefix("test_").replace("_", "-")


def _content(entry):
    assert entry.content, entry.mistake
    return entry.content


@pytest.fixture
def caption(request):
    figure = _content(catalogue.figure(_subject(request)))
    text = Text(figure.preset, [*figure.caption, *figure.differs])
    yield text
    assert text.loose_numbers() == []


@pytest.fixture
def step(request):
    name, _, number = _subject(request).rpartition("-")
    own = _content(catalogue.lesson(name)).steps[int(number) - 1]
    guess, asked = own.prediction, own.asked.values()
    blocks = [*own.text, *(block for each in asked for block in (*each.question, *each.answer))]
    options = guess.options if guess else ()
    text = Text(own.preset, [*blocks, *options], plain(options[guess.right]) if guess else "")
    text.questions = own.questions
    yield text
    assert text.loose_numbers() == []
