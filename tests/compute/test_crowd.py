import contextlib
import threading

import pytest

from pspm.compute import crowd as rules
from pspm.compute import jobs
from pspm.compute.crowd import TABS_PER_CORE, Crowd
from tests.serving import wait_until


def test_a_crowd_is_many_different_tabs_heard_from_lately(monkeypatch):
    crowd = Crowd(cores=1)
    for tab in [*range(TABS_PER_CORE)] * 3:
        crowd.note(str(tab))
    assert not crowd.is_large
    crowd.note("one more")
    assert crowd.is_large
    monkeypatch.setattr(rules, "RECENT_SECONDS", 0)
    assert not crowd.is_large


def test_checks_are_held_back_in_a_crowd_by_how_many_drafts_there_have_just_been(monkeypatch):
    crowd = Crowd(cores=1)
    assert [crowd.hold_for_draft() for _ in range(20)] == [0] * 20
    monkeypatch.setattr(Crowd, "is_large", True)
    holds = [crowd.hold_for_draft() for _ in range(200)]
    assert holds == sorted(holds)
    assert (holds[0], holds[-1]) == (20 * rules.CHECK_SECONDS, rules.LONGEST_HOLD_SECONDS)
    monkeypatch.setattr(rules, "RECENT_SECONDS", 0)
    assert crowd.hold_for_draft() == 0


def started(function):
    thread = threading.Thread(target=function, daemon=True)
    thread.start()
    thread.join(0.05)
    return thread


def ends(thread):
    thread.join(30)
    return not thread.is_alive()


def job(crowd):
    with crowd.working():
        crowd.give_way()


def test_jobs_get_the_cores_that_answers_leave(monkeypatch):
    monkeypatch.setattr(rules, "LONGEST_PAUSE_SECONDS", 60)
    crowd = Crowd(cores=2)
    with crowd.answering():
        with crowd.answering():
            paused = started(lambda: job(crowd))
            assert paused.is_alive()
        assert ends(paused)
        with crowd.working():
            second = started(lambda: job(crowd))
            assert second.is_alive()
        assert ends(second)


@pytest.mark.parametrize("unlike", [None, "small", "piling up", "can wait", "long"])
def test_in_a_crowd_a_job_that_cannot_wait_has_a_head_start(monkeypatch, unlike):
    pauses = []
    monkeypatch.setattr(Crowd, "give_way", staticmethod(lambda: pauses.append(1)))
    monkeypatch.setattr(Crowd, "is_large", unlike != "small")
    monkeypatch.setattr(Crowd, "is_waiting", unlike == "piling up")
    monkeypatch.setattr(jobs, "HEAD_START_SECONDS", 0 if unlike == "long" else 600)
    jobs.Job(print, can_wait=unlike == "can wait").progress(0.5)
    assert len(pauses) == (unlike is not None)


def test_an_answer_that_waits_for_a_job_leaves_it_the_core(monkeypatch):
    monkeypatch.setattr(rules, "LONGEST_PAUSE_SECONDS", 60)
    crowd = Crowd(cores=1)
    with crowd.answering():
        paused = started(lambda: job(crowd))
        assert paused.is_alive()
        with crowd.aside():
            assert ends(paused)


def test_answers_take_turns_in_order_and_know_when_they_pile_up(monkeypatch):
    monkeypatch.setattr(rules, "LONGEST_TURN_SECONDS", 60)
    crowd, order, threads = Crowd(cores=1), [], []

    def answer(number):
        with crowd.answering():
            order.append(number)

    with crowd.answering():
        for number in range(3):
            assert not crowd.is_waiting
            threads.append(started(lambda number=number: answer(number)))
            wait_until(lambda: len(crowd._answers) == len(threads) + 1)
        assert crowd.is_waiting
        assert order == []
    assert all(map(ends, threads))
    assert order == [0, 1, 2]


def test_a_slow_answer_holds_up_neither_jobs_nor_other_answers_for_long():
    crowd = Crowd(cores=1)
    with crowd.answering():
        assert ends(started(lambda: job(crowd)))
        with contextlib.ExitStack() as stack:
            assert ends(started(lambda: stack.enter_context(crowd.answering())))
