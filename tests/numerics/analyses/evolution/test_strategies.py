"""Singular strategies and invasibility: references, closed forms, and runs of two populations."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import pspm
from pspm.numerics.analyses.evolution.invasibility import Pair
from tests.numerics.analyses.evolution.models import quadratic, unstructured

SPAN = (0.05, 0.95)


def listed(found):
    return [(pytest.approx(each.value, abs=1e-6), each.kind) for each in found]


@pytest.mark.parametrize(
    ("s", "expected"), [(0.7, (0.6371258, "css")), (1.2, (0.6607838, "branching"))]
)
def test_specialists(s, expected):
    found = pspm.singular_strategies(pspm.model("specialists", s=s), "theta", SPAN)
    assert (listed(found), found.ends, found[0].stable) == ([expected], (), True)


def test_a_linear_trade_off_is_of_no_kind():
    (found,) = pspm.singular_strategies(pspm.model("specialists", s=1), "theta", SPAN)
    assert (found.kind, found.attracts, found.uninvadable) == ("undecided", True, None)


def test_indeterminate_minimises_its_resource_and_is_marked_where_it_is_unstable():
    model = pspm.model("indeterminate")
    (css,) = found = pspm.singular_strategies(model, "q", (0.5, 2))
    assert (css.value, css.kind) == (pytest.approx(0.9382634, abs=1e-5), "css")
    assert css.equilibrium.resource == pytest.approx(0.21559298, abs=1e-8)
    least = minimize_scalar(lambda q: pspm.equilibrium(model.replace(q=q)).resource, (0.9, 0.95))
    assert css.value == pytest.approx(least.x, abs=1e-6)
    assert "unstable from 1.04 to 1.77" in found.notes[0]
    assert "persists was found from 1.77 to 2" in found.notes[1]


@pytest.mark.parametrize(
    ("own", "cross", "kind"),
    [(-1, 1, "css"), (1, -3, "branching"), (1, 1, "repeller"), (-1, 3, "garden-of-eden")],
)
def test_the_four_kinds_and_their_plots(own, cross, kind):
    plot = pspm.invasibility(quadratic(own, cross), "x", (-0.5, 0.7))
    assert listed(plot.strategies) == [(0, kind)]
    assert len(plot.strategies.ends) == 2 * (not plot.strategies[0].attracts)

    def fitness(values):
        x, y = np.meshgrid(values, values)
        return own * (y**2 - x**2) + cross * x * (y - x)

    assert np.log(plot.offspring) == pytest.approx(fitness(plot.values), abs=1e-8)
    exact = fitness(plot.cell_values)
    clear = (abs(exact) > 1e-5) & (abs(exact.T) > 1e-5)
    expected = (exact > 0) * (Pair.INVADES + (exact.T > 0))
    assert np.array_equal(plot.cells[clear], expected[clear])
    # The mean age of mothers is one over the birth rate.
    x, gradient = plot.values, plot.strategies.gradient.gradient
    assert gradient == pytest.approx((2 * own + cross) * x * 9 * np.exp(own * x**2), abs=1e-5)


def test_many_strategies_and_two_between_neighbouring_samples():
    found = pspm.singular_strategies(unstructured("9 * exp(sin(8 * x))"), "x", (0, 2))
    peaks = [((k + 0.5) * math.pi / 8, ("css", "repeller")[k % 2]) for k in range(5)]
    assert listed(found) == peaks
    close = unstructured("9 * exp((x - 0.52)^3 - 3 * 0.004^2 * x)")
    found = pspm.singular_strategies(close, "x", (0, 1.1))
    assert listed(found) == [(0.516, "css"), (0.524, "repeller")]


def test_selection_runs_to_the_end_to_impossible_values_or_to_extinction():
    found = pspm.singular_strategies(pspm.model("daphnia"), "mu", (0.02, 0.4))
    assert (len(found), found.ends) == (0, ((0.02, "range", False),))
    bounded = unstructured("9 + x", parameters='x = { value = 0.3, requires = "x < 0.8" }')
    (end,) = pspm.singular_strategies(bounded, "x", (0, 1)).ends
    assert end == (pytest.approx(0.8, abs=1e-4), "impossible", True)
    # Each gains from a higher x, and all lose: N = 4 - 2 x - 1.
    (end,) = pspm.singular_strategies(unstructured("4 + x - 3 * M"), "x", (0, 2)).ends
    assert end == (pytest.approx(1.5, abs=1e-3), "extinct", True)
    assert "up to 1.5, extinction" in end.words


def test_a_stage_model_is_selected_towards_less_resource_too():
    found = pspm.singular_strategies(pspm.model("stage-biomass"), "q", (0.5, 1.7)).gradient
    falls = -np.gradient(found["resource"], found.values)
    assert np.array_equal(np.sign(found.gradient), np.sign(falls))


def test_the_equilibrium_that_is_meant_is_named_and_can_be_chosen():
    model = pspm.model("tritrophic", R_max=1.5e-4)
    alone = next(x for x in pspm.equilibria(model, boundary=True) if x.present == {"roach"})
    usual, chosen = (pspm.invasion(model, {"l_j": 100}, at=at) for at in (None, alone))
    assert usual.resident.equilibrium["P"] > 0 == chosen.resident.equilibrium["P"]
    assert "the one with perch and roach present" in usual.words
    assert "the one with roach present" in chosen.words
    found = pspm.singular_strategies(model, "l_j", (108, 112), at=alone)
    assert {each.present for each in found.gradient.equilibria} == {alone.present}
    assert "has several equilibria from 108 to 112" in " ".join(found.notes)


@pytest.mark.parametrize("mutant", [0.3, 0.7])
def test_a_rare_second_population_grows_at_the_invasion_fitness(mutant):
    model = pspm.model("specialists")
    text = model.text
    life = text[text.index("[populations.grazer]") : text.index("[labels]")]
    defined = text[text.index("on_X = ") : text.index("[populations.grazer]")]
    for old, new in (("grazer", "mutant"), ("on_", "to_"), ("theta", str(mutant))):
        life, defined = life.replace(old, new), defined.replace(old, new)
    life, defined = life.replace("* f", "* g").replace("- f", "- g"), defined.replace("f =", "g =")
    both = text.replace("[define]\n", f"[define]\n{defined}").replace("[labels]", life + "[labels]")
    both = pspm.model_from_text(both)
    alone = next(x for x in pspm.equilibria(both, boundary=True) if x.present == {"grazer"})
    run = pspm.simulate(both, 300, alone, events=[pspm.Event.add(0, 1e-12, "mutant")])
    rate = np.diff(np.log(run.at([200, 300], "mutant.total")))[0] / 100
    assert pspm.invasion(model, {"theta": mutant}).fitness == pytest.approx(rate, rel=5e-3)
    assert (rate > 0) == (mutant > 0.5)


def test_strategies_along_a_parameter_change_kind_where_they_should():
    model = unstructured(
        "9 * exp(a * (x - a)^2 - 3 * (M - a) * (x - M))", parameters="x = 0.3\na = 0.2"
    )
    found = pspm.strategy_branches(model, "x", (-0.6, 0.6), "a", (-0.4, 0.5))
    a, kinds = found["parameter_value"], found["kind"]
    assert found["trait_value"] == pytest.approx(a, abs=1e-6)
    clear = np.abs(a) > 0.02
    assert list(kinds[clear]) == ["css" if each < 0 else "branching" for each in a[clear]]
    assert np.count_nonzero(~clear) > 2


@pytest.mark.parametrize(
    ("name", "trait", "more", "words"),
    [
        ("daphnia", "X_max", {}, "no parameter of the growth, survival or fecundity"),
        ("daphnia", "nu", {}, "did you mean 'mu'"),
        ("daphnia", "mu", {"population": "x"}, "format 2 only"),
        ("two-grazers", "mu_1", {"population": "small"}, "fecundity of small; those are mu_2"),
        ("rosenzweig-macarthur", "K", {}, "no structured population"),
        ("spawners", "mu", {}, "none with pulsed reproduction"),
    ],
)
def test_what_cannot_evolve_is_refused(name, trait, more, words):
    with pytest.raises(pspm.ModelError, match=words):
        pspm.singular_strategies(pspm.model(name), trait, (0.1, 0.2), **more)


def test_a_death_rate_is_never_selected_upward_even_where_offspring_leap():
    found = pspm.singular_strategies(pspm.model("kappa-rule"), "mu_b", (0.01, 0.03))
    assert not np.any(found.gradient.gradient >= 0)
    assert [end.kind for end in found.ends] == ["undecided"]


def test_on_one_resource_whoever_needs_less_invades_and_nobody_coexists():
    plot = pspm.invasibility(pspm.model("indeterminate"), "q", (0.5, 1.2))
    needs = plot.strategies.gradient["resource"]
    assert np.array_equal(plot.invades, needs[:, None] < needs)
    assert not plot.coexist.any()
    assert Pair.COEXIST not in plot.cells
