from functools import cache

import numpy as np
import pytest

import pspm
from pspm import Cell

REGIONS = {
    Cell.NO_CONSUMERS: "I",
    Cell.UNSTABLE: "II",
    Cell.STABLE: "III",
    Cell.STABLE_ESCAPE: "III",
}
PLANES = [
    ("daphnia", "chemostat", None, None),
    ("daphnia", "logistic", None, None),
    ("daphnia", "chemostat", ("l_j", 0.5, 4.5), ("alpha", 0.02, 5)),
    ("maturation-delay", None, None, None),
    ("size-biomass", "logistic", None, None),
    ("kappa-rule", None, None, None),
]


@cache
def plane_of(name, resource, x=None, y=None):
    return pspm.region_map(pspm.model(name, resource=resource), x, y)


def verdict_at(plane, x, y):
    return pspm.stability(plane.model.replace(**{plane.x.name: x, plane.y.name: y}))


def curves(plane, kind):
    return [curve for curve in plane.curves if curve.kind == kind]


@pytest.mark.parametrize("which", PLANES, ids=str)
def test_cells_agree_with_the_point_verdict(which):
    plane = plane_of(*which)
    # Cells at odd places lie between the surveyed nodes, and are right to half a square only.
    for i, j in 2 * np.random.default_rng(1).integers(0, len(plane.cells) // 2, (50, 2)):
        cell, place = plane.cells[j, i], (plane.x_values[i], plane.y_values[j])
        if cell == Cell.IMPOSSIBLE:
            with pytest.raises(pspm.ModelError):
                plane.region_at(*place)
            continue
        verdict = verdict_at(plane, *place)
        assert REGIONS[cell] == verdict.region, place
        assert (cell == Cell.STABLE_ESCAPE) == (verdict.region == "III" and verdict.prey_escape)


@pytest.mark.parametrize("seed", range(3))
def test_map_and_point_verdict_agree_at_random_parameters(seed):
    rng, model = (
        np.random.default_rng(seed),
        pspm.model("daphnia", resource=["chemostat", "logistic"][seed % 2]),
    )
    names = ("l_b", "l_j", "gamma", "xi", "r_m", "A_max", "alpha", "beta")
    plane = pspm.region_map(model.replace(**{n: model[n] * rng.uniform(0.7, 1.3) for n in names}))
    edges = np.argwhere(np.diff(plane.cells[::2, ::2]))
    for j, i in 2 * rng.permutation(edges)[:25]:
        assert REGIONS[plane.cells[j, i]] == plane.region_at(plane.x_values[i], plane.y_values[j])


@pytest.mark.parametrize("which", PLANES, ids=str)
def test_the_leading_root_is_on_the_axis_along_hopf_curves(which):
    plane = plane_of(*which)
    points = [p for c in curves(plane, "hopf") for p in zip(c.x, c.y, c.omega, strict=True)]
    assert len(points) > 100
    for x, y, omega in points[::15]:
        assert verdict_at(plane, x, y).roots[0] == pytest.approx(1j * omega, abs=1e-4 * omega)


def test_frequencies_are_right_where_roots_race_across_the_axis():
    """Beside the existence limit, the leading root crosses within 0.1% of X_max."""
    plane = plane_of("daphnia", "chemostat", ("X_max", 1e5, 1e7), ("gamma", 0.03, 0.5))
    points = [p for c in curves(plane, "hopf") for p in zip(c.x, c.y, c.omega, strict=True)]
    steep = [point for point in points if point[0] < 1.03e5]
    assert len(steep) > 10
    for x, y, omega in steep:
        assert np.abs(np.array(verdict_at(plane, x, y).roots) - 1j * omega).min() < 5e-3 * omega


def test_the_chemostat_peninsula_and_its_double_hopf_point():
    plane = plane_of("daphnia", "chemostat")
    assert max(curve.x.max() for curve in curves(plane, "hopf")) == pytest.approx(0.0597, abs=1e-4)
    (corner,) = plane.double_hopf
    assert (corner.x, corner.y) == pytest.approx((0.0483, 3.4e5), rel=3e-3)
    roots = sorted(verdict_at(plane, corner.x, corner.y).roots[:2], key=abs)
    assert roots == pytest.approx([1j * omega for omega in sorted(corner.omegas)], abs=1e-6)
    for curve in curves(plane, "secondary-hopf"):
        roots = verdict_at(plane, curve.x[2], curve.y[2]).roots
        assert roots[0].real > 0
        assert roots[1] == pytest.approx(1j * curve.omega[2], abs=1e-5)


def test_existence_and_prey_escape_curves_follow_the_equilibrium():
    plane = plane_of("daphnia", "logistic")
    for kind, level in (("existence", lambda x: x), ("prey-escape", lambda x: 1 / 7e-6 + 2 * x)):
        (curve,) = curves(plane, kind)
        for mu, x_max in zip(curve.x[::20], curve.y[::20], strict=True):
            assert x_max == pytest.approx(
                level(verdict_at(plane, mu, 1e8).equilibrium.resource), rel=1e-4
            )
    assert np.any(plane.cells == Cell.STABLE_ESCAPE)


def test_progress_rises_and_can_cancel():
    reports = []
    pspm.region_map(pspm.model("fixed-delay"), progress=reports.append)
    assert reports == sorted(reports)
    assert reports[-1] > 0.85
    with pytest.raises(ZeroDivisionError):
        pspm.region_map(pspm.model("daphnia"), progress=lambda done: 1 / 0)


def test_csv_lists_every_point():
    plane = plane_of("daphnia", "chemostat")
    header, *rows = plane.to_csv().splitlines()
    assert header == "curve,curve_kind,mu,X_max,hopf_period"
    assert len(rows) == sum(len(curve.x) for curve in plane.curves)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (("X_max", 1, 2), "two different"),
        (("mu", 0, 1, "log"), "above 0"),
        (("mu", 0, 1, "cubic"), "linear"),
        ("mu", "must be .parameter"),
        (("l_j", 0.1, 0.5), "rising size"),
    ],
)
def test_bad_axes(x, message):
    with pytest.raises(pspm.ModelError, match=message):
        pspm.region_map(pspm.model("daphnia"), x=x)


def test_the_tip_of_a_wedge_thinner_than_the_grid_is_found():
    (corner,) = plane_of("daphnia", "chemostat", ("mu", 0.02, 0.4, "linear")).double_hopf
    assert (corner.x, corner.y) == pytest.approx((0.0483, 3.4e5), rel=3e-3)
