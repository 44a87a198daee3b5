import threading

import pytest

from pspm.models import compile_kernels, kernels, tree
from pspm.ui import compiling, run_view
from pspm.ui.compiling import StillCompiling, compiling_aside
from pspm.ui.model_sources import link_text, own_model
from pspm.ui.page import Page
from tests.models.files import edited
from tests.serving import wait_until
from tests.ui.test_page import ask


@pytest.fixture
def held(monkeypatch):
    """Holds the compiler up until it is set, and lists the threads that have compiled."""
    release, load = threading.Event(), kernels._load
    release.threads = []

    def slowly(module):
        release.threads.append(threading.current_thread())
        assert release.wait(30)
        return load(module)

    monkeypatch.setattr(kernels, "_load", slowly)
    monkeypatch.setattr(compiling, "PATIENCE_SECONDS", 0.01)
    yield release
    release.set()
    wait_until(lambda: all(future.done() for future in compiling._queue.values()))


def test_a_request_never_compiles_the_model_that_it_carries(held):
    page = Page("carrier", run_view.RUN_SETTINGS)  # the length of a run takes compiling
    search = "?model=" + link_text(own_model(edited('mortality = "mu * 1.0471"')))
    assert ask(page, search=search) == {"serial": 1, "compiling": True}
    held.set()
    texts = wait_until(lambda: ask(page, search=search).get("texts"))
    assert float(texts[run_view.LENGTH]) > 1
    assert held.threads
    assert threading.current_thread() not in held.threads


def test_the_queue_is_bounded_and_everyone_is_served_in_the_end(held):
    wanted = [((tree.SIZE * (1.0471 + k),),) for k in range(3 * compiling.LONGEST_QUEUE)]

    def ready(groups):
        try:
            with compiling_aside("?model=own%7Epacked"):
                return compile_kernels(groups)
        except StillCompiling:
            return None

    assert not any(map(ready, wanted))
    assert len(compiling._queue) == compiling.LONGEST_QUEUE
    held.set()
    wait_until(lambda: all(map(ready, wanted)))
    assert len(held.threads) == len(wanted)


def test_a_request_never_compiles_the_general_engine(monkeypatch):
    ready = threading.Event()
    monkeypatch.setattr(compiling, "_warming", lambda compile_all: ready)
    monkeypatch.setattr(compiling, "PATIENCE_SECONDS", 0.01)
    crowded = own_model(edited('mortality = "mu + 0.1 * N"\n[population]\nsymbol = "N"'))
    page, search = Page("crowded"), "?model=" + link_text(crowded)
    assert ask(page, search=search) == {"serial": 1, "compiling": True}
    assert "texts" in ask(page, search="?model=daphnia")
    ready.set()
    assert wait_until(lambda: ask(page, search=search).get("texts"))["mu"] == "0.2"


def test_a_page_says_so_while_the_servers_start_is_still_making_its_solver(monkeypatch):
    monkeypatch.setattr(compiling, "_expected", {})
    monkeypatch.setattr(compiling, "PATIENCE_SECONDS", 0.01)
    page, ready = Page("starting"), compiling.expect(compiling.warm_stage_engine)
    assert ask(page, search="?model=stage-biomass") == {"serial": 1, "compiling": True}
    assert "texts" in ask(page, search="?model=daphnia")
    ready.set()
    assert "texts" in ask(page, search="?model=stage-biomass")
