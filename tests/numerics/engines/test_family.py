"""The compiled batch against the analysis of one point at a time."""

import numpy as np
import pytest

import pspm
from pspm.numerics.engines import engine_for, queries
from pspm.numerics.engines.family import TableFamily


def batched(model, names, values, asks, roots=np.nan):
    family = engine_for(model).equilibria().family(names, values[:: len(values) // 3])
    answers = queries.blank(len(values))
    answers["asks"], answers["root"] = asks, roots
    family._batch(values, answers)
    return answers


def random_values(model, names, count):
    ranges = [(model.parameter(name).low, model.parameter(name).high) for name in names]
    low, high = np.log(ranges).T
    return np.exp(np.random.default_rng(3).uniform(low, high, (count, len(names))))


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("daphnia", ["mu", "X_max"]),
        ("daphnia", ["gamma", "r_m"]),
        ("kappa-rule", ["h", "K"]),
        ("stage-biomass", ["q", "R_max"]),
        ("unstructured", ["mu", "X_max"]),
    ],
)
def test_a_batch_agrees_with_the_full_analysis(name, names):
    model = pspm.model(name)
    values = random_values(model, names, 25)
    answers = batched(model, names, values, queries.LEADING)
    assert np.count_nonzero(answers["status"] == queries.CONSUMERS) >= 10
    for row, query in zip(values, answers, strict=True):
        full = pspm.stability(model.replace(**dict(zip(names, row, strict=True))))
        if query["status"] == queries.NO_CONSUMERS:
            assert full.region == "I"
        elif query["status"] == queries.CONSUMERS:
            assert full.region == ("III" if np.isnan(query["root"]) else "II")
            assert (query["escape"] > 0) == full.prey_escape
            for field in queries.STEADY_STATE:
                assert query[field] == pytest.approx(getattr(full.equilibrium, field), rel=1e-6)


@pytest.mark.parametrize("stages", [1, 12])
def test_a_stage_model_gives_the_same_roots_in_a_batch_as_alone(stages):
    model = pspm.model("stage-biomass", resource="logistic", juvenile_stages=stages)
    values = random_values(model, ["q", "R_max"], 40)
    leads = batched(model, ["q", "R_max"], values, queries.LEADING)
    followed = batched(model, ["q", "R_max"], values, queries.FOLLOW, -1 + 2j)
    assert 0 < np.isnan(leads["root"][leads["status"] == queries.CONSUMERS]).mean() < 1
    for (q, top), lead, other in zip(values, leads, followed, strict=True):
        roots = np.array(pspm.stability(model.replace(q=q, R_max=top)).roots)
        assert lead["status"] == (queries.CONSUMERS if len(roots) else queries.NO_CONSUMERS)
        if len(roots):
            pairs = roots[roots.imag > 0].real
            assert lead["margin"] == pytest.approx(max(pairs, default=np.nan), nan_ok=True)
            assert other["root"] == pytest.approx(roots[np.abs(roots + 1 - 2j).argmin()])
            assert np.isnan(lead["root"]) or lead["root"] == pytest.approx(roots[0])


def test_another_number_of_stages_is_left_to_the_solver():
    values = np.array([[1.0], [2.0], [0.0]])
    answers = batched(pspm.model("stage-biomass"), ["juvenile_stages"], values, queries.STABILITY)
    assert list(answers["status"]) == [queries.CONSUMERS, queries.UNANSWERED, queries.NOT_ALLOWED]


def test_answers_do_not_depend_on_what_is_remembered():
    """More lives than there is room for, met in two orders and at two supplies."""
    model, names = pspm.model("daphnia"), ["mu", "X_max"]
    values = np.array([(mu, top) for mu in np.linspace(0.03, 0.2, 700) for top in (3e5, 3e6)])
    order = np.random.default_rng(0).permutation(len(values))
    in_turn = batched(model, names, values, queries.STABILITY)[order]
    shuffled = batched(model, names, values[order], queries.STABILITY)
    sure = (in_turn["status"] == queries.CONSUMERS) & (shuffled["status"] == queries.CONSUMERS)
    assert sure.mean() > 0.99
    assert 100 < np.isnan(in_turn["root"]).sum() < 1300
    assert (np.isnan(shuffled["root"]) == np.isnan(in_turn["root"]))[sure].all()
    assert shuffled["adults"] == pytest.approx(in_turn["adults"], rel=1e-7)


def test_values_that_the_model_rules_out_are_marked():
    values = np.array([[0.5], [2.0], [2.5]])  # animals are born at 0.8
    answers = batched(pspm.model("daphnia"), ["l_j"], values, queries.EQUILIBRIUM)
    assert list(answers["status"]) == [queries.NOT_ALLOWED, queries.CONSUMERS, queries.CONSUMERS]


@pytest.mark.parametrize(
    ("is_unique", "status"), [(True, queries.CONSUMERS), (False, queries.UNANSWERED)]
)
def test_the_batch_is_not_used_where_there_may_be_several_equilibria(is_unique, status):
    values, answers = np.array([[0.055]]), queries.blank(1)
    family = engine_for(pspm.model("daphnia")).equilibria().family(["mu"], values[:0], is_unique)
    assert family.is_unique is is_unique
    answers["asks"] = queries.STABILITY
    family._batch(values, answers)
    assert answers["status"][0] == status


@pytest.mark.parametrize(
    ("name", "names"), [("daphnia", ["l_j", "X_max"]), ("stage-biomass", ["z", "R_max"])]
)
def test_a_family_answers_alike_with_and_without_its_batch(name, names):
    model = pspm.model(name, resource="logistic")
    points = random_values(model, names, 30)
    points[0, 0], points[1, 1] = {"daphnia": 0.5}.get(name, 2.0), 1e-3  # not allowed, and no food
    solver = engine_for(model).equilibria()
    quick, plain = solver.family(names, points[2:8]), TableFamily(solver, model, names, True)
    first, second = quick.stability(points), plain.stability(points)
    assert list(first.allowed[:2]) == [False, True]
    assert not first.exists[1]
    assert first.exists.sum() > 10
    for flags in ("allowed", "decided", "exists", "neutral"):
        assert list(getattr(first, flags)) == list(getattr(second, flags))
    assert list(first.root.real > 0) == list(second.root.real > 0)
    assert list(quick.exists(points)) == list(first.exists)
    assert list(quick.invasion(points) > 0) == list(first.exists)
    assert quick.escape(points) == pytest.approx(plain.escape(points), rel=1e-5, nan_ok=True)
    for one, other in zip(quick.sections(points), plain.sections(points), strict=True):
        assert type(one.error) is type(other.error)
        assert one.boundary == pytest.approx(other.boundary, nan_ok=True)
        assert np.array(one.interior) == pytest.approx(np.array(other.interior), rel=1e-6)
