"""Runs: labels that agree with the roots, seasons, pulses, shrinking, and their cost."""

import numpy as np
import pytest

import pspm
from pspm import Start
from pspm.numerics.analyses.runs.simulate import estimate_seconds
from tests.faults import models


def test_a_run_is_never_steady_on_an_unstable_equilibrium():
    values = {"epsilon": 200, "beta": 1.2, "mu": 0.2, "q": 0.1, "g_0": 0.1, "theta": 0.1, "D": 1000}
    model = pspm.model("juvenile-competition", **values)
    assert pspm.stability(model).roots[0] == pytest.approx(0.00045 + 0.066j, abs=5e-4)
    for options in ({}, {"accuracy": "draft"}, {"step": 0.1}):
        assert pspm.simulate(model, **options).outcome == "unsettled"
    assert "on an unstable equilibrium" in pspm.simulate(model).notes[-1]


def test_of_two_equilibria_the_one_that_the_run_rests_on_counts():
    model = models.size_blind("0.1 * (9 - R)", "R", rates={"fecundity": "R * max(4 - R, 0) / 10"})
    assert [each.resource for each in pspm.equilibria(model)] == pytest.approx([1, 3])
    on_saddle = Start.cohorts(3, [1], [0.2])
    assert pspm.simulate(model, 200).outcome == "steady"
    assert pspm.simulate(model, 20, on_saddle, step=0.002).outcome == "unsettled"


def test_a_cycle_that_the_step_made_is_not_reported():
    model = models.rosenzweig_macarthur(K=1.8553)
    run = pspm.simulate(model, 20000, accuracy="draft")
    assert (pspm.stability(model).region, run.outcome) == ("III", "unsettled")
    assert "these swings may yet fade" in run.notes[-1]


def test_swings_that_fade_too_slowly_to_show_it_are_no_cycle():
    model = models.rosenzweig_macarthur(K=13 / 7 - 1e-4)
    assert pspm.simulate(model, 700, Start.near_equilibrium(1e-3)).outcome == "unsettled"


def test_consumers_that_wait_for_a_slow_resource_are_not_called_extinct():
    starved = Start.cohorts(0.1, [0.1], [0.1])
    slow = models.size_blind("1e-4 * R * (1 - R / K)", K=1.5)
    assert pspm.simulate(slow, 100, starved).outcome == "unsettled"
    assert pspm.simulate(slow.replace(K=0.2), 100, starved).outcome == "extinct"


def test_fast_growth_does_not_upset_a_run():
    slow, fast = (pspm.simulate(models.rosenzweig_macarthur(g=g), 300) for g in (0.2, 1000))
    assert fast.period == pytest.approx(slow.period, rel=5e-4)
    assert fast.state.sizes.max() == pytest.approx(1)


def test_a_step_that_would_alias_a_season_is_shortened():
    run = pspm.simulate(models.seasonal(), step=0.5)
    assert (run.outcome, run.period) == ("cycle", pytest.approx(1))
    assert run.extent("resource") == pytest.approx((0.2954, 0.5766), abs=3e-4)
    assert "would miss the season of 1" in run.notes[-1]


def test_a_default_run_covers_many_seasons_and_less_than_one_is_not_steady():
    run = pspm.simulate(models.seasonal(P=365))
    assert (run.t[-1], run.period) == (20 * 365, pytest.approx(365))
    assert pspm.simulate(models.seasonal(P=1e9), 200).outcome == "unsettled"


@pytest.mark.parametrize("end", [{"max_age": "T"}, {"survives": "age <= T"}])
@pytest.mark.parametrize("T", [1, 0.1])
def test_parents_who_die_at_a_pulse_are_not_counted_after_it(end, T):
    rates = {"birth_size": 1, "growth": 0, "ingestion": "0.01 * R", "mortality": 0}
    rates |= {"fecundity": "exp(1.5 * (1 - N))", "pulse_interval": "T", **end}
    ricker = models.model({"T": T}, "1 - R", rates, '[population]\nsymbol = "N"')
    run = pspm.simulate(ricker, 50 * T, Start.cohorts(1, [1], [0.3]))
    assert run.extent("total") == pytest.approx((1, 1))
    assert run.state.numbers == pytest.approx([1])


