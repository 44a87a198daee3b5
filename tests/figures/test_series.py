import numpy as np
import pytest

import pspm
from pspm.figures import demography, series
from pspm.figures.theme import unpacked


def test_thinning_keeps_every_spike_and_both_ends():
    t = np.arange(100_001.0)
    y = np.ones_like(t)
    spikes = np.random.default_rng(1).choice(np.arange(500, 99_500, 400), 40, replace=False)
    y[spikes] = np.resize([9.0, -9.0], 40)
    thin_t, thin_y = series.thinned(t, y, (0, t[-1]))
    assert len(thin_t) <= series.MAX_POINTS
    assert {0, t[-1], *spikes} <= set(thin_t)
    np.testing.assert_array_equal(thin_y, y[thin_t.astype(int)])


def test_thinning_keeps_a_gap_a_gap():
    t = np.arange(20_000.0)
    thin_t, thin_y = series.thinned(t, np.where(abs(t - 9000) < 999, np.nan, np.sin(t)), (0, 2e4))
    assert np.isnan(thin_y[abs(thin_t - 9000) < 900]).all()
    assert np.isnan(thin_y).any()


def test_rounding_error_is_not_magnified():
    low, high = series.value_axis("", [5 + 1e-12 * np.arange(9)])["range"]
    assert low < 4.99 < 5.01 < high


def test_runs_in_different_units_are_compared_relative_to_their_means():
    run, other = (pspm.simulate(pspm.model(name), 60) for name in ("daphnia", "size-biomass"))
    figure = series.time_series(run, [series.Pinned(0, "other", other)])
    assert "mean" in figure["layout"]["yaxis"]["title"]["text"]
    assert all(unpacked(t["y"]).mean() == pytest.approx(1, abs=0.1) for t in figure["data"])


def test_the_size_distribution_shows_the_runs_own_densities():
    run = pspm.simulate(pspm.model("daphnia"), 1000, detail=True)
    heatmap, sizes = demography.size_distribution(run)["data"][0], run.distribution
    t, levels = unpacked(heatmap["x"]), unpacked(heatmap["z"])
    assert t[-1] - t[0] == pytest.approx(series.CYCLES_SHOWN * run.period)
    row = np.searchsorted(sizes.edges, 1.5)
    shown = [float(heatmap["meta"]["labels"][level]) for level in levels[row]]
    true = np.interp((t[1:] + t[:-1]) / 2, sizes.t, sizes.density[:, row])
    assert np.median(abs(shown / true - 1)) < 0.1
    assert max(shown) > 2 * min(shown)


def test_a_long_run_is_drawn_only_where_it_was_recorded():
    run = pspm.simulate(pspm.model("daphnia"), 20_000, accuracy="draft", detail=True)
    figure = demography.size_distribution(run, whole=True)
    t, levels = (unpacked(figure["data"][0][axis]) for axis in "xz")
    assert t[0] == run.distribution.t[0] > 10_000
    assert "only the run’s end" in figure["layout"]["xaxis"]["title"]["text"]
    assert np.ptp(levels[20, :10]) > 10  # it cycles from the first column on
