import functools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pspm
from pspm.compute import cache, codec
from pspm.compute.load_control import LoadControl
from pspm.compute.stores import DiskStore, MemoryStore
from tests.compute.loads import busy
from tests.compute.peeking import peek
from tests.serving import wait_until

DAPHNIA = pspm.model("daphnia")
cached = functools.partial(cache.cached, LoadControl())
calls = []
gate = threading.Event()


def scaled(model, factor=1.0, size=3):
    calls.append(factor)
    if factor < 0:
        raise pspm.ModelError("cannot be negative", "factor")
    return np.full(size, factor * model["mu"]) if factor else None


def gated(model, progress):
    calls.append(model)
    while not gate.wait(0.005):
        progress(0.5)
    return model["mu"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    calls.clear()
    gate.clear()
    # A new handle for each use, as after a restart.
    monkeypatch.setattr(cache, "results", lambda: DiskStore(tmp_path, 2**22))
    yield tmp_path
    gate.set()


def test_a_result_is_computed_once_and_survives_a_restart():
    assert peek(scaled, DAPHNIA, factor=2, size=3) is None
    first = cached(scaled, DAPHNIA, factor=2, size=3)
    np.testing.assert_array_equal(cached(scaled, pspm.model("daphnia"), size=3, factor=2), first)
    np.testing.assert_array_equal(peek(scaled, DAPHNIA, factor=2, size=3), first)
    assert calls == [2]


def test_under_load_quick_results_are_computed_once_and_kept_off_the_disk(monkeypatch):
    load = busy(quick_result_seconds=60)
    gate.set()
    for expected in (1, 2):
        monkeypatch.setattr(cache, "_memory", MemoryStore())
        assert cache.cached(load, gated, DAPHNIA) == cache.cached(load, gated, DAPHNIA)
        assert len(calls) == expected


def test_none_is_an_answer_too():
    assert [cached(scaled, DAPHNIA, factor=0) for _ in range(2)] == [None, None]
    assert calls == [0]


def test_values_choices_text_arguments_and_source_all_enter_the_key(monkeypatch):
    cached(scaled, DAPHNIA)
    edited = pspm.models.read_model(DAPHNIA.description.text.replace("9e-6", "8e-6"), "daphnia")
    for other in (DAPHNIA.replace(l_b=0.81), DAPHNIA.replace(resource="logistic"), edited):
        assert peek(scaled, other) is None
    assert peek(scaled, DAPHNIA, factor=2) is None
    assert peek(scaled, DAPHNIA) is not None
    monkeypatch.setattr(cache, "source_digest", lambda: "the next version")
    assert peek(scaled, DAPHNIA) is None


def test_errors_are_not_cached():
    for _ in range(2):
        with pytest.raises(pspm.ModelError, match="negative"):
            cached(scaled, DAPHNIA, factor=-1)
    assert calls == [-1, -1]


def test_a_damaged_entry_is_computed_again(folder):
    right = cached(scaled, DAPHNIA, size=10_000)
    (file,) = folder.rglob("*.val")
    file.write_bytes(file.read_bytes()[:-8] + bytes(8))
    np.testing.assert_array_equal(cached(scaled, DAPHNIA, size=10_000), right)
    assert len(calls) == 2


def test_a_closure_is_refused_since_its_name_does_not_identify_it():
    with pytest.raises(TypeError, match="lambda"):
        cached(lambda model: 1, DAPHNIA)


def test_twins_wait_for_one_computation_and_can_be_cancelled_meanwhile():
    def cancel(_):
        raise InterruptedError

    waiting = threading.Event()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(cached, gated, DAPHNIA)
        wait_until(lambda: calls)
        second = pool.submit(cached, gated, DAPHNIA, progress=lambda _: waiting.set())
        with pytest.raises(InterruptedError):
            cached(gated, DAPHNIA, progress=cancel)
        wait_until(waiting.is_set)
        gate.set()
    assert (first.result(), second.result(), len(calls)) == (0.055, 0.055, 1)


@pytest.mark.parametrize("name", ["daphnia", "stage-biomass"])
@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (pspm.equilibrium, {}),
        (pspm.stability, {}),
        (pspm.region_map, {}),
        (pspm.simulate, {"t_end": 400, "detail": True, "start": pspm.Start.one_cohort()}),
    ],
)
def test_the_engines_results_come_back_whole(name, function, arguments):
    model = pspm.model(name, resource="logistic")
    fresh, stored = cached(function, model, **arguments), peek(function, model, **arguments)
    assert (type(stored), stored.model) == (type(fresh), model)
    assert stored.to_csv() == fresh.to_csv()
    assert codec.encode(stored, model) == codec.encode(fresh, model)
