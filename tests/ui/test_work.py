import pytest

import pspm
from pspm.compute import peek
from pspm.compute.crowd import Crowd
from pspm.ui import work
from pspm.ui.work import Work, WouldWait

MODEL = pspm.model("daphnia")


def halfway(model, name, progress):
    progress(0.5)
    return name


def test_an_attempt_gives_up_once_its_time_is_spent(monkeypatch):
    monkeypatch.setattr(work, "QUICK_SECONDS", -1)
    with pytest.raises(WouldWait):
        Work().attempt(halfway, MODEL, name="late")
    assert Work(patient=True).attempt(halfway, MODEL, name="late") == "late"
    assert Work().attempt(halfway, MODEL, name="late") == "late"  # from the cache


def test_while_answers_pile_up_a_hasty_attempt_takes_only_what_is_cached(monkeypatch):
    monkeypatch.setattr(Crowd, "is_waiting", True)
    with pytest.raises(WouldWait):
        Work().hasty().attempt(halfway, MODEL, name="hasty")
    assert Work().attempt(halfway, MODEL, name="hasty") == "hasty"
    assert Work().hasty().attempt(halfway, MODEL, name="hasty") == "hasty"


def test_a_value_that_a_slider_passes_through_is_not_stored():
    assert Work().fleeting(halfway, MODEL, name="passing") == "passing"
    assert peek(halfway, MODEL, name="passing") is None


def test_a_cached_none_needs_no_job():
    with pytest.raises(WouldWait):
        Work().slow(halfway, MODEL, name=None)
    assert Work(patient=True).slow(halfway, MODEL, name=None) is None
    assert Work().slow(halfway, MODEL, name=None) is None
