import threading

import pytest

import pspm
from pspm.numerics.core import parallel

PATIENCE = 30


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)


def shared(worker, tasks, progress=lambda _: None):
    return parallel.on_threads(worker, pspm.model("daphnia"), tasks, progress)


def report_for_ever(report):
    for _ in range(100 * PATIENCE):
        report(0.5)
        threading.Event().wait(0.01)
    pytest.fail("the task was not stopped")


def test_the_caller_works_beside_a_helper_and_alone_reports_progress():
    meeting, workers, reporters = threading.Barrier(2, timeout=PATIENCE), set(), {}

    def square(_, task, report):
        meeting.wait()
        workers.add(threading.current_thread())
        report(0.5)
        return task**2

    answers = shared(square, range(6), lambda f: reporters.update({threading.current_thread(): f}))
    assert answers == [0, 1, 4, 9, 16, 25]
    assert len(workers) == 2
    assert threading.current_thread() in workers
    assert reporters == {threading.current_thread(): 1}


@pytest.mark.parametrize("in_caller", [True, False])
def test_a_failure_on_either_thread_stops_the_other_and_is_raised(in_caller):
    meeting, caller = threading.Barrier(2, timeout=PATIENCE), threading.current_thread()
    begun, stopped = [], []

    def worker(_, task, report):
        begun.append(task)
        meeting.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise pspm.ModelError("too steep")
        try:
            report_for_ever(report)
        except Exception:
            stopped.append(task)
            raise

    with pytest.raises(pspm.ModelError, match="too steep"):
        shared(worker, range(5))
    assert (sorted(begun), len(stopped)) == ([0, 1], 1)


def test_a_caller_that_has_run_out_of_tasks_can_still_cancel():
    meeting, caller = threading.Barrier(2, timeout=PATIENCE), threading.current_thread()

    def worker(_, task, report):
        meeting.wait()
        if threading.current_thread() is not caller:
            report_for_ever(report)

    def cancel(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        shared(worker, range(2), cancel)
