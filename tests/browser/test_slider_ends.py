"""Every page with every model, at both ends of every slider: an answer, or a refusal in words."""

import re

import pytest

import pspm
from pspm.models import FileModel
from pspm.ui.link import write_query
from pspm.ui.numbers import write_number
from pspm.ui.page import UNEXPECTED
from pspm.ui.teaching import catalogue

pytestmark = pytest.mark.slow

# A whole diagram can take a minute, so these have a short sweep and no branches of cycles.
PAGES = {
    "/": {},
    "/individual": {},
    "/editor": {},
    "/evolution": {},
    "/bifurcation": {"diagram-parts": "sweeps", "sweep-points": "3", "sweep-accuracy": "draft"},
}
SCENES = [f"/figures/{name}" for name in catalogue.figures()] + [
    f"/lessons/{name}/{number + 1}?my-guess=skip"
    for name, entry in catalogue.lessons().items()
    for number in range(len(entry.content.steps))
]
SIGNS_OF_A_FAULT = re.compile(
    rf"\b(?:NaN|nan|inf|undefined|None(?! was)|null|Traceback)\b|{UNEXPECTED}"
)


def faults(visitor):
    words = visitor.text("main")
    hits = SIGNS_OF_A_FAULT.finditer(words)
    return [words[max(hit.start() - 60, 0) : hit.end() + 20] for hit in hits]


@pytest.mark.parametrize("name", pspm.model_names())
@pytest.mark.parametrize("path", PAGES)
def test_both_ends_of_every_parameter(visit, path, name):
    model, usual = pspm.model(name), {"model": name} | PAGES[path]
    if path == "/editor" and not isinstance(model, FileModel):
        assert "no file to edit" in visit(path + write_query(usual)).text("main")
        return
    visitor, found = visit(path + write_query(usual)), {}
    for key, parameter in model.parameters.items():
        for end in map(write_number, (parameter.low, parameter.high)):
            found[f"{key}={end}"] = faults(visitor.follow(path + write_query(usual | {key: end})))
    assert {end: words for end, words in found.items() if words} == {}


@pytest.mark.parametrize("path", SCENES)
def test_both_ends_of_every_slider_of_a_scene(visit, path):
    visitor = visit(path)
    found = {"preset": faults(visitor)}
    for number, slider in enumerate(visitor.page.get_by_role("slider").all()):
        for key in ("Home", "End"):
            slider.press(key)
            found[f"slider {number}, {key}"] = faults(visitor.settle())
    assert {end: words for end, words in found.items() if words} == {}
