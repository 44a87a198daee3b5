"""Demography and the size distribution."""

import numpy as np
import pytest

import pspm

DAPHNIA = pspm.model("daphnia")


@pytest.fixture(scope="module")
def figure_4():
    return pspm.simulate(DAPHNIA, detail=True)


def test_at_equilibrium_the_demography_is_that_of_the_life_history():
    model = DAPHNIA.replace(mu=0.15, X_max=5e5)
    steady, run = pspm.equilibrium(model), pspm.simulate(model, 300, detail=True)
    seen, f = run.demography, 7e-6 * steady.resource / (1 + 7e-6 * steady.resource)
    grazing = 0.5 * (5e5 - steady.resource)
    assert seen.pseudo_steady_resource[-1] == pytest.approx(steady.resource, rel=1e-3)
    assert seen.mean_fecundity[-1] == pytest.approx(steady.birth_rate / steady.adults, rel=1e-3)
    assert seen.youngest_adult_age[-1] == pytest.approx(steady.maturation_age, abs=run.step)
    assert seen.mean_square_size[-1] == pytest.approx(grazing / (1.8e6 * f * steady.total), 1e-3)
    assert seen.adult_mean_square_size[-1] == pytest.approx(
        seen.mean_fecundity[-1] / (0.1 * f), 1e-3
    )

    # Numbers per unit of length are births times survival over growth.
    edges = run.distribution.edges
    lengths = 0.5 * (edges[1:] + edges[:-1])[:70]
    left = (6 * f - lengths) / (6 * f - 0.8)
    expected = steady.birth_rate * left ** (0.15 / 0.15) / (0.15 * (6 * f - lengths))
    assert run.distribution.density[-1, 3:70] == pytest.approx(expected[3:], rel=0.02)


def test_the_pseudo_steady_resource_balances_supply_and_grazing(figure_4):
    seen = figure_4.demography
    area = seen.mean_square_size * np.interp(seen.t, figure_4.t, figure_4.total)
    x = seen.pseudo_steady_resource
    assert 0.5 * (2e5 - x) == pytest.approx(1.8e6 * 7e-6 * x / (1 + 7e-6 * x) * area, rel=5e-3)


def test_figure_4_shows_what_the_paper_says(figure_4):
    seen, lag = figure_4.demography, figure_4.lag
    low, high = figure_4.extent("resource")
    assert low < seen.minimum_food < high
    late = seen.t > 1000
    # For much of the cycle nobody matures, so the youngest adult just grows older.
    assert np.mean(np.diff(seen.youngest_adult_age[late]) > 0.99 * np.diff(seen.t[late])) > 0.3
    total = np.interp(seen.t, figure_4.t, figure_4.total)
    assert np.corrcoef(total[late], seen.mean_square_size[late])[0, 1] < -0.8
    assert 0.4 < lag.at_minima < 0.6
    assert 0.15 < lag.at_maxima < 0.35
    assert lag.consumer_amplitude > lag.resource_amplitude


@pytest.mark.parametrize("name", ["daphnia", "net-production", "size-biomass", "maturation-delay"])
def test_the_distribution_holds_everyone(name):
    run = pspm.simulate(pspm.model(name), 200, detail=True)
    sizes = run.distribution
    counted = sizes.density @ np.diff(sizes.edges)
    assert counted == pytest.approx(np.interp(sizes.t, run.t, run.total), rel=0.01)
    assert len(sizes.to_csv().splitlines()) == len(sizes.t) + 1


def test_detail_does_not_change_the_run(figure_4):
    plain = pspm.simulate(DAPHNIA)
    assert np.array_equal(plain.resource, figure_4.resource)
    assert plain.demography is plain.distribution is None


def test_with_no_adults_their_demography_is_missing():
    seen = pspm.simulate(DAPHNIA, 5, pspm.Start.one_cohort(), detail=True).demography
    assert np.isnan([seen.mean_fecundity, seen.youngest_adult_age]).all()
    assert np.isfinite(seen.mean_square_size).all()


@pytest.mark.parametrize("length", [2000, 20_000])
def test_consumers_that_die_out_are_watched_while_they_live(length):
    run = pspm.simulate(DAPHNIA.replace(mu=0.299, X_max=2.01e5), length, detail=True)
    sizes = run.distribution
    total = np.interp(sizes.t, run.t, run.total)
    assert (run.outcome, sizes.t[0] < 1) == ("extinct", True)
    assert total[-1] / total.max() == pytest.approx(1e-6, rel=0.2)
    assert (sizes.density @ np.diff(sizes.edges))[50:] == pytest.approx(total[50:], rel=0.05)
