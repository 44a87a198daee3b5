from dataclasses import replace

import numpy as np
import pytest

import pspm
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles import coexistence
from pspm.numerics.analyses.cycles.bands import Band, Edge, Slice, bands_on
from pspm.numerics.analyses.cycles.outlines import fold_curves, patches
from pspm.numerics.analyses.cycles.results import Seed

DAPHNIA = pspm.model("daphnia")


def contains(patch, x, y):
    crosses = (patch.y[:-1] > y) != (patch.y[1:] > y)
    x0, y0, dx, dy = (
        each[crosses] for each in (patch.x[:-1], patch.y[:-1], np.diff(patch.x), np.diff(patch.y))
    )
    return np.sum(x < x0 + (y - y0) * dx / dy) % 2 == 1


def test_the_layer_of_figure_6_agrees_with_runs(monkeypatch):
    monkeypatch.setattr(coexistence, "SEARCH", replace(coexistence.SEARCH, slices=3))
    layer = pspm.coexistence(DAPHNIA, ("mu", 0.03, 0.3), ("X_max", 1e6, 3e6))
    (patch,), (fold,) = layer.patches, layer.folds
    assert (fold.x[-1], fold.y[-1]) == pytest.approx((0.05475, 3e6), abs=2e-4)
    assert layer.notes == ()
    for mu, coexist in ((0.047, False), (0.053, True), (0.0555, True), (0.058, False)):
        model = DAPHNIA.replace(mu=mu, X_max=1.2e6)
        cycles = pspm.simulate(model, 4000, pspm.Start.one_cohort()).outcome == "cycle"
        assert (
            contains(patch, mu, 1.2e6)
            == coexist
            == (cycles and pspm.stability(model).region == "III")
        )


@pytest.mark.parametrize(("mu", "bands"), [(0.12, 1), (0.25, 0)])
def test_with_logistic_algae_only_middling_mortality_gives_coexistence(mu, bands):
    line = Slice(Axis("X_max", 3e5, 1.2e6, log=True), "mu", mu, ())
    found = bands_on(DAPHNIA.replace(resource="logistic"), line, lambda _: None)
    assert len(found) == bands
    assert all(band.holds(4.65e5) for band in found)


def test_two_bands_that_merge_leave_no_gap_and_keep_one_fold_curve():
    def band(low, high, kind):
        return Band((Edge("hopf", low, 25), Edge(kind, high, 25)), Seed(low, None, 25))

    plane = pspm.region_map(DAPHNIA, ("mu", 0.1, 0.2), ("X_max", 1e6, 2e6))
    found = {
        1e6: [band(0.11, 0.13, "hopf"), band(0.15, 0.17, "fold")],
        2e6: [band(0.11, 0.18, "fold")],
    }
    shapes = patches(plane, found)
    for mu in np.linspace(0.112, 0.178, 10):
        assert sum(contains(patch, mu, 1.99e6) for patch in shapes) == 1
    assert not any(contains(patch, 0.14, 1.1e6) for patch in shapes)
    (fold,) = fold_curves(plane.x, found)
    assert list(fold.x) == [0.17, 0.18]
