"""The canonical equation: its path against SciPy's, and each way in which it can end."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from tests.numerics.analyses.evolution.models import quadratic, unstructured

TWO = "x = { value = 0.3, range = [-2, 2] }\nz = { value = 1.5, range = [0.2, 2] }"


def test_two_correlated_traits_follow_the_equation():
    model = unstructured("9 * exp(-((x - 1)^2 + 2 * (z - 0.6 * x^2)^2) / 8)", parameters=TWO)
    spread = np.array([[1.0, 0.3], [0.3, 0.5]])
    found = pspm.evolve(model, ["x", "z"], spread)

    def births(x, z):
        each = 9 * np.exp(-((x - 1) ** 2 + 2 * (z - 0.6 * x**2) ** 2) / 8)
        return each * (each - 1)

    def rates(t, traits):
        x, z = traits
        gap = 4 * (z - 0.6 * x**2)
        return births(x, z) / births(0.3, 1.5) / 8 * spread @ [2 - 2 * x + 1.2 * x * gap, -gap]

    assert found.values == pytest.approx({"x": 1, "z": 0.6}, abs=1e-5)
    assert (found.outcome, found.evolved["z"]) == ("css", found.values["z"])
    exact = solve_ivp(rates, (0, found.t[-1]), [0.3, 1.5], "LSODA", found.t, rtol=1e-9)
    assert found.path == pytest.approx(exact.y.T, abs=2e-3)


def test_it_ends_at_the_singular_strategy_with_its_kind():
    found = pspm.evolve(pspm.model("indeterminate"), "q")
    assert found.values == pytest.approx({"q": 0.9382664}, abs=1e-6)
    found = pspm.evolve(pspm.model("specialists"), ["theta"])
    assert (found.outcome, found["theta"][-1]) == ("branching", pytest.approx(0.6607838, abs=1e-6))


def test_it_leaves_a_repeller_and_stops_at_the_range():
    found = pspm.evolve(quadratic(1, 1).replace(x=1e-3), {"x": (-1, 0.5)})
    assert (found.outcome, found.values, found.held) == ("range", {"x": 0.5}, ("x",))


def test_one_trait_is_held_at_its_bound_while_the_other_goes_on():
    model = unstructured("90 * exp(-(x - z)^2 - z)", parameters=TWO)
    found = pspm.evolve(model, ["x", "z"])
    assert found.values == pytest.approx({"x": 0.2, "z": 0.2}, abs=1e-5)
    assert (found.outcome, found.held) == ("css", ("z",))


def test_it_runs_to_extinction_and_says_where_it_is_unstable():
    found = pspm.evolve(unstructured("4 + x - 3 * M"), "x")
    assert (found.outcome, found.values["x"]) == ("extinct", pytest.approx(1.5, abs=1e-3))
    found = pspm.evolve(pspm.model("indeterminate", q=1.06), "q")
    assert "unstable on part of the way" in found.words


@pytest.mark.parametrize(
    ("traits", "more", "words"),
    [
        ([], {}, "one to three"),
        (["q", "q"], {}, "one to three"),
        ({"q": (0.5, 0.9)}, {}, "starts at 1, outside"),
        (["q", "p"], {"variances": [[1, 2], [2, 1]]}, "positive definite"),
        (["q", "p"], {"variances": "ab"}, "positive definite"),
    ],
)
def test_bad_arguments_are_refused(traits, more, words):
    with pytest.raises(pspm.ModelError, match=words):
        pspm.evolve(pspm.model("indeterminate"), traits, **more)


def test_there_must_be_a_resident_to_start_from():
    with pytest.raises(pspm.ModelError, match=r"resident with q = 1\.9 persists"):
        pspm.evolve(pspm.model("indeterminate", q=1.9), "q")


def test_selection_can_push_a_population_over_a_fold_or_round_a_loop():
    found = pspm.evolve(
        unstructured("4 + x - 3 * M + 6 * N / (1 + N)").replace(x=2.4), {"x": (0, 2.7)}
    )
    fold = (3 + (6**0.5 - 1) ** 2) / 2
    assert (found.outcome, found.values["x"]) == ("extinct", pytest.approx(fold, abs=1e-5))
    model = pspm.model("niche-shift")
    found, folds = pspm.evolve(model, "z"), pspm.equilibrium_branch(model, "z", (0.05, 0.5))
    assert found.outcome == "cycle"
    turns = [each.value for each in folds.thresholds if each.kind == "fold"]
    assert [found["z"].min(), found["z"].max()] == pytest.approx(sorted(turns), abs=2e-3)
