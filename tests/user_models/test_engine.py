"""The engine on models unlike the built-in ones, each result checked by a second route."""

import math

import numpy as np
import pytest

import pspm
from pspm.models import read_model
from tests.models.files import edited
from tests.user_models import plain
from tests.user_models.plain import load

NAMES = sorted(path.stem for path in plain.FILES.glob("*.toml"))


def assert_as_scipy_finds(model):
    found = pspm.equilibrium(model)
    expected = plain.equilibrium(model, 0.98 * found.resource, 1.02 * found.resource)
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", NAMES)
def test_equilibria_agree_with_scipy(name):
    assert_as_scipy_finds(load(name))
    assert all(remark.kind != "mistake" for remark in pspm.diagnose(load(name)))


# The plain route ends life too soon for roots as far left as minus the death rate.
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("ageing", {}),
        ("any-units", {"resource": "logistic"}),
        ("fish", {}),
        ("hungry", {"K": 2.2}),
        ("insect", {}),
        ("kinks", {"K": 0.8}),
        ("outgrown", {}),
        ("shrinking", {}),
        ("spawn-once", {}),
    ],
)
def test_the_leading_root_agrees_with_nudged_lives(name, values):
    model = load(name, **values)
    found = pspm.stability(model)
    state, root = found.equilibrium, found.roots[0]
    # Across kinks the plain route is noisy: the last digit of the resource moves it by up to 3e-5.
    nudges = range(-3, 4) if name == "kinks" else [0]
    levels = [state.resource * (1 + 1e-15 * nudge) for nudge in nudges]
    others = [plain.nearest_root(model, level, state.birth_rate, root) for level in levels]
    assert np.median(others) == pytest.approx(root, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "t_end"),
    [("any-units", 80), ("fish", 40), ("hungry", 80), ("kinks", 150), ("libpspm", 150),
     ("outgrown", 150), ("shrinking", 500), ("toxic-food", 60)],
)  # fmt: skip
def test_a_run_returns_to_a_stable_equilibrium(name, t_end):
    state, run = pspm.equilibrium(load(name)), pspm.simulate(load(name), t_end=t_end)
    assert pspm.stability(load(name)).region == "III"
    for output in ("resource", "birth_rate", "total", "adults", "biomass"):
        assert getattr(run, output)[-1] == pytest.approx(getattr(state, output), rel=2e-3)


@pytest.mark.parametrize(
    ("name", "values", "t_end"),
    [("ageing", {}, 80), ("any-units", {"resource": "logistic"}, 100), ("insect", {}, 400),
     ("shrinking", {"K": 12}, 250)],
)  # fmt: skip
def test_a_small_disturbance_grows_as_the_leading_root_says(name, values, t_end):
    model = load(name, **values)
    root = pspm.stability(model).roots[0]
    step = 2 * math.pi / root.imag / 400
    # The difference of two runs is free of the scheme's own slight offset from the equilibrium.
    up, down = (
        pspm.simulate(model, t_end, pspm.Start.near_equilibrium(kick), step=step)
        for kick in (1e-5, -1e-5)
    )
    late = up.t > t_end / 2
    t, swing = up.t[late], (up.resource - down.resource)[late]
    gap = len(t) // 50
    # A single growing wave obeys y[k + 2] = a y[k + 1] + b y[k].
    earlier = np.column_stack([swing[gap:-gap], swing[: -2 * gap]])
    a, b = np.linalg.lstsq(earlier, swing[2 * gap :])[0]
    factor = max(np.roots([1, -a, -b]), key=np.imag)
    assert root.real > 0
    assert np.log(factor) / (t[gap] - t[0]) == pytest.approx(root, rel=5e-3)


def test_the_example_of_libpspm():
    found = pspm.stability(load("libpspm"))
    assert found.equilibrium.resource == pytest.approx(1.1552227693, abs=1e-10)
    assert found.equilibrium.birth_rate == pytest.approx(0.2663910827, abs=1e-10)
    assert (found.region, found.equilibrium.juveniles) == ("III", 0)
    assert found.equilibrium.adults == pytest.approx(2.663910827)


def test_a_kink_that_animals_only_approach_does_not_move_the_roots():
    # Any nudge reaches the kink in old animals, so the plain route needs the model without it.
    kinked = load("libpspm", K=12)
    smooth = read_model(kinked.description.text.replace("max(f - x, 0)", "f - x")).replace(K=12)
    found = pspm.stability(kinked)
    state, root = found.equilibrium, found.roots[0]
    expected = plain.nearest_root(smooth, state.resource, state.birth_rate, root)
    assert root == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("fecundity", "window"),
    [
        ("400 * R * exp(-((x - 1.7) / 0.003)^2)", 400 * 0.015 * math.sqrt(math.pi) * 1.00000225),
        ("20 * R * max(0, 1 - abs(age - 8) / 0.2)", 20 * 2 * (math.cosh(0.04) - 1) / 0.008),
    ],
)
def test_a_narrow_window_of_breeding_is_not_stepped_over(fecundity, window):
    # Both windows lie at age 8, so lifetime offspring is R × window × survival to that age.
    model = read_model(edited("growth = 0.2", f'fecundity = "{fecundity}"'))
    assert pspm.equilibrium(model).resource == pytest.approx(math.exp(1.6) / window, rel=1e-7)


