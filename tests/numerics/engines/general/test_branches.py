"""Branches and maps of communities, against the references, closed forms and each other."""

import re

import numpy as np
import pytest

import pspm
from pspm.compute import codec
from pspm.models import community_names
from pspm.numerics.analyses.stability import stable_communities
from pspm.numerics.core.communities import stable_in_words
from tests.models.files import community
from tests.numerics.models import system_from
from tests.reference import load


@pytest.mark.parametrize("case", load("communities")["branches"], ids=lambda case: case["model"])
def test_every_known_bifurcation_and_no_other(case):
    branch = pspm.equilibrium_branch(pspm.model(case["model"]), case["over"], case["range"])
    found = [(each.value, each.kind, each) for each in branch.thresholds]
    found += [(each.value, "hopf", each) for each in branch.hopf_points]
    found.sort(key=lambda each: each[0])
    assert [each[1] for each in found] == [known["kind"] for known in case["events"]]
    for (value, _, point), known in zip(found, case["events"], strict=True):
        assert value == pytest.approx(known["value"], rel=1e-6)
        assert point.present <= set(known["nonzero"])
        if "omega" in known:
            assert point.omega == pytest.approx(known["omega"], rel=1e-4)
        if "invader" in known:
            assert point.invader == {known["invader"]}
    assert len(branch.notes) == 1


@pytest.mark.parametrize("name", community_names())
def test_a_branch_passes_through_the_equilibria_of_each_point(name):
    model = pspm.model(name)
    branch = pspm.equilibrium_branch(model, model.view.x, model.view.x_range)
    for value in branch.axis.values(np.array([0.21, 0.56, 0.83])):
        there = model.replace(**{model.view.x: value})
        expected = [
            (
                sorted(each.present),
                "stable" if pspm.stability(there, at=each).stable else "unstable",
            )
            for each in pspm.equilibria(there, boundary=True)
        ]
        passing = (each for each in branch.segments if each.values[0] < value < each.values[-1])
        assert sorted((sorted(each.present), each.stability) for each in passing) == sorted(
            expected
        )


def test_a_closed_branch_has_two_folds():
    model = pspm.model_from_text("""
format = 2
name = "isola"
[parameters]
a = 1
[variables]
x = { rate = "x * (1 - (x - 2)^2 - (a - 3)^2)" }
""")
    branch = pspm.equilibrium_branch(model, "a", (0.5, 5))
    assert [(each.kind, each.above) for each in branch.thresholds] == [
        ("fold", True),
        ("fold", False),
    ]
    assert [each.value for each in branch.thresholds] == pytest.approx([2, 4])
    assert branch.at(3, "x") == pytest.approx(3, rel=1e-3)


PREDATION = """
format = 2
name = "predation"
[parameters]
K = 3
d = 0.3
[variables]
x = { rate = "x * (1 - x / K) - x * y / (1 + x)" }
y = { rate = "y * (x / (1 + x) - d)" }
"""


def test_a_map_has_the_curves_of_rosenzweig_and_macarthur():
    plane = pspm.region_map(pspm.model_from_text(PREDATION), x=("d", 0.1, 0.8), y=("K", 0.2, 6))
    existence, hopf = sorted(plane.curves, key=lambda curve: curve.kind)
    assert (existence.kind, existence.present, existence.invader) == ("existence", {"x"}, {"y"})
    assert existence.y == pytest.approx(existence.x / (1 - existence.x), rel=1e-4)
    assert hopf.y == pytest.approx((1 + hopf.x) / (1 - hopf.x), rel=1e-4)
    d, capacity = np.meshgrid(plane.x_values, plane.y_values)
    expected = (capacity > d / (1 - d)).astype(int) + (capacity > (1 + d) / (1 - d))
    order = [({"x"},), ({"x", "y"},), ()]
    found = np.array([order.index(each) for each in plane.stable_sets])[plane.regions]
    assert (found != expected).mean() < 1e-3


@pytest.mark.parametrize("name", ["tritrophic", "niche-shift", "food-chain"])
def test_the_cells_of_a_map_agree_with_its_points(name):
    plane = pspm.region_map(pspm.model(name))
    assert None not in plane.stable_sets
    assert len(plane.notes) == 1
    for i, j in np.random.default_rng(0).integers(2, len(plane.regions) - 2, (15, 2)):
        stable = tuple(plane.stable_at(plane.x_values[i], plane.y_values[j]))
        around = np.unique(plane.regions[j - 1 : j + 2, i - 1 : i + 2])
        assert stable in [plane.stable_sets[code] for code in around]


def test_results_survive_the_cache():
    model = pspm.model("rosenzweig-macarthur")
    for result in (
        pspm.stability(model),
        pspm.equilibrium(model),
        pspm.equilibrium_branch(model, "K", model.view.x_range),
        pspm.region_map(model),
        pspm.simulate(model, 50),
    ):
        assert codec.decode(codec.encode(result, model), model).to_csv() == result.to_csv()


def test_a_negative_rate_is_refused_at_a_point_and_noted_along_a_range():
    model = pspm.model_from_text(community('fecundity = "R * x - K * (x < 1.001)"'))
    with pytest.raises(pspm.ModelError, match=r"line \d+.*fecundity of fish is -"):
        pspm.equilibria(model)
    for result in (pspm.equilibrium_branch(model, "K", (1, 10)), pspm.region_map(model)):
        assert re.search(r"no meaning; line \d+.*fecundity of fish is -", result.notes[-1])


BUDWORM = """
format = 2
name = "budworm"
[parameters]
r = 0.5
q = 8
[variables]
x = { rate = "r * x * (1 - x / q) - x^2 / (1 + x^2)" }
"""


@pytest.mark.parametrize("q", [5.21, 5.5, 12])
def test_two_folds_are_found_however_near_their_cusp(q):
    """Folds lie at q = 2x³ / (x² − 1) and r = 2x³ / (1 + x²)², and meet at q = 3√3."""
    x = np.sort(np.roots([2, -q, 0, q]))[1:]
    branch = pspm.equilibrium_branch(pspm.model_from_text(BUDWORM, q=q), "r", (0.1, 1))
    folds = sorted(each.value for each in branch.thresholds)
    assert folds == pytest.approx(sorted(2 * x**3 / (1 + x**2) ** 2), rel=1e-7)


def test_a_map_of_one_variable_has_its_fold_curve():
    plane = pspm.region_map(pspm.model_from_text(BUDWORM), x=("q", 2, 20), y=("r", 0.1, 0.8))
    assert sorted(map(len, plane.stable_sets)) == [1, 2]
    assert len(plane.notes) == 1
    for curve in plane.curves:
        for q, r in zip(curve.x, curve.y, strict=True):
            x = np.roots([2, -q, 0, q]).real
            assert abs(2 * x**3 / (1 + x**2) ** 2 - r).min() < 1e-3
    assert min(curve.x.min() for curve in plane.curves) == pytest.approx(27**0.5, rel=0.02)


def test_a_region_is_named_by_every_variable_of_a_species_or_else_by_a_count():
    stages = system_from('[variables]\nJ = { rate = "A - J" }\nA = { rate = "2 * J - A - A^2" }')
    assert stable_in_words(stages, (pspm.equilibrium(stages).present,)) == "J and A"
    lake = system_from('[variables]\nx = { rate = "0.05 - 0.52 * x + x^2 / (1 + x^2)" }')
    assert stable_in_words(lake, tuple(stable_communities(lake))) == "2 stable equilibria"
