"""Splitting work, with helpers that act inside the owner's call to wake them."""

from functools import partial

import pytest

import pspm
from pspm.compute import parts
from pspm.compute.parts import Parts
from pspm.compute.stores import MemoryStore, UnreachableError
from pspm.numerics.core.parallel import spreader

MODELS = [
    pspm.model("daphnia", resource="logistic"),
    pspm.model("unstructured", mu=0.1),
]


@pytest.fixture(autouse=True)
def patient_helpers(monkeypatch):
    """Here the owner cannot give signs of life while a helper works, or compiles."""
    monkeypatch.setattr(parts, "_OFFER_SECONDS", 1e9)


def split_map(model, store, wake, progress=None, compute=pspm.region_map):
    token = spreader.set(Parts(store, wake).spread)
    try:
        return compute(model, progress=progress)
    finally:
        spreader.reset(token)


def assert_same(found, model):
    whole = pspm.region_map(model)
    assert found.to_csv() == whole.to_csv()
    assert (found.cells == whole.cells).all()


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_split_map_equals_a_whole_one_and_leaves_nothing_behind(model, caplog):
    caplog.set_level("INFO", "pspm")
    store, helped = MemoryStore(), []
    found = split_map(model, store, lambda: helped.append(Parts(store, None).help()))
    assert_same(found, model)
    assert caplog.text.count("done") == sum(helped) > 1
    assert [key for key in store._entries if not key.endswith("alive")] == ["offers"]


def test_a_split_sweep_equals_a_whole_one(caplog):
    caplog.set_level("INFO", "pspm")
    sweep = partial(pspm.sweep, parameter="mu", span=(0.1, 0.3), points=6, accuracy="draft")
    store = MemoryStore()
    found = split_map(MODELS[0], store, Parts(store, None).help, compute=sweep)
    assert found.to_csv() == sweep(MODELS[0]).to_csv()
    assert "done" in caplog.text
    assert "left to its owner" not in caplog.text


def test_a_part_whose_helper_died_is_computed_by_the_owner():
    store = MemoryStore()
    found = split_map(MODELS[1], store, lambda: Parts(store, None)._edit(parts._take))
    assert_same(found, MODELS[1])


def test_a_part_that_a_helper_cannot_do_is_computed_by_the_owner(monkeypatch, caplog):
    caplog.set_level("INFO", "pspm")
    monkeypatch.setattr(parts, "built_in", lambda name: pspm.model("stage-biomass"))
    store = MemoryStore()
    assert_same(split_map(MODELS[1], store, Parts(store, None).help), MODELS[1])
    assert "left to its owner" in caplog.text


def test_the_owner_finishes_alone_if_the_store_goes_away(monkeypatch):
    def gone(*_):
        raise UnreachableError

    store = MemoryStore()
    found = split_map(MODELS[1], store, lambda: monkeypatch.setattr(store, "update", gone))
    assert_same(found, MODELS[1])


def test_cancelling_withdraws_the_offer():
    def cancel(_):
        raise InterruptedError

    store = MemoryStore()
    with pytest.raises(InterruptedError):
        split_map(MODELS[1], store, lambda: None, cancel)
    assert not Parts(store, None).help()


def test_a_helper_runs_nothing_but_the_engine():
    for name in ("os:system", "pspm.cli.output:write", "pspm.numerics.core.result:Path"):
        with pytest.raises(ValueError, match="is not"):
            parts._task_function(name)
