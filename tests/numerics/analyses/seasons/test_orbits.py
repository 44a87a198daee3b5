"""Orbits that repeat each period, against reference values, closed forms and SciPy."""

import math

import numpy as np
import pytest

import pspm
from tests.numerics.analyses.seasons import small_models as small

SPAWNERS, PREDATOR = pspm.model("spawners"), pspm.model("seasonal-predator")


def has(orbit, *multipliers, within=1e-4):
    return all(np.abs(orbit.multipliers - each).min() < within for each in multipliers)


@pytest.mark.parametrize(
    ("mu", "resource", "total", "multipliers"),
    [
        (1.2, 1.3627761, 5.0985019, (0.71494, -0.33912 + 0.31248j, -0.45465)),
        (0.8, 0.8515685, 9.0587811, (-0.26564 + 0.68321j,)),
        (0.3, 0.4783037, 11.997996, (0.44009 - 0.83083j,)),
    ],
)
def test_spawners_match_the_reference(mu, resource, total, multipliers):
    orbit = pspm.seasonal_orbit(SPAWNERS.replace(mu=mu))
    assert (orbit["R"][0], orbit["total"][0]) == pytest.approx((resource, total), rel=1e-6)
    assert has(orbit, *multipliers)
    assert abs(orbit.multipliers[0]) == pytest.approx(abs(multipliers[0]), abs=1e-4)
    assert (orbit.t[0], orbit.t[-1], orbit.stable) == (0, 1, True)


@pytest.mark.parametrize(("epsilon", "b"), [(0.1, 0.45), (0.2, 0.25), (0.8, 0.3)])
def test_the_predator_matches_scipy_whether_or_not_it_is_stable(epsilon, b):
    model = PREDATOR.replace(epsilon=epsilon, b=b)
    orbit = pspm.seasonal_orbit(model)
    own = orbit["x"][0], orbit["y"][0]
    point, multipliers = small.fixed_point(small.predator_year(model), own)
    assert own == pytest.approx(point, rel=1e-6)
    assert has(orbit, *multipliers)
    assert (orbit.present, orbit.stable) == ({"x", "y"}, abs(multipliers[0]) < 1)


def test_a_run_from_a_stable_orbit_stays_on_it():
    orbit = pspm.seasonal_orbit(SPAWNERS)
    run = pspm.simulate(SPAWNERS, 30, start=orbit.state)
    assert run.period == pytest.approx(1)
    for name in ("R", "total", "biomass"):
        assert run.extent(name) == pytest.approx(orbit.extent(name), rel=1e-3)


def test_orbits_with_a_species_absent_say_who_can_invade():
    found = {each.present: each for each in pspm.seasonal_orbits(PREDATOR)}
    assert {key: set(each.invaders) for key, each in found.items()} == {
        frozenset(): {"x"},
        frozenset("x"): {"y"},
        frozenset("xy"): set(),
    }
    alone = pspm.seasonal_orbit(PREDATOR, present="x")
    assert alone["x"] == pytest.approx(1)
    assert has(alone, math.exp(-2 * math.pi))
    with pytest.raises(pspm.AccuracyError, match="no orbit with predators"):
        pspm.seasonal_orbit(PREDATOR, present="y")
    with pytest.raises(pspm.ModelError, match="not a species"):
        pspm.seasonal_orbit(PREDATOR, present="z")


def test_where_nobody_persists_the_orbit_is_that_of_the_resource():
    orbit = pspm.seasonal_orbit(SPAWNERS.replace(mu=2))
    assert (orbit.present, orbit.stable, orbit.region) == (set(), True, "I")
    assert orbit["R"] == pytest.approx(2)


def test_both_orbits_of_an_allee_effect_are_found_although_the_rare_decline():
    empty, threshold, full = pspm.seasonal_orbits(small.ALLEE)
    assert (empty.stable, threshold.stable, full.stable) == (True, False, True)
    roots = (3 + np.array([-1, 1]) * math.sqrt(5)) / 2
    assert [threshold["total"][0], full["total"][0]] == pytest.approx(roots, rel=1e-6)
    assert pspm.seasonal_orbit(small.ALLEE)["total"][0] == pytest.approx(roots[1], rel=1e-6)


def test_a_life_without_an_end_needs_only_so_many_year_classes():
    orbit, survival = pspm.seasonal_orbit(small.PERENNIAL), math.exp(-0.4)
    before = 3 / (1 / survival - 1) - 1
    assert orbit["total"][0] == pytest.approx(before / survival, rel=1e-6)
    assert orbit.multipliers[0] == pytest.approx(survival * (1 + 3 / (1 + before) ** 2), abs=1e-4)


def test_a_rate_may_jump_with_the_season():
    """The mean growth rate of x is 0, and the season lasts a third of the year."""
    orbit = pspm.seasonal_orbit(small.OPEN_SEASON)
    assert orbit.mean("x") == pytest.approx(1 - 1.5 / 3, rel=1e-5)
    assert orbit.multipliers == pytest.approx([math.exp(-0.5)], abs=1e-5)


def test_a_driven_spring_has_its_closed_form():
    orbit, response = pspm.seasonal_orbit(small.SPRING), 1 / (1 - 1.3**2 + 0.3 * 1.3j)
    assert orbit.period == pytest.approx(2 * math.pi / 1.3)
    assert orbit["x"] == pytest.approx((response * np.exp(1.3j * orbit.t)).real, abs=1e-6)
    assert has(orbit, *np.exp(np.roots([1, 0.3, 1]) * orbit.period))


