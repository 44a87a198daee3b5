"""A program written against a release keeps working, and what it stored still opens.

Each folder here is the record of one release. A record never changes: add to the interface freely.
"""

import copy
import dataclasses
import json
from pathlib import Path

import pytest

import pspm
from pspm.compute import settings
from pspm.ui.teaching import catalogue
from pspm.ui.teaching.prose import plain
from tests.releases import interface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
FIRST = Path(__file__).parent / "e826165"


def stored(release, name):
    return json.loads((release / name).read_text("utf-8"))


def breaks(then, now):
    """What a program written against `then` would miss `now`."""
    found = []
    for part in then.keys() - {"shown"}:
        for name, old in then[part].items():
            new = now[part].get(name)
            if new is None:
                kept = False
            elif part == "calls":  # a further argument comes last, and has a default
                kept = new[: len(old)] == old and all("=" in each for each in new[len(old) :])
            elif part == "columns":  # scripts read columns by position too
                kept = new[: len(old)] == old
            else:  # an attribute that was None in one answer need not be in the same answer now
                kept = set(old) - {"none"} <= set(new)
            found += [] if kept else [f"{part}: {name} was {old}, and is {new}"]
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_interface_and_the_links_of_a_release_still_hold(release):
    then = stored(release, "interface.json")
    assert breaks(then, interface.describe(release, set(then["shown"]["names"]))) == []


@pytest.mark.parametrize(
    ("part", "name", "change"),
    [
        ("calls", "simulate", lambda old: old[::-1]),
        ("calls", "simulate", lambda old: [*old, "positional_or_keyword events"]),
        ("attributes", "stability.roots", lambda old: ["sequence"]),
        ("attributes", "simulate.error", lambda old: None),
        ("columns", "simulate", lambda old: ["new", *old]),
        ("json", "stability daphnia", lambda old: old[1:]),
        ("flags", "branch", lambda old: old[:-1]),
        ("link keys", "/", lambda old: old[1:]),
    ],
)
def test_a_break_is_noticed(part, name, change):
    then = stored(FIRST, "interface.json")
    now = copy.deepcopy(then)
    now[part][name] = change(now[part][name])
    assert len(breaks(then, now)) == 1


@pytest.mark.parametrize("supply", ["chemostat", "logistic"])
def test_a_file_of_format_1_means_what_it_meant(supply):
    model = pspm.model(FIRST / "model.toml", resource=supply)
    found = {name: row[0] for name, row in pspm.equilibrium(model).table().items()}
    then = stored(FIRST, "equilibria.json")[supply]
    assert {name: found[name] for name in then} == pytest.approx(then, rel=1e-7)
    mu, view = model.parameters["mu"], model.view
    assert (mu.low, mu.high, mu.log, mu.unit, mu.symbol) == (0.01, 1, True, "1/d", "μ_0")
    assert (model.labels.consumer, model.source, model.start.resource) == (
        "grazers",
        "Ecology 201",
        3,
    )
    assert (view.y_range, view.t_end, view.examples[0].start) == ((1, 10), 600, "one_cohort")


@pytest.mark.parametrize("name", ["model.toml", "pulsed.toml", "stage-biomass"])
def test_a_saved_state_opens_whole_and_runs_on(name):
    saved = stored(FIRST, "states.json")[name]
    is_file = name.endswith(".toml")
    model = pspm.model(FIRST / name) if is_file else pspm.model(name, juvenile_stages=2)
    state = pspm.State.from_arrays(saved["arrays"])
    assert {key: state.to_arrays()[key].tolist() for key in saved["arrays"]} == saved["arrays"]
    after = saved["after"]
    run = pspm.simulate(model, after["t"], start=state, accuracy="fine")
    ends = run.resource[-1], run.total[-1]
    assert ends == pytest.approx((after["resource"], after["total"]), rel=1e-3)


def test_a_teachers_folder_opens_whole(monkeypatch):
    own = dataclasses.replace(settings(), lessons=FIRST / "course")
    monkeypatch.setattr(catalogue, "settings", lambda: own)
    lesson, figure = catalogue.lesson("fish-ponds"), catalogue.figure("poor-lake")
    assert (lesson.mistake, figure.mistake) == ("", "")
    first, last = lesson.content.steps
    assert (first.title, last.title, first.prediction.right) == (
        "A higher death rate",
        "Only words",
        1,
    )
    assert plain(*first.prediction.answer) == "The population has crossed a Hopf point."
    shown = first.preset.plots[0].shown(first.preset.values | first.preset.then)
    assert [(each.view.model["mu"], each.view["run-length"]) for each in shown] == [
        (0.08, 300),
        (0.055, 300),
    ]
    assert (figure.content.label, figure.content.cover) == ("Fig. 1", (1, 0))
    assert "plankton-eating fish" in catalogue.terms()
