"""Branches, sweeps and maps of seasonal models."""

import csv
import io
import math

import numpy as np
import pytest

import pspm
from pspm.numerics.core.communities import stable_in_words
from tests.numerics.analyses.seasons import small_models as small

PREDATOR = pspm.model("seasonal-predator")


def special(branches, kind):
    return sorted(each.value for branch in branches for each in branch.special if each.kind == kind)


def test_the_ricker_map_doubles_where_it_is_known_to():
    branches = pspm.cycle_branches(small.RICKER, "r", (1.5, 2.68))
    assert special(branches, "period-doubling") == pytest.approx([2, 2.52647, 2.65635], abs=1e-5)
    assert [each.cycles[0].seasons for each in branches if each.present] == [1, 2, 4, 8]
    for cycle in branches[2].cycles:
        counts = cycle.census("total")
        assert np.roll(counts, -1) == pytest.approx(
            counts * np.exp(cycle.value * (1 - counts)), 1e-5
        )
        assert cycle.stable == (abs(np.prod(1 - cycle.value * counts)) < 1) or not cycle.decided


def test_the_predator_has_its_torus_point_and_its_invasion():
    branches = pspm.cycle_branches(PREDATOR, "b", (0.3, 1.2))
    assert special(branches, "torus") == pytest.approx([0.3338927], abs=1e-6)
    # With x = 1, the mean of f over a year is 1 / sqrt((1 + b)² − (b ε)²), and must be a half.
    invasion = max(np.roots([1 - 0.1**2, 2, -3]))
    assert special(branches, "invasion") == pytest.approx([invasion], abs=1e-5)
    end = branches[0].ends[1]
    assert (end.kind, end.value) == ("extinction", pytest.approx(invasion, abs=1e-4))
    rows = list(csv.DictReader(io.StringIO(branches.to_csv())))
    assert {row["species_present"] for row in rows} == {"x y", "x", ""}


def test_a_branch_turns_at_a_fold():
    full, _ = pspm.cycle_branches(small.ALLEE, "a", (1.5, 4))
    assert [(each.kind, each.value) for each in full.special] == [("fold", pytest.approx(2, 1e-6))]
    assert all(each.stable == (each.census("total")[0] > 1) for each in full.cycles if each.decided)


def test_sweeps_lie_on_the_stable_branches_one_census_a_year():
    diagram = pspm.bifurcation_diagram(PREDATOR, "epsilon", (0.2, 0.6), 3, exponents=True)
    assert special(diagram.cycles, "period-doubling") == pytest.approx([0.3930912], abs=1e-6)
    yearly, doubled = diagram.cycles[0].cycles[0], diagram.cycles[1].cycles[-1]
    for cycle, point in zip((yearly, doubled), diagram.sweep.up.points[::2], strict=True):
        assert sorted(point.census["y"]) == pytest.approx(sorted(cycle.census("y")), rel=1e-3)
    rates = [math.log(abs(each.multipliers[0])) / each.period for each in (yearly, doubled)]
    assert diagram.exponents.values[:3:2] == pytest.approx(rates, rel=0.1)
    assert not diagram.sweep.hysteresis
    parts = {row["diagram_part"] for row in csv.DictReader(io.StringIO(diagram.to_csv()))}
    assert parts == {"sweep", "cycle", "sweep census", "cycle census", "exponent"}
    assert "Lyapunov" in diagram.figure().layout.yaxis2.title.text


def test_an_ode_model_switches_onto_its_doubled_branches():
    model = pspm.model("food-chain")
    branches = pspm.cycle_branches(model, "b_1", (2.1, 2.39), seeds=[])
    first, second = special(branches, "period-doubling")
    assert [each.ends[0].value for each in branches[1:]] == pytest.approx([first, second], 1e-4)
    for branch in branches[1:]:
        cycle = (
            branch.cycles[-1]
            if branch.cycles[-1].stable
            else branch.cycles[branch.special[0].index - 2]
        )
        run = pspm.simulate(model.replace(b_1=cycle.value), 150 * cycle.period)
        assert run.period == pytest.approx(cycle.period, rel=1e-3)


def test_a_map_has_its_three_regions_with_exact_boundaries():
    """N → s N exp(r (1 − N)) persists where r + ln s > 0, and doubles where r + ln s = 2."""
    model = small.annual("s * exp(r * (1 - N))", r=1, s=0.5)
    plane = pspm.region_map(model, ("r", 0.5, 4, "linear"), ("s", 0.1, 1, "linear"))
    assert {stable_in_words(model, each) for each in plane.stable_sets} == {
        "nobody persists",
        "the same every year",
        "cycles of several years and beyond",
    }
    levels = {"existence": 0, "period-doubling": 2}
    assert sorted(curve.kind for curve in plane.curves) == sorted(levels)
    for curve in plane.curves:
        assert curve.x + np.log(curve.y) == pytest.approx(levels[curve.kind], abs=5e-4)
    growth = plane.x_values + np.log(plane.y_values)[:, None]
    cells = np.select(
        [growth < 0, growth < 2], [pspm.Cell.NO_CONSUMERS, pspm.Cell.STABLE], pspm.Cell.UNSTABLE
    )
    assert np.mean(plane.cells == cells) > 0.995
    assert [plane.region_at(r, 0.5) for r in (0.6, 2, 3)] == ["I", "III", "II"]


def test_a_map_shows_where_two_orbits_are_stable():
    plane = pspm.region_map(small.ALLEE, ("a", 1, 4.1, "linear"), ("K", 0.6, 1.5, "linear"))
    (fold,) = plane.curves
    assert (fold.kind, fold.x * fold.y) == ("fold", pytest.approx(2, rel=1e-3))
    assert sorted(map(len, plane.stable_sets)) == [1, 2]


def test_a_narrow_unstable_window_at_a_corner_is_found_between_two_steps():
    """Multipliers jump where the fish just mature at a pulse. Orbits at single values agree."""
    fish = pspm.model("spawners")
    low, high = special(pspm.cycle_branches(fish, "mu", (0.2, 1.3), []), "torus")
    places = low - 2e-4, low + 2e-4, high - 2e-4, high + 2e-4
    stable = [pspm.seasonal_orbit(fish.replace(mu=mu)).stable for mu in places]
    assert stable == [True, False, False, True]
