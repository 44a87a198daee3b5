import numpy as np
import pytest

import pspm
from pspm.numerics.analyses.sweeps.layers import CycleMap, Scatter


@pytest.fixture(scope="module")
def found():
    model = pspm.model("daphnia", resource="logistic")
    return pspm.cycle_map(model, x=("mu", 0.045, 0.25), y=("X_max", 1.5e5, 1.5e6), points=16)


def test_each_point_is_the_cycle_that_a_run_there_finds(found):
    assert set(found.plane.cells[tuple(found.cells.T)]) == {pspm.Cell.UNSTABLE}
    for i in np.flatnonzero(found["period"] > 0)[:3]:
        there = found.plane.model.replace(mu=found.x[i], X_max=found.y[i])
        run = pspm.simulate(there, 3000)
        delay = pspm.equilibrium(there).maturation_age
        assert found["period"][i] == pytest.approx(run.period, rel=5e-3)
        assert found["period_over_delay"][i] == pytest.approx(run.period / delay, rel=5e-3)
        assert found["amplitude"][i] == pytest.approx(run.lag.consumer_amplitude, rel=2e-2)


def test_period_over_delay_tells_cohort_cycles_from_prey_escape():
    def ratio(mu, x_max):
        model = pspm.model("daphnia", resource="logistic")
        box = ("mu", 0.99 * mu, mu), ("X_max", 0.99 * x_max, x_max)
        return pspm.cycle_map(model, *box, points=2)["period_over_delay"]

    assert np.all(ratio(0.055, 2e5) < 2)  # the 1990 Fig. 7
    assert np.all(ratio(0.25, 1e6) > 6)  # and Fig. 8


def test_colours_stay_within_region_two_and_borders_stay_sharp(found):
    periods = np.where(found.cells[:, 0] > np.median(found.cells[:, 0]), 40.0, 20.0)
    two_kinds = CycleMap(found.plane, found.cells, found.outcomes, np.tile(periods, (4, 1)).T)
    grid = two_kinds.grid("period")
    np.testing.assert_array_equal(np.isfinite(grid), found.plane.cells == pspm.Cell.UNSTABLE)
    assert set(grid[np.isfinite(grid)].round(6)) == {20, 40}
    np.testing.assert_allclose(grid[tuple(found.cells.T)], periods)


def test_samples_reach_a_small_island_and_gather_along_a_border():
    inside = np.zeros((100, 100), dtype=bool)
    inside[:, :60] = inside[10:16, 90:96] = True
    scatter = Scatter(inside)
    first = scatter.more(60, np.empty((0, 2), dtype=int), np.empty(0))
    assert np.any(first[:, 1] >= 90)
    later = scatter.more(20, first, np.where(first[:, 0] < 50, 1.0, 2.0))
    assert np.mean(abs(later[:, 0] - 50) < 10) > 0.5


def test_a_map_without_region_two_has_no_points():
    empty = pspm.cycle_map(pspm.model("unstructured"))
    assert (len(empty.x), empty.to_csv().count("\n")) == (0, 1)
    assert len(empty.figure().data) == len(empty.plane.figure().data)