@pytest.mark.parametrize("T", [0.1, 0.3, 1, 7])
def test_animals_that_mature_exactly_at_a_pulse_breed_in_it(T):
    rates = {"birth_size": 0, "growth": "1 / T", "ingestion": 0, "mortality": 0}
    rates |= {"max_age": "T", "pulse_interval": "T"}
    adults = '[[stages]]\nname = "adult"\nfrom_size = 1\nfecundity = 2'
    run = pspm.simulate(
        models.model({"T": T}, "1 - R", rates, adults), 20 * T, Start.cohorts(1, [0], [1])
    )
    assert run.total[-1] == pytest.approx(2**20)


def test_the_youngest_adult_is_never_younger_than_the_delay():
    ages = pspm.simulate(pspm.model("fixed-delay"), detail=True).demography.youngest_adult_age
    assert ages.min() == pytest.approx(1, abs=1e-6)
    assert ages.max() > 1.1  # births stop for a part of each cycle


def test_adults_that_shrink_stay_adults():
    run = pspm.simulate(models.roach(), 3000, detail=True)
    assert np.sqrt(run.demography.adult_mean_square_size).min() < 110
    assert run.distribution.density.min() >= 0
    # Adults only ever die, at 0.01 a day, or are joined by more.
    assert np.diff(np.log(run.adults)).min() > -0.01 * run.step * 1.01
    halfway = pspm.simulate(models.roach(), 500, step=0.5).state
    assert halfway.sizes[halfway.internals["passed"][0] == 1].min() < 110
    again = pspm.simulate(
        models.roach(), 500, pspm.State.from_arrays(halfway.to_arrays()), step=0.5
    )
    assert again.adults[-1] == pytest.approx(
        pspm.simulate(models.roach(), 1000, step=0.5).adults[-1], rel=1e-3
    )


def test_maturation_that_stops_and_starts_is_of_second_order():
    """All grow at cos t + 0.4 and none dies. Size 1 is for good, so the adults are those who were
    born before the time at which growth had most to add."""
    rates = {"birth_size": 3, "growth": "0.4 + cos(t)", "ingestion": 0, "mortality": 0}
    rates["fecundity"] = "1 / N"  # one birth in each unit of time
    rest = '[population]\nsymbol = "N"\n[[stages]]\nname = "adult"\nfrom_size = 4'
    model = models.model({}, "1 - R", rates, rest)
    times = np.linspace(0, 4, 400_001)
    grown = 0.4 * times + np.sin(times)
    to_come = np.maximum.accumulate(grown[::-1])[::-1] - grown
    exact = 1 + 4 * np.mean(to_come >= 1)
    errors = [
        abs(pspm.simulate(model, 4, Start.cohorts(1, [3], [1]), step=step).adults[-1] - exact)
        for step in (0.08, 0.02)
    ]
    assert errors[1] < min(1e-4, errors[0] / 6)


def test_a_brief_generation_in_food_that_is_never_seen_does_not_set_the_step():
    values = {"alpha": 1, "g_0": 0.5, "beta_0": 1000, "A": 0, "epsilon": 0.01, "q": 0.02}
    model = pspm.model("maturation-delay", **values)
    assert estimate_seconds(model) < 10
    run = pspm.simulate(model, 300)
    assert run.resource[-1] == pytest.approx(pspm.equilibrium(model).resource, rel=1e-3)


def test_the_check_of_the_step_counts_towards_a_refusal():
    model = pspm.model("daphnia")
    t_end = 1e6 * 1900 / estimate_seconds(model, 1e6)
    with pytest.raises(pspm.AccuracyError, match="take a shorter run"):
        pspm.simulate(model, t_end)


def test_a_run_that_proves_far_slower_than_its_estimate_is_stopped(monkeypatch):
    hours = iter(range(0, 10**9, 3600))
    monkeypatch.setattr("time.thread_time", lambda: next(hours))
    with pytest.raises(pspm.AccuracyError, match="would take about"):
        pspm.simulate(pspm.model("daphnia"), 2e4, accuracy="draft")
