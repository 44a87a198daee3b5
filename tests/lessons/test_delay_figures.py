"""Diekmann et al.'s figures. The closed forms are checked by counting roots another way."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

import pspm
from pspm.numerics.analyses.maps.probe import Cell
from tests.lessons.claims import crossings, extent_of
from tests.reference import load


def fixed_delay_roots(a1, a2):
    """The unstable roots of eq. 5.36, from the branches of Lambert's W."""
    return int(np.sum((a1 + lambertw(a2 * np.exp(-a1), np.arange(-30, 31))).real > 0))


def competition_roots(a1, a2):
    """The unstable roots of eq. 5.40, from its winding along the imaginary axis."""
    root = 1j * np.linspace(1e-9, 400, 40_000)
    value = root + (a1 + a2 / root) * -np.expm1(-root)
    return round(0.5 - np.unwrap(np.angle(value))[-1] / math.pi)


def curve(caption, number):
    x, y = caption.kind().curves[number].points(caption.models()[0].environment())
    return x[np.isfinite(x)], y[np.isfinite(x)]


def check_counts(caption, roots):
    """Each note states the count where it stands, and each curve is where the count changes."""
    for words, x, y in caption.kind().notes:
        if words != "No consumers":
            count = 0 if words == "Stable" else int(words[0])
            assert roots(x, y) >= count if "or more" in words else roots(x, y) == count, words
    for number, each in enumerate(caption.kind().curves):
        x, y = (values[len(values) // 3] for values in curve(caption, number))
        if each.label != "Existence":
            change = abs(roots(x, 1.02 * y) - roots(x, 0.98 * y))
            assert change == (1 if "real root" in each.label else 2), each.label


def check_ring(caption, roots, settings):
    """The ring is where the engine finds the model, once its substrate is very fast."""
    view = caption.views()[0].view
    for values in settings:
        model = view.model.replace(**values)
        (ring,) = caption.kind().marks(type(view)(model, {}, "/", view.settings))["rings"]
        assert roots(ring["x"], ring["y"]) == pspm.stability(model).unstable_roots


FIXED = [{"nu": nu, "D": 1e5} for nu in (2.9, 3.4, 16)]
COMPETING = [{"beta": beta, "epsilon": 1e4, "D": 1e4} for beta in (55, 80, 1e4)]


def periods_in_delays(caption):
    each = caption.kind().curves[0]
    model = caption.models()[0]
    return [2 * math.pi / model.constant(end) for end in each.bracket or each.ends]


def test_diekmann_2010_1(caption):
    check_counts(caption, fixed_delay_roots)
    check_ring(caption, fixed_delay_roots, FIXED)
    caption.says("(1, −1)", *(values[0] for values in curve(caption, 0)))


def test_diekmann_2010_2(caption):
    def roots(deaths, losses):
        return fixed_delay_roots(-deaths, -losses * math.exp(-deaths))

    check_counts(caption, roots)
    check_ring(caption, roots, FIXED)
    x, y = curve(caption, 0)
    for point in load("maturation-delay")["figure_2"]:
        assert np.interp(point["mu_tau"], x, y) == pytest.approx(point["nu_tau"], rel=1e-4)
    caption.says("ντ = 1.57", y[0])
    caption.says("6.15 at μτ = 1", np.interp(1, x, y), 1)
    caption.claims("two and four", all(2 <= each <= 4 for each in periods_in_delays(caption)))


def test_diekmann_2010_3(caption):
    check_counts(caption, competition_roots)
    check_ring(caption, competition_roots, COMPETING)
    caption.says("(−1, 0)", *(values[0] for values in curve(caption, 0)))


def test_diekmann_2010_4(caption):
    def roots(loss, offspring):
        delay = math.log(offspring)
        weight = delay * (delay - loss)
        return competition_roots(delay - weight / (delay * (offspring - 1)), weight)

    check_counts(caption, roots)
    check_ring(caption, roots, COMPETING)
    for point in load("maturation-delay")["figure_4"]:
        found = np.interp(point["x"], *curve(caption, point["curve"] - 1))
        assert found == pytest.approx(point["beta_over_mu"], rel=2e-4)
    caption.says("34.9 offspring", np.interp(0, *curve(caption, 0)))
    caption.claims("one and two", periods_in_delays(caption) == pytest.approx([2, 1]))


def test_diekmann_2010_5(caption):
    left, right = caption.planes(0), caption.planes(1)
    stable = not any(np.any(plane.cells[:, 0] == Cell.UNSTABLE) for plane in left + right)
    caption.says("With α = 0 their", 0 if stable else np.nan)
    phrases = "α = 0.02 at ε = 0.1", "0.58 at ε = 0.2", "0.98 at ε = 0.22"
    for phrase, plane in zip(phrases, left, strict=True):
        caption.says(phrase, extent_of(plane, "hopf")[0], plane.model["epsilon"])
    model = left[0].model.replace(epsilon=0.25, alpha=1)
    caption.says("ε = 0.25", np.nan if len(pspm.hopf_points(model, "beta_0", (1, 7))) else 0.25)
    model = right[0].model.replace(alpha=1)
    points = pspm.hopf_points(model, "g_0", (0.0015, 0.03))
    assert crossings(right[0], "hopf", x=0.999) == pytest.approx(
        [p.value for p in points], rel=0.02
    )
    delays = [pspm.equilibrium(model.replace(g_0=point.value)).maturation_age for point in points]
    ratios = [point.period / delay for point, delay in zip(points, delays, strict=True)]
    caption.claims("about half of that", ratios == pytest.approx([1, 0.5], rel=0.05))


def test_diekmann_2010_6(caption):
    (left,), (right,) = caption.runs(0), caption.runs(1)

    def swing_at(run, time):
        return np.ptp(run.total[abs(run.t - time) < 100])

    caption.claims("the equilibrium is stable", left.outcome == "steady")
    caption.claims("a long transient", swing_at(left, 1000) > swing_at(left, 200) / 3)
    early = right.total[(right.t > 1000) & (right.t < 3000)]
    rises = np.sum((early[:-1] < early.mean()) & (early[1:] >= early.mean()))
    caption.says("about 34", 2000 / rises, within=1)
    lull = min(swing_at(right, time) for time in range(3000, 15_000, 250))
    caption.claims("seems to come to rest", lull < swing_at(right, 19_900) / 3)
    caption.says("a period of 17.1", right.period)
