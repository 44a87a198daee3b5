from dataclasses import replace

import pytest

import pspm
from pspm.compute import LimitError, cache, cached, limits
from pspm.compute.config import Settings
from pspm.compute.load_control import LoadControl
from pspm.models import one_consumer_names


@pytest.fixture
def limit(monkeypatch):
    def set_limits(**values):
        for module in (limits, cache):
            monkeypatch.setattr(module, "settings", lambda: replace(Settings(), **values))

    return set_limits


def never(model, **_):
    raise AssertionError("a refused call must not be started")


def endless(model, progress):
    while True:
        progress(0.5)


@pytest.mark.parametrize("name", one_consumer_names())
def test_the_limits_are_above_real_use(name):
    model = pspm.model(name)
    sliders = {key: each.high for key, each in model.parameters.items() if each.integer}
    length = 1e5 if name in ("daphnia", "maturation-delay") else 20 * limits.default_length(model)
    limits.enforce(model.replace(**sliders), {"t_end": length, "accuracy": "fine"})


def test_a_run_that_is_too_long_or_too_slow_is_refused_at_once(limit):
    with pytest.raises(LimitError, match="up to t = 400000"):
        cached(LoadControl(), never, pspm.model("daphnia"), t_end=1e9)
    limit(max_job_seconds=0.01)
    with pytest.raises(LimitError, match="would take about"):
        cached(LoadControl(), never, pspm.model("daphnia"), t_end=3e5, accuracy="fine")


def test_too_many_stages_are_refused_at_once():
    with pytest.raises(LimitError, match="at most 200 stages"):
        cached(LoadControl(), never, pspm.model("stage-biomass", juvenile_stages=900))


def test_a_call_in_an_ordinary_callback_has_a_deadline(limit):
    limit(max_request_seconds=0.05)
    with pytest.raises(LimitError, match=r"0\.05 s"):
        cached(LoadControl(), endless, pspm.model("daphnia"))
