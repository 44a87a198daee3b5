"""The gallery and the lessons are complete, and no figure or step goes without its test."""

import re
from pathlib import Path

import pytest

from pspm.ui.teaching import catalogue
from pspm.ui.teaching.preset import Preset
from pspm.ui.teaching.prose import parse
from tests.lessons.claims import Text

FIGURES = {
    "deroos-1990": range(2, 9),
    "deroos-1992": range(1, 3),
    "deroos-2008": range(1, 9),
    "diekmann-2010": range(1, 7),
    "zhang": range(1, 6),
}


def checked(fixture):
    sources = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    return {name.replace("_", "-") for name in re.findall(rf"def test_(\w+)\({fixture}\)", sources)}


def test_every_figure_of_the_papers_is_there_and_checked():
    wanted = {f"{paper}-{number}" for paper, numbers in FIGURES.items() for number in numbers}
    assert wanted <= set(catalogue.figures()) == checked("caption")
    for name, entry in catalogue.figures().items():
        paper, _, number = name.rpartition("-")
        assert (entry.content.paper, entry.content.label) == (
            catalogue.papers()[paper],
            f"Fig. {number}",
        )


def test_every_step_is_checked():
    lessons = catalogue.lessons()
    steps = {f"{name}-{k + 1}" for name, e in lessons.items() for k in range(len(e.content.steps))}
    assert len(lessons) >= 8
    assert steps == checked("step")


def test_links_between_pages_lead_somewhere():
    text = "".join(path.read_text("utf-8") for path in catalogue.BUILT_IN.glob("*.md"))
    links = re.findall(r"\]\(/(\w+)/([\w-]+)\)", text)
    assert links
    for page, name in links:
        assert name in {"figures": catalogue.figures(), "lessons": catalogue.lessons()}[page]


def test_a_wrong_or_unchecked_number_is_noticed():
    text = Text(
        Preset(), parse("It lasts 32.2 days, at 1.04×10⁵ or 10⁶, 40% of the time (Fig. 4).")
    )
    with pytest.raises(AssertionError):
        text.says("32.2 days", 32.3)
    with pytest.raises(AssertionError):
        text.says("32.3 days", 32.3)
    text.says("1.04×10⁵ or 10⁶", 104_167, 1e6)
    assert text.loose_numbers() == ["40%"]
