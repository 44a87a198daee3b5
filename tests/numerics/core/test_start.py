import io
import math

import numpy as np
import pytest

import pspm
from pspm import Start, State

DAPHNIA = pspm.model("daphnia")


def test_the_default_start_is_the_equilibrium_with_more_resource():
    steady, run = pspm.equilibrium(DAPHNIA), pspm.simulate(DAPHNIA, 100)
    assert run.resource[0] == pytest.approx(1.1 * steady.resource)
    assert (run.juveniles[0], run.adults[0]) == pytest.approx(
        (steady.juveniles, steady.adults), 1e-3
    )


def test_a_start_with_more_adults():
    steady = pspm.equilibrium(DAPHNIA)
    run = pspm.simulate(DAPHNIA, 1, Start.near_equilibrium(kick=0, adults=0.5))
    assert run.adults[0] == pytest.approx(1.5 * steady.adults, 1e-3)
    assert run.juveniles[0] == pytest.approx(steady.juveniles, 1e-3)


def test_one_cohort_reaches_the_large_cycle_of_figure_5():
    run = pspm.simulate(DAPHNIA.replace(mu=0.045, X_max=3e6), start=Start.one_cohort())
    assert run.period == pytest.approx(39.5892, rel=5e-4)


def test_a_distribution_has_its_number_and_biomass():
    start = Start.distribution(1e6, lambda length: length**-2, (1, 4))
    run = pspm.simulate(DAPHNIA, 1, start)
    assert run.total[0] == pytest.approx(1 - 1 / 4)
    assert run.adults[0] == pytest.approx(1 / 2.5 - 1 / 4, rel=2e-3)
    assert run.biomass[0] == pytest.approx(9e-6 * (4**2 - 1) / 2, rel=1e-5)


def test_cohorts_may_come_in_any_order_and_die_at_their_own_ages():
    barren = DAPHNIA.replace(r_m=0, mu=0)
    start = Start.cohorts(2e5, [1.0, 3.0, 2.0], [1e-6, 2e-6, 4e-6], ages=[60, 0, 30])
    run = pspm.simulate(barren, 80, start)
    assert np.interp([5, 20, 50, 75], run.t, run.total) == pytest.approx([7e-6, 6e-6, 2e-6, 0])
    assert run.outcome == "extinct"


def test_with_nobody_the_resource_follows_its_supply():
    run = pspm.simulate(DAPHNIA, 10, Start.cohorts(0, [], []))
    assert run.resource == pytest.approx(2e5 * -np.expm1(-0.5 * run.t), abs=100)
    assert run.outcome == "extinct"


@pytest.mark.parametrize("name", ["daphnia", "net-production", "maturation-delay"])
def test_a_saved_state_continues_the_run(name):
    model = pspm.model(name)
    whole, first = (pspm.simulate(model, length, step=0.1) for length in (200, 100))
    saved = io.BytesIO()
    np.savez(saved, **first.state.to_arrays())
    saved.seek(0)
    second = pspm.simulate(model, 100, State.from_arrays(np.load(saved)), step=0.1)
    assert second.series.values[:, 0] == pytest.approx(first.series.values[:, -1], rel=1e-4)
    assert second.resource == pytest.approx(whole.resource[1000:], rel=5e-4)
    assert second.state.time == pytest.approx(200)


def test_a_state_is_sorted_into_the_stages_of_the_next_model():
    state = pspm.simulate(DAPHNIA, 50).state
    run = pspm.simulate(DAPHNIA.replace(l_j=2.0), 1, state)
    assert run.adults[0] == pytest.approx(state.numbers[state.sizes >= 2].sum(), rel=0.02)


@pytest.mark.parametrize(
    ("field", "make"),
    [
        ("kick", lambda: Start.near_equilibrium(kick=-2)),
        ("kick", lambda: Start.near_equilibrium(kick=math.nan)),
        ("resource", lambda: Start.cohorts(-1, [1], [1])),
        ("sizes", lambda: Start.cohorts(1, ["big"], [1])),
        ("sizes", lambda: Start.cohorts(1, [[1, 2]], [1])),
        ("numbers", lambda: Start.cohorts(1, [1, 2], [1])),
        ("numbers", lambda: Start.cohorts(1, [1], [-1])),
        ("ages", lambda: Start.cohorts(1, [1], [1], [math.inf])),
        ("sizes", lambda: Start.distribution(1, np.ones_like, (2, 1))),
        ("density", lambda: Start.distribution(1, np.negative, (1, 2))),
        ("density", lambda: Start.distribution(1, 3, (1, 2))),
        ("start", lambda: State.from_arrays({"resource": 1})),
        ("start", lambda: State(1, np.ones(2), np.ones(3), np.ones(2))),
        ("start", lambda: State(1, np.ones(1), np.array([math.nan]), np.ones(1))),
    ],
)
def test_bad_starts_are_named(field, make):
    with pytest.raises(pspm.ModelError) as caught:
        make()
    assert caught.value.field == field
