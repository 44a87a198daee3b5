import numpy as np
import pytest

import pspm
from pspm.compute.load_control import LoadControl
from pspm.ui.link import change_view, parse_query, read_view, write_query
from pspm.ui.run_view import MAX_EARLIER_RUNS, RUN_SETTINGS, continue_run, run_of
from pspm.ui.work import Work


def read(search=""):
    return read_view(parse_query(search), RUN_SETTINGS)[0]


def change(view, changes):
    return change_view(view, changes, RUN_SETTINGS)


def test_a_link_repeats_a_chain_of_continued_runs():
    view = read("?run-start=cohort&run-length=100")
    for mu in ("0.06", "0.07"):
        view = change(change(view, continue_run(view))[0], {"mu": mu})[0]
    run = run_of(read(write_query(view.query)), Work(LoadControl(), patient=True), detail=False)

    start = pspm.Start.one_cohort()
    for mu in (0.055, 0.06, 0.07):
        expected = pspm.simulate(pspm.model("daphnia", mu=mu), 100, start)
        start = expected.state
    np.testing.assert_array_equal(run.resource, expected.resource)


@pytest.mark.parametrize("detail", [False, True])
def test_a_cached_run_needs_no_estimate_which_would_compile_its_model(monkeypatch, detail):
    view = read(f"?run-length={101 + detail}")
    run = run_of(view, Work(LoadControl(), patient=True), detail)
    monkeypatch.setattr("pspm.ui.run_view.estimate_seconds", None)
    np.testing.assert_array_equal(run_of(view, Work(LoadControl()), detail).resource, run.resource)


def test_another_start_forgets_the_chain():
    view = change(read(), continue_run(read()))[0]
    assert len(view["run-after"]) == 1
    assert change(view, {"run-start": None})[0].query == read().query


def test_a_chain_has_a_limit_and_keeps_what_it_had():
    view = read("?run-start=continue&run-after=" + ";".join(["mu:0.1"] * MAX_EARLIER_RUNS))
    after, messages = change(view, continue_run(view))
    assert str(MAX_EARLIER_RUNS) in messages["run-after"]
    assert len(after["run-after"]) == MAX_EARLIER_RUNS


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("run-length", "0", "longer than zero"),
        ("run-length", "1e30", "allows"),
        ("run-kick", "-2", "below zero"),
        ("run-after", "model:kappa-rule", "same model"),
        ("run-start", "model", "not one of"),
    ],
)
def test_an_impossible_run_is_refused(key, text, words):
    assert words in change(read(), {key: text})[1][key]


def test_a_link_to_animals_that_die_at_once_opens_and_says_so():
    view, notices = read_view(parse_query("?mu=1e308&run-length=10"), RUN_SETTINGS)
    assert "die at once" in notices[0]
    with pytest.raises(pspm.ModelError, match="die at once"):
        run_of(view, Work(LoadControl(), patient=True))


def test_a_link_to_animals_that_all_but_never_eat_opens():
    assert read("?v_x=1e-320").model["v_x"] == 1e-320
    with pytest.raises(pspm.AccuracyError, match="too large"):
        pspm.equilibrium(pspm.model("daphnia", v_x=1e-320))
