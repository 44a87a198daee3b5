"""The protocol between a page and the browser, without a browser."""

import pytest
from dash.exceptions import PreventUpdate

from pspm.compute.load_control import LoadControl, WouldWait
from pspm.models import ModelError
from pspm.ui import settings
from pspm.ui.numbers import EntryError
from pspm.ui.page import Page
from tests.compute.loads import busy


def doubled(model, factor=2):
    return factor * model["mu"]


@pytest.fixture(scope="module")
def page():
    page = Page(
        "trial",
        [settings.choice("part-mood", ("well", "refusing", "broken"))],
        preset=lambda path: {"mu": "0.2"} if path == "/lesson" else {},
    )

    @page.part(lambda view: view.model["mu"])
    def quick(view, work):
        return {"out": {"children": work(doubled, view.model, "quick")}}

    @page.part(lambda view: view.model["X_max"], ["plot"], background=True)
    def slow(view, work):
        return {"plot": {"figure": work(doubled, view.model, "slow", factor=3)}}

    @page.part(lambda view: view["part-mood"])
    def moody(view, work):
        if view["part-mood"] == "refusing":
            raise ModelError("nobody matures")
        return {"mood": {"children": 1 / (view["part-mood"] == "well")}}

    @page.action
    def halve(view, name):
        if name not in view.model.parameters:
            raise EntryError("No such thing.")
        return {name: str(view.model[name] / 2)}

    return page


@pytest.fixture(scope="module")
def thrifty():
    """A page that leaves out its lower plot if it may, and has only a draft ready above μ = 0.3."""
    page = Page("thrifty")

    @page.part(lambda view: (view.model["mu"], "lower" in view.hidden), ["upper", "lower"])
    def both(view, work):
        if view.model["mu"] > 0.3:
            raise WouldWait({"upper": {"figure": "draft"}})
        return {plot: {"figure": plot} for plot in {"upper", "lower"} - view.hidden}

    return page


def ask(page, load=None, **request):
    usual = {"search": "", "path": "/", "action": "", "argument": "", "changes": {}, "shown": {}}
    return page.answer(usual | {"serial": 1} | request, load or LoadControl())


def test_only_the_parts_that_changed_are_drawn_again(page):
    shown = {name: part["stamp"] for name, part in ask(page)["parts"].items()}
    assert ask(page, shown=shown)["parts"] == {}
    answer = ask(page, shown=shown, changes={"mu": "0,25"})
    assert answer["search"] == "?model=daphnia&mu=0.25"
    assert list(answer["parts"]) == ["quick"]
    assert answer["parts"]["quick"]["updates"] == {"out": {"children": 0.5}}


def test_slow_work_asks_for_a_job_until_its_result_is_cached(page):
    assert ask(page, search="?mu=0.5")["parts"]["slow"]["job"]["search"].endswith("mu=0.5")
    page.warm_up(LoadControl())
    assert ask(page)["parts"]["slow"]["updates"] == {"plot": {"figure": 3 * 0.055}}


def test_a_plot_out_of_sight_is_postponed_and_a_full_drawing_is_never_given_up_for_less(thrifty):
    lesser = ask(thrifty, hidden=["lower"])["parts"]["both"]
    assert (list(lesser["updates"]), lesser["postponed"]) == (["upper"], ["lower"])
    full = ask(thrifty, shown={"both": lesser["stamp"]})["parts"]["both"]
    assert "lower" in full["updates"]
    assert "postponed" not in full
    assert ask(thrifty, shown={"both": full["stamp"]}, hidden=["lower"])["parts"] == {}


@pytest.mark.parametrize("is_busy", [False, True])
def test_a_draft_comes_with_its_job_which_spares_hidden_plots_only_under_load(thrifty, is_busy):
    answer = ask(thrifty, busy() if is_busy else None, search="?mu=0.4", hidden=["lower"])
    assert answer["throttled"] == is_busy
    part = answer["parts"]["both"]
    assert (part["updates"], part["postponed"]) == ({"upper": {"figure": "draft"}}, ["lower"])
    assert part["job"].get("hidden") == (["lower"] if is_busy else None)
    assert part["job"]["can_wait"]
    in_sight = ask(thrifty, search="?mu=0.4", shown={"both": part["stamp"]})
    assert ("both" in in_sight["parts"]) == is_busy


def test_a_failing_part_says_so_and_spares_the_others(page, caplog):
    parts = ask(page, search="?part-mood=refusing")["parts"]
    assert parts["moody"]["error"] == "Nobody matures."
    parts = ask(page, search="?part-mood=broken")["parts"]
    assert "division" not in parts["moody"]["error"]
    assert "ZeroDivisionError" in caplog.text
    assert "updates" in parts["quick"]


def test_an_action_changes_the_link_or_leaves_a_notice(page):
    assert ask(page, action="halve", argument="X_max")["search"].endswith("X_max=1e5")
    refused = ask(page, search="?mu=0.1", action="halve", argument="z")
    assert (refused["notices"], refused["texts"]["mu"]) == (["No such thing."], "0.1")


def test_the_navigation_carries_the_model_but_not_the_settings(page):
    assert ask(page, search="?mu=0.1&part-mood=refusing")["carry"] == "?model=daphnia&mu=0.1"


def test_a_preset_takes_the_place_of_the_defaults(page):
    first = ask(page, path="/lesson")
    assert (first["search"], first["texts"]["mu"]) == ("", "0.2")
    assert ask(page, path="/lesson", changes={"mu": "0.055"})["search"] == "?mu=0.055"


@pytest.mark.parametrize(
    "fault", [{"search": 1}, {"changes": {"mu": 1}}, {"shown": []}, {"hidden": [[]]}]
)
def test_a_malformed_request_is_ignored(page, fault):
    with pytest.raises(PreventUpdate):
        ask(page, **fault)