@pytest.mark.parametrize(
    "units",
    [
        {"L": 1e-9, "F": 1e9, "N": 1e-9, "T": 1e-3},
        {"L": 1e9, "F": 1e-9, "N": 1e9, "T": 1e4},
        {"L": 1e-9, "F": 1e-9, "N": 1e-9, "T": 1e9},
        {"L": 1e9, "F": 1e9, "N": 1e9, "T": 1e-6},
    ],
)
def test_no_result_depends_on_the_units(units):
    def results(L=1.0, F=1.0, N=1.0, T=1.0):
        model = load("any-units", resource="logistic", K=3.5, L=L, F=F, N=N, T=T)
        found, run = pspm.stability(model), pspm.simulate(model, t_end=250 * T)
        state, (hopf,) = found.equilibrium, pspm.hopf_points(model, "K", (1, 20))
        linear = [state.resource / F, state.biomass / N / L, state.maturation_age / T]
        linear += [*found.roots * T, hopf.value, hopf.period / T]
        return linear, [run.period / T, *np.divide(run.extent("total"), N)]

    (linear, cycle), (expected_linear, expected_cycle) = results(**units), results()
    assert linear == pytest.approx(expected_linear, rel=1e-9)
    assert cycle == pytest.approx(expected_cycle, rel=2e-4)


@pytest.mark.parametrize("beta", [0.6, 0.2829])  # the second has them 4% apart
def test_every_equilibrium_is_reported(beta):
    model = load("toxic-food", beta=beta)
    levels = sorted(np.roots([model["c"], -beta, model["mu"]]))
    assert [each.resource for each in pspm.equilibria(model)] == pytest.approx(levels, rel=1e-9)
    found = pspm.stability(model)
    assert (found.region, [each.region for each in found.others]) == ("III", ["II"])
    assert "There are 2 equilibria" in found.notes[-1]

    # Size plays no part, so the roots are the eigenvalues of two differential equations.
    food, number = levels[1], 0.1 * (model["K"] - levels[1]) / levels[1]
    jacobian = [[-0.1 - number, -food], [(beta - 2 * model["c"] * food) * number, 0]]
    assert found.others[0].roots[0] == pytest.approx(max(np.linalg.eigvals(jacobian)), rel=1e-6)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("from_size = 2.5", "never mature"),
        ("mu = 5", "does not replace itself"),
        ('supply = "-R"', "cannot grow"),
        ('mortality = "mu"\nsurvives = "R > 9"', "starve at once"),
    ],
)
def test_region_one_comes_with_its_reason(edit, words):
    found = pspm.stability(read_model(edited(edit)))
    assert (found.region, found.equilibrium) == ("I", None)
    assert words in found.reason


@pytest.mark.parametrize(
    "edits",
    [
        ['fecundity = "2 * R * max(x - 1.2, 0)^0.75"'],
        ['mortality = "mu + 2 * (1 + tanh(200 * (x - 1.5)))"'],
        ['mortality = "mu + 2 / (1 + exp(-1000 * (x - 1.5)))"'],
        ['mortality = "mu + 0.1 / R"'],
        ['mortality = "0.01 * age^2"'],
        ['mortality = "mu"\nsurvives = "age < 10"'],
        ['growth = "1000 * R"', 'fecundity = "1e-3 * R"\ngrowth = 0\nmortality = 1e-4'],
    ],
    ids=lambda edits: edits[0],
)
def test_awkward_rates(edits):
    assert_as_scipy_finds(read_model(edited(*edits)))


def test_a_run_stops_with_the_reason_if_animals_shrink_to_less_than_nothing():
    model = read_model(edited('growth = "2 * f - 0.5"'))
    famine = pspm.Start.cohorts(resource=0.01, sizes=[0.2], numbers=[1000])
    with pytest.raises(pspm.ModelError, match="shrink below size 0") as caught:
        pspm.simulate(model, 20, famine)
    assert caught.value.line == 18


@pytest.mark.parametrize("name", ["insect", "shrinking", "outgrown"])
def test_the_map_agrees_with_the_verdict_at_random_points(name):
    model = load(name)
    x, y = ((key, model[key] / 20, model[key] * 4) for key in ("mu", "K"))
    plane, rng = pspm.region_map(model, x=x, y=y), np.random.default_rng(0)
    points = list(zip(rng.uniform(*x[1:], 25), rng.uniform(*y[1:], 25), strict=True))
    verdicts = [pspm.stability(model.replace(mu=mu, K=K)).region for mu, K in points]
    assert [plane.region_at(*point) for point in points] == verdicts
    assert len(set(verdicts)) > 1
