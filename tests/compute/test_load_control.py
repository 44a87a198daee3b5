import contextlib
import threading
from types import SimpleNamespace

import pytest

from pspm.compute.jobs import Job
from pspm.compute.load_control import Budget, LoadOptions
from pspm.numerics.core.parallel import in_turn, on_threads
from tests.compute.loads import backlogged, busy, idle
from tests.serving import wait_until

USUAL = LoadOptions()


def decisions(load):
    return {
        "budget": load.budget("draftable").processor,
        "on disk": [load.stores_on_disk(seconds) for seconds in (0.09, 0.1)],
        "spreader": load.spreader(),
        "spared": load.spared_plots({"lower"}),
        "throttled": load.throttles_browsers(),
    }


def test_a_busy_process_economises():
    assert list(decisions(idle()).values()) == [0.15, [True, True], on_threads, set(), False]
    assert list(decisions(busy()).values()) == [0.08, [False, True], in_turn, {"lower"}, True]


@pytest.mark.parametrize("recent_seconds", [600, 0])
def test_busy_is_many_different_tabs_heard_from_lately(recent_seconds):
    load = idle(cores=2, recent_seconds=recent_seconds)
    for tab in [*range(2 * USUAL.tabs_per_core)] * 3:
        load.note_tab(str(tab))
    assert decisions(load) == decisions(idle())
    load.note_tab("one more")
    assert decisions(load) == decisions(busy() if recent_seconds else idle())


def test_two_policies_share_no_state():
    loaded, other = idle(), idle()
    for tab in range(100):
        loaded.note_tab(str(tab))
        loaded.hold_for_draft()
    with backlogged(loaded):
        assert (loaded.throttles_browsers(), loaded.budget("draftable")) == (True, None)
        assert decisions(other) == decisions(idle())
    for tab in range(100):
        other.note_tab(str(tab))
    assert other.hold_for_draft() == 0 < loaded.hold_for_draft()


def test_load_shortens_only_the_budget_of_a_request_that_has_a_draft():
    with backlogged(busy()) as swamped:
        for load in (idle(), busy(), swamped):
            assert load.budget("usual") == load.budget("transient") == Budget(0.3, 3, 3)
            assert load.budget("slow") is None
            assert [load.fits_budget(seconds) for seconds in (0.29, 0.3)] == [True, False]
        assert swamped.budget("draftable") is None
    assert swamped.budget("draftable") == Budget(0.08, 3, 0.08)


@pytest.mark.parametrize(
    ("fraction", "processor", "elapsed", "is_spent"),
    [
        (0.5, 0.1, 2, False),
        (0.5, 0.2, 0.2, True),
        (0.5, 0.1, 4, True),
        (0, 0, 0.1, False),
        (0, 0, 0.2, True),  # waiting for another thread
        (1, 9, 9, False),  # a finished result is not thrown away
    ],
)
def test_a_budget_is_spent_by_working_or_by_waiting(fraction, processor, elapsed, is_spent):
    assert idle().budget("draftable").is_spent(fraction, processor, elapsed) == is_spent


def test_a_busy_process_holds_checks_back_by_the_number_of_recent_drafts():
    load = idle(tabs_per_core=0, recent_seconds=600)
    assert [load.hold_for_draft() for _ in range(20)] == [0] * 20
    load.note_tab("one too many")
    holds = [load.hold_for_draft() for _ in range(200)]
    assert holds == sorted(holds)
    assert (holds[0], holds[-1]) == (20 * USUAL.check_seconds, USUAL.longest_hold_seconds)


def test_old_drafts_are_forgotten(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("pspm.compute.load_control.time", SimpleNamespace(monotonic=lambda: now[0]))
    load = busy()
    assert [load.hold_for_draft() for _ in range(3)][-1] == 0.3
    now[0] = 601
    load.note_tab("still here")
    assert load.hold_for_draft() == 0


def started(function):
    thread = threading.Thread(target=function, daemon=True)
    thread.start()
    thread.join(0.05)
    return thread


def ends(thread):
    thread.join(30)
    return not thread.is_alive()


def job(load, can_wait=True):
    def report():
        with load.running_job():
            Job(load, print, can_wait).progress(0.5)

    return started(report)


def test_jobs_get_the_cores_that_requests_leave():
    load = idle(cores=2, longest_pause_seconds=60)
    with load.serving_request():
        with load.serving_request():
            paused = job(load)
            assert paused.is_alive()
        assert ends(paused)
        with load.running_job():
            second = job(load)
            assert second.is_alive()
        assert ends(second)


@pytest.mark.parametrize("unlike", [None, "idle", "backlog", "can wait", "long"])
def test_in_a_busy_process_a_job_that_cannot_wait_has_a_head_start(unlike):
    load = (idle if unlike == "idle" else busy)(
        longest_pause_seconds=60, head_start_seconds=0 if unlike == "long" else 600
    )
    with backlogged(load) if unlike == "backlog" else load.serving_request():
        running = job(load, can_wait=unlike == "can wait")
        assert running.is_alive() if unlike else ends(running)
    assert ends(running)


def test_a_request_that_waits_for_a_job_leaves_it_the_core():
    load = idle(longest_pause_seconds=60)
    with load.serving_request():
        paused = job(load)
        assert paused.is_alive()
        with load.core_released():
            assert ends(paused)


def test_requests_take_turns_in_order_and_make_a_backlog():
    load, order, threads = idle(longest_turn_seconds=60), [], []

    def request(number):
        with load.serving_request():
            order.append(number)

    with load.serving_request():
        for number in range(3):
            assert load.budget("draftable")
            threads.append(started(lambda number=number: request(number)))
            wait_until(lambda: len(load._requests) == len(threads) + 1)
        assert load.budget("draftable") is None
        assert order == []
    assert all(map(ends, threads))
    assert order == [0, 1, 2]


def test_a_slow_request_holds_up_neither_jobs_nor_other_requests_for_long():
    load = idle()
    with load.serving_request():
        assert ends(job(load))
        with contextlib.ExitStack() as stack:
            assert ends(started(lambda: stack.enter_context(load.serving_request())))
