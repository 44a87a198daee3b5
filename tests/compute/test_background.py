"""The contract with Dash, through the requests that its renderer sends.

If these fail after an upgrade of Dash, the manager needs another look before the cap is raised.
"""

import threading
import time
from dataclasses import replace

import dash
import pytest
from dash._utils import to_json

from pspm import ModelError
from pspm.compute import job_queue, jobs
from pspm.compute.background import JobManager
from pspm.compute.config import Settings
from pspm.compute.load_control import LoadControl
from pspm.compute.stores import MemoryStore
from tests.compute.small_app import Tab, small_app
from tests.serving import wait_until


class Site:
    """One callback that runs until its gate opens, and a record of what happened to each run."""

    def __init__(self, store=None, **limits):
        self.started, self.ended = [], []
        self.gate = threading.Event()
        self.store = store or MemoryStore()
        queue = jobs.Jobs(
            self.store, replace(Settings(jobs=1), **limits), LoadControl(), to_json=to_json
        )
        self.app = small_app(JobManager(queue), self.compute)
        self.halt = queue.halt

    def compute(self, job, request):
        self.started.append(request)
        try:
            job.show(f"half of {request}")
            while not self.gate.wait(0.005):
                if request != "stuck":
                    job.progress(0.5)
        finally:
            self.ended.append(request)
        if request == "impossible":
            raise ModelError("l_j must be above l_b", field="l_j")
        if request == "\ud83d":
            raise ModelError(f"{request} is no number")
        if request == "bug":
            raise KeyError("/home/secret")
        if request == "nothing":
            raise dash.exceptions.PreventUpdate
        return {"echo": request}


@pytest.fixture
def open_site():
    sites = []
    yield lambda **limits: sites.append(Site(**limits)) or sites[-1]
    for site in sites:
        site.gate.set()


@pytest.fixture
def site(open_site):
    return open_site()


def test_progress_then_the_answer_and_nothing_left_behind(site):
    tab = Tab(site.app).ask("map")
    assert wait_until(lambda: tab.progress()["partial"]) == "half of map"
    wait_until(lambda: tab.progress()["fraction"] == 0.5)
    assert tab.progress() == {
        "state": "running",
        "text": "Computing: 50%",
        "position": None,
        "fraction": 0.5,
        "partial": None,
    }
    site.gate.set()
    assert tab.answer() == {"echo": "map"}
    assert not job_queue.JobQueue.load(site.store.get(jobs.QUEUE_KEY)).jobs
    assert not [key for key in site.store._entries if key.startswith(("call", "answer", "partial"))]


def test_an_error_that_quotes_half_a_character_still_arrives(site):
    site.gate.set()
    assert Tab(site.app).ask("\ud83d").answer() == {"error": "? is no number"}


def test_visitors_beyond_the_workers_see_their_place_and_get_their_own_answers(site):
    tabs = [Tab(site.app).ask(number) for number in range(3)]
    wait_until(lambda: site.started)
    texts = [tab.progress()["text"] for tab in tabs[1:]]
    assert (texts, site.started) == (["Queued: next in line", "Queued: 1 ahead of you"], [0])
    site.gate.set()
    assert [tab.answer() for tab in tabs] == [{"echo": number} for number in range(3)]


def test_cancel_stops_the_function_and_ends_the_polling(site):
    tab = Tab(site.app).ask("map")
    wait_until(lambda: site.started)
    tab.cancel()
    wait_until(lambda: site.ended)
    assert tab.answer() is None


def test_a_new_job_replaces_the_old_one_even_if_the_page_does_not_say_so(site):
    tab = Tab(site.app).ask("old")
    wait_until(lambda: site.started)
    old = tab.handles
    tab.ask("new")
    wait_until(lambda: site.started == ["old", "new"])
    site.gate.set()
    assert tab.answer() == {"echo": "new"}
    tab.handles = old
    assert tab.answer() is None


def test_identical_jobs_run_once_and_outlive_the_first_to_ask(open_site):
    site = open_site(jobs=3)
    first, *others = (Tab(site.app).ask({"mu": 0.1}) for _ in range(3))
    wait_until(lambda: site.started)
    first.cancel()
    time.sleep(2 * jobs.HEARTBEAT_SECONDS)
    site.gate.set()
    assert [tab.answer() for tab in others] == [{"echo": {"mu": 0.1}}] * 2
    assert len(site.started) == 1


def test_a_closed_tabs_job_stops(site, monkeypatch):
    tab = Tab(site.app).ask("map")
    wait_until(lambda: site.started)
    monkeypatch.setattr(job_queue, "ABANDONED_SECONDS", 0.1)
    wait_until(lambda: site.ended)
    assert tab.answer() == {"error": job_queue.LOST}


@pytest.mark.parametrize("request_", ["reports progress", "stuck"])
def test_the_deadline_gives_a_message(open_site, request_):
    site = open_site(max_job_seconds=0.2)
    assert "0.2 s" in Tab(site.app).ask(request_).answer()["error"]
    if request_ != "stuck":
        wait_until(lambda: site.ended)


def test_a_full_queue_refuses_but_a_waiting_visitor_may_change_their_mind(open_site):
    site = open_site(max_queue=1)
    Tab(site.app).ask("running")
    wait_until(lambda: site.started)
    waiting = Tab(site.app).ask("waiting")
    assert "queue is full" in Tab(site.app).ask("refused").answer()["error"]
    waiting.ask("changed")
    site.gate.set()
    assert waiting.answer() == {"echo": "changed"}
    assert site.started == ["running", "changed"]


def test_errors_reach_the_page_in_words_and_are_never_reused(site, caplog):
    site.gate.set()
    tab = Tab(site.app)
    for _ in range(2):
        assert "l_j must be above l_b" in tab.ask("impossible").answer()["error"]
    assert site.started == ["impossible"] * 2
    assert tab.ask("bug").answer() == {"error": jobs.BUG}
    assert "/home/secret" in caplog.text
    assert tab.ask("nothing").answer() is None


def test_a_handle_is_of_no_use_in_another_tab(site):
    owner, other = Tab(site.app).ask("map"), Tab(site.app)
    other.handles = owner.handles
    other.cancel()
    site.gate.set()
    assert other.answer() is None
    assert owner.answer() == {"echo": "map"}


def test_a_restarted_server_takes_up_the_job_that_it_dropped(open_site, monkeypatch):
    before = open_site()
    tab = Tab(before.app).ask("map")
    wait_until(lambda: before.started)
    before.halt()
    wait_until(lambda: before.ended)
    after = open_site(store=before.store)
    after.gate.set()
    tab.client = after.app.server.test_client()
    monkeypatch.setattr(job_queue, "LOST_SECONDS", 1)
    assert (tab.answer(), after.started) == ({"echo": "map"}, ["map"])


def test_a_lost_queue_gives_a_message_and_stops_the_work(site):
    tab = Tab(site.app).ask("map")
    wait_until(lambda: site.started)
    site.store.put(jobs.QUEUE_KEY, b"garbage")
    assert tab.answer() == {"error": job_queue.LOST}
    wait_until(lambda: site.ended)
