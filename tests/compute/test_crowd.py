import threading

from pspm.compute import crowd as rules
from pspm.compute.crowd import TABS_PER_CORE, Crowd


def test_a_crowd_is_many_different_tabs_heard_from_lately(monkeypatch):
    crowd = Crowd(cores=1)
    for tab in [*range(TABS_PER_CORE)] * 3:
        crowd.note(str(tab))
    assert not crowd.is_large
    crowd.note("one more")
    assert crowd.is_large
    monkeypatch.setattr(rules, "RECENT_SECONDS", 0)
    assert not crowd.is_large


def test_a_job_pauses_only_while_answers_need_every_core(monkeypatch):
    monkeypatch.setattr(rules, "LONGEST_PAUSE_SECONDS", 60)
    crowd = Crowd(cores=2)
    job = threading.Thread(target=crowd.give_way, daemon=True)
    with crowd.answering():
        with crowd.answering():
            job.start()
            job.join(0.05)
            assert job.is_alive()
        job.join(30)
        assert not job.is_alive()


def test_a_job_goes_on_in_the_end_however_busy_the_server_stays():
    crowd = Crowd(cores=1)
    job = threading.Thread(target=crowd.give_way, daemon=True)
    with crowd.answering():
        job.start()
        job.join(30)
        assert not job.is_alive()
