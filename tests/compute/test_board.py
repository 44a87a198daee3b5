import pytest

from pspm.compute import board as rules
from pspm.compute.board import Board, Entry, QueueFullError, Watcher


def join(board, ticket, digest=None, address="school", now=0.0, max_queue=10):
    return board.join(
        ticket, Watcher(ticket, now), Entry(digest or ticket, address, now), max_queue
    )


def pass_time(board, start, seconds, alive=None):
    """Every tab keeps polling, and the worker with the claim ``alive`` keeps reporting."""
    for now in range(start, start + int(seconds) + 2):
        for job in board.jobs.values():
            for watcher in job.watchers.values():
                watcher.seen = now
        board.tidy(now)
        if alive:
            board.claimed(*alive, now)
    return now


def test_a_job_lasts_until_its_last_watcher_leaves():
    board = Board()
    assert [join(board, "a", "same"), join(board, "b", "same")] == [True, False]
    assert (board.leave("a"), board.queue()) == (None, ["a"])
    assert (board.leave("b"), board.queue()) == ("a", [])


def test_a_finished_job_is_not_joined():
    board = Board()
    join(board, "a", "same")
    board.jobs["a"].state = "done"
    assert join(board, "b", "same")


def test_addresses_take_turns():
    board = Board()
    for ticket in ("flood1", "flood2", "flood3"):
        join(board, ticket, address="flood")
    board.claim(0)
    join(board, "student")
    assert board.queue() == ["student", "flood2", "flood3"]


def test_a_job_that_can_wait_lets_later_ones_go_first_but_not_for_ever():
    board = Board()
    for name, due in (("refine", rules.YIELD_SECONDS), ("map", 1), ("late map", 60)):
        board.join(name, Watcher(name, 0), Entry(name, "school", 0, due), 10)
    assert board.queue() == ["map", "refine", "late map"]


def test_a_full_queue_refuses_its_own_address_first_and_everyone_in_the_end():
    board = Board()
    join(board, "a", max_queue=1)
    with pytest.raises(QueueFullError):
        join(board, "b", max_queue=1)
    assert not join(board, "twin", "a", max_queue=1)
    for other in range(rules.QUEUES - 1):
        join(board, f"t{other}", address=f"home{other}", max_queue=1)
    with pytest.raises(QueueFullError):
        join(board, "late", address="elsewhere", max_queue=1)


def test_a_closed_tab_stops_its_job():
    board = Board()
    join(board, "a")
    claim = board.claim(0)
    assert board.claimed(*claim, rules.ABANDONED_SECONDS - 1)
    board.tidy(rules.ABANDONED_SECONDS + 1)
    assert board.claimed(*claim, rules.ABANDONED_SECONDS + 1) is None


def test_a_silent_workers_job_is_tried_once_more():
    board = Board()
    join(board, "a")
    first = board.claim(0)
    now = pass_time(board, 0, rules.LOST_SECONDS)
    second = board.claim(now)
    assert board.claimed(*first, now) is None
    assert board.claimed(*second, now)
    pass_time(board, now, rules.LOST_SECONDS)
    assert (board.jobs["a"].state, board.jobs["a"].error) == ("done", rules.LOST)


def test_waiting_ends_without_workers_but_not_behind_a_busy_one():
    board = Board()
    join(board, "long")
    join(board, "waiting")
    now = pass_time(board, 0, 5 * rules.UNSERVED_SECONDS, alive=board.claim(0))
    assert board.queue() == ["waiting"]
    board.leave("long")
    pass_time(board, now, rules.UNSERVED_SECONDS)
    assert board.jobs["waiting"].error == rules.UNSERVED


def test_the_record_round_trips():
    board = Board()
    join(board, "a")
    assert Board.load(board.dump()) == board


@pytest.mark.parametrize("data", [None, b"\xff\xfe\x00", b"[]", b'{"jobs": {"a": {}}}'])
def test_a_damaged_record_is_an_empty_board(data):
    assert Board.load(data) == Board()
