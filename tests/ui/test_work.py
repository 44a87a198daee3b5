import pytest

import pspm
from pspm.compute import WouldWait
from pspm.ui.work import Work
from tests.compute.loads import backlogged, idle
from tests.compute.peeking import peek

MODEL = pspm.model("daphnia")


def halfway(model, name, progress):
    progress(0.5)
    return name


def test_a_usual_request_gives_up_once_its_budget_is_spent():
    load = idle(budget_seconds=-1)
    with pytest.raises(WouldWait):
        Work(load)(halfway, MODEL, name="late")
    assert Work(load, patient=True)(halfway, MODEL, name="late") == "late"
    assert Work(load)(halfway, MODEL, name="late") == "late"  # from the cache


def test_a_quick_request_has_no_budget():
    assert Work(idle(budget_seconds=-1))(halfway, MODEL, "quick", name="quick") == "quick"


def test_in_a_backlog_a_draftable_request_takes_only_what_is_cached():
    with backlogged(idle()) as load:
        with pytest.raises(WouldWait):
            Work(load)(halfway, MODEL, "draftable", name="draftable")
        assert Work(load)(halfway, MODEL, name="draftable") == "draftable"
        assert Work(load)(halfway, MODEL, "draftable", name="draftable") == "draftable"


def test_a_value_that_a_slider_passes_through_is_not_stored():
    assert Work(idle())(halfway, MODEL, "transient", name="passing") == "passing"
    assert peek(halfway, MODEL, name="passing") is None


def test_a_cached_none_needs_no_job():
    with pytest.raises(WouldWait):
        Work(idle())(halfway, MODEL, "slow", name=None)
    assert Work(idle(), patient=True)(halfway, MODEL, "slow", name=None) is None
    assert Work(idle())(halfway, MODEL, "slow", name=None) is None


def test_the_released_spellings_keep_their_meaning():
    usual, spent = Work(idle()), Work(idle(budget_seconds=-1))
    with pytest.raises(WouldWait):
        spent.attempt(halfway, MODEL, name="released")
    with pytest.raises(WouldWait):
        usual.slow(halfway, MODEL, name="released")
    assert spent.quick(halfway, MODEL, name="released") == "released"
    assert usual.slow(halfway, MODEL, name="released") == "released"
    assert usual.attempt(halfway, MODEL, name="attempted") == "attempted"