def test_a_size_model_of_format_1_matches_the_odes_to_which_it_reduces():
    def rates(t, state):
        food, number = state
        eaten = food / (1 + food)
        return [2 * (1 + 0.8 * np.cos(t)) - food - eaten * number, (eaten - 0.25) * number]

    orbit = pspm.seasonal_orbit(small.CHEMOSTAT)
    own = orbit["resource"][0], orbit["total"][0]
    point, multipliers = small.fixed_point(lambda y: small.flow(rates, y, 2 * math.pi), own)
    assert own == pytest.approx(point, rel=1e-5)
    assert orbit.multipliers[0] == pytest.approx(multipliers[0], abs=1e-4)


def test_pulses_and_continuous_births_go_together():
    def rates(t, state):
        fish, fleas = state
        return [-fish * (0.5 + 0.5 * fish + 0.3 * fleas), fleas * (1 - fleas - 0.3 * fish)]

    orbit = pspm.seasonal_orbit(small.MIXED)
    own = orbit["fish.total"][0], orbit["fleas.total"][0]
    point, multipliers = small.fixed_point(lambda y: small.flow(rates, y, 2) * [7, 1], own)
    assert own == pytest.approx(point, rel=1e-5)
    assert has(orbit, multipliers[0], within=1e-3)


def test_without_amplitude_the_multipliers_are_those_of_the_roots():
    steady = pspm.stability(pspm.model("daphnia"))
    orbit = pspm.seasonal_orbit(pspm.model("seasonal-daphnia", mu=0.055, epsilon=0, P=40))
    assert orbit["resource"] == pytest.approx(steady.equilibrium.resource, rel=1e-5)
    assert has(orbit, *np.exp(40 * steady.roots[:2]), within=1e-3)
    assert not orbit.stable


@pytest.mark.parametrize(
    ("forcing", "period"),
    [
        ("sin(2 * pi * t / 7)", 7),
        ("sin(t)^2", math.pi),
        ("cos(pi * t) * sin(2 * pi * t / 3 + 1)", 6),
        ("sin(t) + sin(sqrt(2) * t)", "no common period"),
        ("exp(-t)", "do not repeat"),
        ("0", "no seasons"),
    ],
)
def test_the_period_is_read_from_the_formula(forcing, period):
    model = pspm.model_from_text(f'format = 2\n[variables]\nx = {{ rate = "3 + {forcing} - x" }}')
    if isinstance(period, str):
        with pytest.raises(pspm.NotCoveredError, match=period):
            pspm.seasonal_orbit(model)
    else:
        assert pspm.seasonal_orbit(model).period == pytest.approx(period)


def test_the_fish_that_invade_are_those_who_replace_themselves():
    """Two routes to the threshold: the orbit's invasion test, and one life at constant food."""
    life = pspm.life_course(SPAWNERS.replace(mu=1.456805), 2)
    assert life.offspring == pytest.approx(1, rel=1e-5)
    assert life["G"][np.searchsorted(life.age, [2 + 1e-8, 3 + 1e-8])] == pytest.approx(0, abs=1e-5)
    assert life.survival[-1] == pytest.approx(math.exp(-1.456805 * life.age[-1]), rel=1e-6)


def test_year_classes_add_up_to_the_population():
    run = pspm.simulate(SPAWNERS.replace(mu=0.12), 40, detail=True)
    classes = run.year_classes["fish"]
    assert classes.born == pytest.approx(classes.born.round(), abs=1e-6)
    last = classes.t == classes.t.max()
    at = np.abs(run.t - classes.t.max()).argmin()
    assert classes.biomass[last].sum() == pytest.approx(run["biomass"][at], rel=1e-6)
    assert "A dominant one" in {trace.name for trace in classes.figure().data}


def test_progress_can_cancel_a_search():
    def cancel(fraction):
        raise pspm.ModelError("enough")

    with pytest.raises(pspm.ModelError, match="enough"):
        pspm.seasonal_orbits(SPAWNERS, cancel)


@pytest.mark.parametrize("years", [8, 12, 20])
def test_numbers_that_change_only_at_pulses_are_not_taken_for_steady(years):
    assert pspm.simulate(small.RICKER.replace(r=3), years).outcome == "unsettled"


def test_odd_units_and_rates_far_apart_give_the_same_orbit():
    orbit = pspm.seasonal_orbit(small.in_odd_units(1e4))
    assert orbit["total"][0] == pytest.approx(7e11, rel=1e-6)
    assert orbit.multipliers[0] == pytest.approx(-0.5, abs=1e-4)


def test_a_model_that_is_too_stiff_is_told_so():
    model = small.in_odd_units(1e7)
    for search in (pspm.seasonal_orbit, pspm.seasonal_orbits):
        with pytest.raises(pspm.AccuracyError, match="too stiff"):
            search(model)
    assert "No orbit was found in this range." in pspm.cycle_branches(model, "r", (3, 4), []).notes


def test_a_species_that_leaves_no_offspring_while_rare_is_found_above_its_threshold():
    """The rare never mature. A crowd does, and repeats where 4 N / (1 + N) = N."""
    model = pspm.model_from_text("""
        format = 2
        [populations.grubs]
        pulse_interval = 1
        max_age = 1
        birth = { s = 0 }
        growth = { s = "0.5 + N" }
        mortality = 0
        totals = { N = 1 }
        [[populations.grubs.stages]]
        name = "adult"
        begins = "s >= 1"
        fecundity = "4 / (1 + N)"
    """)
    assert pspm.seasonal_orbit(model)["total"][0] == pytest.approx(3, rel=1e-6)
