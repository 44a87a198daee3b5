"""The contract with Dash, through the requests that its renderer sends.

If these fail after an upgrade of Dash, the manager needs another look before the cap is raised.
"""

import json
import re
import threading
import time
from dataclasses import replace

import dash
import pytest
from dash import Input, Output, dcc, html
from dash._utils import to_json

from pspm import ModelError
from pspm.compute import board, jobs
from pspm.compute.background import JobManager, background_callback
from pspm.compute.config import Settings
from pspm.compute.stores import MemoryStore
from tests.serving import wait_until


class Site:
    """One callback that runs until its gate opens, and a record of what happened to each run."""

    def __init__(self, **limits):
        self.started, self.ended = [], []
        self.gate = threading.Event()
        self.store = MemoryStore()
        queue = jobs.Jobs(self.store, replace(Settings(jobs=1), **limits), to_json=to_json)
        self.app = dash.Dash(__name__, background_callback_manager=JobManager(queue))
        stores = [dcc.Store(name) for name in ("request", "answer", "progress")]
        self.app.layout = html.Div([*stores, html.Button(id="cancel")])
        background_callback(
            Output("answer", "data"),
            Input("request", "data"),
            progress=Output("progress", "data"),
            cancel=[Input("cancel", "n_clicks")],
            on_error=lambda message: {"error": message},
            callback_map=self.app.callback_map,
            callback_list=self.app._callback_list,
        )(self.compute)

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
        if request == "bug":
            raise KeyError("/home/secret")
        if request == "nothing":
            raise dash.exceptions.PreventUpdate
        return {"echo": request}


class Tab:
    def __init__(self, site):
        self.client = site.app.server.test_client()
        config = re.search(r'"_dash-config"[^>]*>(.*?)</script>', self.client.get("/").text)
        self.end_id = json.loads(config[1])["end_id"]
        self.handles = {}

    def post(self, output, trigger, value, **query):
        def prop(name):
            return dict(zip(("id", "property"), name.split("."), strict=True))

        body = {"output": output, "outputs": prop(output), "changedPropIds": [trigger]}
        body["inputs"] = [prop(trigger) | {"value": value}]
        response = self.client.post(
            "/_dash-update-component", json=body, query_string={"endId": self.end_id, **query}
        )
        assert response.status_code in (200, 204)
        return response.json if response.status_code == 200 else {"response": {}}

    def ask(self, request):
        reply = self.post("answer.data", "request.data", request)
        assert reply["progressDefault"] == {"progress.data": None}
        self.handles = {name: reply[name] for name in ("cacheKey", "job")}
        return self

    def poll(self):
        return self.post("answer.data", "request.data", None, **self.handles)

    def progress(self):
        return self.poll()["progress"]["progress.data"]

    def cancel(self):
        self.post("cancel.id", "cancel.n_clicks", 1, cancelJob=self.handles["job"])

    def answer(self):
        """What the page ends up with; None if the callback ends without an update."""
        reply = wait_until(lambda: "response" in (reply := self.poll()) and reply)
        return reply["response"].get("answer", {}).get("data")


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
    tab = Tab(site).ask("map")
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
    assert not board.Board.load(site.store.get("board")).jobs
    assert not [key for key in site.store._entries if key.startswith(("call", "answer", "partial"))]


def test_visitors_beyond_the_workers_see_their_place_and_get_their_own_answers(site):
    tabs = [Tab(site).ask(number) for number in range(3)]
    wait_until(lambda: site.started)
    texts = [tab.progress()["text"] for tab in tabs[1:]]
    assert (texts, site.started) == (["Queued: next in line", "Queued: 1 ahead of you"], [0])
    site.gate.set()
    assert [tab.answer() for tab in tabs] == [{"echo": number} for number in range(3)]


def test_cancel_stops_the_function_and_ends_the_polling(site):
    tab = Tab(site).ask("map")
    wait_until(lambda: site.started)
    tab.cancel()
    wait_until(lambda: site.ended)
    assert tab.answer() is None


def test_a_new_job_replaces_the_old_one_even_if_the_page_does_not_say_so(site):
    tab = Tab(site).ask("old")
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
    first, *others = (Tab(site).ask({"mu": 0.1}) for _ in range(3))
    wait_until(lambda: site.started)
    first.cancel()
    time.sleep(2 * jobs.BEAT_SECONDS)
    site.gate.set()
    assert [tab.answer() for tab in others] == [{"echo": {"mu": 0.1}}] * 2
    assert len(site.started) == 1


def test_a_closed_tabs_job_stops(site, monkeypatch):
    tab = Tab(site).ask("map")
    wait_until(lambda: site.started)
    monkeypatch.setattr(board, "ABANDONED_SECONDS", 0.1)
    wait_until(lambda: site.ended)
    assert tab.answer() == {"error": board.LOST}


@pytest.mark.parametrize("request_", ["reports progress", "stuck"])
def test_the_deadline_gives_a_message(open_site, request_):
    site = open_site(max_job_seconds=0.2)
    assert "0.2 s" in Tab(site).ask(request_).answer()["error"]
    if request_ != "stuck":
        wait_until(lambda: site.ended)


def test_a_full_queue_refuses_but_a_waiting_visitor_may_change_their_mind(open_site):
    site = open_site(max_queue=1)
    Tab(site).ask("running")
    wait_until(lambda: site.started)
    waiting = Tab(site).ask("waiting")
    assert "queue is full" in Tab(site).ask("refused").answer()["error"]
    waiting.ask("changed")
    site.gate.set()
    assert waiting.answer() == {"echo": "changed"}
    assert site.started == ["running", "changed"]


def test_errors_reach_the_page_in_words_and_are_never_reused(site, caplog):
    site.gate.set()
    tab = Tab(site)
    for _ in range(2):
        assert "l_j must be above l_b" in tab.ask("impossible").answer()["error"]
    assert site.started == ["impossible"] * 2
    assert tab.ask("bug").answer() == {"error": jobs.BUG}
    assert "/home/secret" in caplog.text
    assert tab.ask("nothing").answer() is None


def test_a_handle_is_of_no_use_in_another_tab(site):
    owner, other = Tab(site).ask("map"), Tab(site)
    other.handles = owner.handles
    other.cancel()
    site.gate.set()
    assert other.answer() is None
    assert owner.answer() == {"echo": "map"}


def test_a_lost_board_gives_a_message_and_stops_the_work(site):
    tab = Tab(site).ask("map")
    wait_until(lambda: site.started)
    site.store.put("board", b"garbage")
    assert tab.answer() == {"error": board.LOST}
    wait_until(lambda: site.ended)
