import pytest

from pspm.compute import job_queue
from pspm.compute.job_queue import Entry, JobQueue, QueueFullError, Watcher


def join(queue, ticket, digest=None, address="school", now=0.0, max_queue=10):
    return queue.join(
        ticket, Watcher(ticket, now), Entry(digest or ticket, address, now), max_queue
    )


def pass_time(queue, start, seconds, alive=None):
    """Every tab keeps polling, and the worker with the claim ``alive`` keeps reporting."""
    for now in range(start, start + int(seconds) + 2):
        for job in queue.jobs.values():
            for watcher in job.watchers.values():
                watcher.seen = now
        queue.expire(now)
        if alive:
            queue.heartbeat(alive, now)
    return now


def test_a_job_lasts_until_its_last_watcher_leaves():
    queue = JobQueue()
    assert [join(queue, "a", "same"), join(queue, "b", "same")] == [True, False]
    assert (queue.leave("a"), queue.waiting()) == (None, ["a"])
    assert (queue.leave("b"), queue.waiting()) == ("a", [])


def test_a_finished_job_is_not_joined():
    queue = JobQueue()
    join(queue, "a", "same")
    queue.jobs["a"].state = "done"
    assert join(queue, "b", "same")


def test_addresses_take_turns():
    queue = JobQueue()
    for ticket in ("flood1", "flood2", "flood3"):
        join(queue, ticket, address="flood")
    queue.claim(0)
    join(queue, "student")
    assert queue.waiting() == ["student", "flood2", "flood3"]


def test_a_job_that_can_wait_lets_later_ones_go_first_but_not_for_ever():
    queue = JobQueue()
    for name, due in (("refine", job_queue.YIELD_SECONDS), ("map", 1), ("late map", 60)):
        queue.join(name, Watcher(name, 0), Entry(name, "school", 0, due), 10)
    assert queue.waiting() == ["map", "refine", "late map"]


def test_a_full_queue_refuses_its_own_address_first_and_everyone_in_the_end():
    queue = JobQueue()
    join(queue, "a", max_queue=1)
    with pytest.raises(QueueFullError):
        join(queue, "b", max_queue=1)
    assert not join(queue, "twin", "a", max_queue=1)
    for other in range(job_queue.QUEUES - 1):
        join(queue, f"t{other}", address=f"home{other}", max_queue=1)
    with pytest.raises(QueueFullError):
        join(queue, "late", address="elsewhere", max_queue=1)


def test_a_closed_tab_stops_its_job():
    queue = JobQueue()
    join(queue, "a")
    claim = queue.claim(0)
    assert queue.heartbeat(claim, job_queue.ABANDONED_SECONDS - 1)
    queue.expire(job_queue.ABANDONED_SECONDS + 1)
    assert queue.heartbeat(claim, job_queue.ABANDONED_SECONDS + 1) is None


def test_a_silent_workers_job_is_tried_once_more():
    queue = JobQueue()
    join(queue, "a")
    first = queue.claim(0)
    now = pass_time(queue, 0, job_queue.LOST_SECONDS)
    second = queue.claim(now)
    assert queue.heartbeat(first, now) is None
    assert queue.heartbeat(second, now)
    pass_time(queue, now, job_queue.LOST_SECONDS)
    assert (queue.jobs["a"].state, queue.jobs["a"].error) == ("done", job_queue.LOST)


def test_waiting_ends_without_workers_but_not_behind_a_busy_one():
    queue = JobQueue()
    join(queue, "long")
    join(queue, "waiting")
    now = pass_time(queue, 0, 5 * job_queue.UNSERVED_SECONDS, alive=queue.claim(0))
    assert queue.waiting() == ["waiting"]
    queue.leave("long")
    pass_time(queue, now, job_queue.UNSERVED_SECONDS)
    assert queue.jobs["waiting"].error == job_queue.UNSERVED


def test_the_record_round_trips():
    queue = JobQueue()
    join(queue, "a")
    assert JobQueue.load(queue.dump()) == queue


@pytest.mark.parametrize("data", [None, b"\xff\xfe\x00", b"[]", b'{"jobs": {"a": {}}}'])
def test_a_damaged_record_is_an_empty_queue(data):
    assert JobQueue.load(data) == JobQueue()
