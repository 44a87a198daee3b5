"""A community's keys in a link: its equilibrium, how that follows a slider, and its starts."""

import numpy as np
import pytest

import pspm
from pspm.compute.load_control import LoadControl
from pspm.models.catalogue import templates
from pspm.ui import pins, run_view, verdict
from pspm.ui.community import equilibria, plots, starts
from pspm.ui.link import change_view, parse_query, read_view, write_query
from pspm.ui.model_menu import model_menu
from pspm.ui.model_sources import link_text, own_model
from pspm.ui.work import Work

WORK = Work(LoadControl(), patient=True)
SETTINGS = (*pins.PINNED_SETTINGS, pins.PINS, plots.OUTPUT_SETTINGS, plots.population_setting)
BISTABLE = "?model=tritrophic&mu_b=0.022&delta=0.03&run-length=10000"


def read(search):
    view, notices = read_view(parse_query(search), SETTINGS)
    assert notices == []
    return view


def change(view, *steps):
    """After each step the link is read again, as the server does."""
    for changes in steps:
        view, messages = change_view(view, changes, SETTINGS, WORK)
        assert messages == {}
        view = read(write_query(view.query))
    return view


def steady(view):
    return equilibria.stability_of(view, WORK).equilibrium


def run_of(view):
    return run_view.run_of(view, WORK, detail=False)


def test_perch_collapse_and_return_only_once_they_can_invade():
    view = read(BISTABLE)
    perch = steady(view)["P"]
    view = change(view, {"delta": "0.034"}, {"delta": "0.04"})
    run = run_of(view)
    assert (run["P"][0], run.extinct) == (pytest.approx(perch), {"P"})
    assert verdict.outcome(run) == "The run comes to rest. It loses perch."

    view = change(view, {"delta": "0.03"})
    assert (steady(view).present, run_of(view).absent) == ({"roach"}, {"P"})
    assert "perch cannot invade" in verdict.linear(equilibria.stability_of(view, WORK))
    view = change(view, {"delta": "0.026"}, {"delta": "0.03"})
    assert view.query == read(BISTABLE).query


def test_added_invaders_are_seen_to_fail_and_to_succeed():
    view = read(BISTABLE + "&at-equilibrium=roach&run-few=P")
    assert run_of(view).extinct == {"P"}
    run = run_of(view := change(view, {"delta": "0.024"}))
    assert steady(view).present == {"roach"}
    assert 0 < 100 * run["P"][0] < run["P"][-1]


def test_a_few_are_put_back_where_a_run_has_lost_them():
    view = change(read(BISTABLE), {"delta": "0.04"})
    (button,) = starts.invitations(view, ended := run_of(view), "equilibrium")
    run = run_of(change(view, run_view.continue_with_few(view, button.argument)))
    assert run["R"][0] == pytest.approx(ended["R"][-1])
    assert run["P"][0] > 1e6 * ended["P"][-1]


def test_each_of_two_stable_states_is_followed_to_its_own_fold():
    usual = read("?model=niche-shift&R1_max=2")
    stable = (x.name for x in equilibria.found_for(usual, WORK).listed if x.stability == "stable")
    low, high = (change(usual, {"at-equilibrium": equilibria.write_name(x)}) for x in stable)
    for view in (low, high):
        moved = steady(change(view, {"R1_max": "1.9"}))
        assert moved["biomass"] == pytest.approx(steady(view)["biomass"], rel=0.1)
        assert run_of(view)["adults"][-1] == pytest.approx(steady(view)["adults"], rel=0.01)
    ends = [
        sorted(steady(change(view, {"R1_max": far}, {"R1_max": "2"}))["adults"] for far in "13")
        for view in (low, high)
    ]
    assert ends[0] == ends[1] == sorted(steady(view)["adults"] for view in (low, high))


def test_a_start_at_chosen_levels_takes_the_rest_from_the_equilibrium():
    view = read("?model=food-chain&run-start=point&run-length=50")
    x, *rest = (each.name for each in view.model.system.variables)
    run = run_of(change(view, {f"start-{x}": "0.5"}))
    assert [run[k][0] for k in (x, *rest)] == pytest.approx([0.5, *(steady(view)[k] for k in rest)])


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("at-equilibrium", "pike.2", "“pike” is not one of P, roach"),
        ("run-few", "R", "“R” is not one of P, roach"),
        ("start-P", "-1", "cannot start below zero"),
        ("run-from", "model:daphnia", "same model"),
        ("series-outputs", "R,pike", "“pike” is not one of"),
        ("series-outputs", ",".join(pspm.model("tritrophic").outputs), "room for 8 panels"),
        ("shown-population", "P", "“P” is not one of roach"),
    ],
)
def test_a_bad_value_is_named_and_the_rest_applies(key, text, words):
    view, (notice,) = read_view({"model": "tritrophic", "delta": "0.02", key: text}, SETTINGS)
    assert words in notice
    assert view.query == {"model": "tritrophic", "delta": "0.02"}


def test_one_consumer_has_none_of_these_keys():
    view = change(read(BISTABLE + "&at-equilibrium=roach&run-few=P"), {"model": "daphnia"})
    assert view.query == {"model": "daphnia"}
    assert equilibria.AT not in view.all_texts


def test_a_pin_keeps_its_equilibrium_and_is_named_by_it():
    view = read(BISTABLE + "&at-equilibrium=roach")
    view = change(view, pins.pin(view), {"at-equilibrium": ""})
    assert pins.labels(view) == ["Now: usual equilibrium", "with roach"]
    assert not np.any(run_of(view[pins.PINS.key][0])["P"])


def test_the_menu_has_every_model_once_with_a_line():
    own = own_model(templates()[-1].replace("format = 2", 'format = 2\nabout = "Mine. More."'))
    groups = dict(model_menu(own).options)
    links = [link for models in groups.values() for link, _ in models]
    assert sorted(links) == sorted([link_text(own), *pspm.model_names()])
    assert all(" – " in words for models in groups.values() for _, words in models)
    assert groups["Your own file"] == [(link_text(own), f"{own.title} (own file) – Mine")]
