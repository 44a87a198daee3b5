import math
import re

import numpy as np
import pytest

import pspm
from pspm.models.outputs import CONSUMER_OUTPUTS
from tests.numerics.engines.stage.equation_25 import random_case
from tests.reference import load
from tests.serving import ROOT

REFERENCE = load("stage-biomass")


@pytest.mark.parametrize("case", REFERENCE["equilibria"], ids=lambda case: str(case["parameters"]))
def test_reference_equilibria_and_roots(case):
    found = pspm.stability(pspm.model("stage-biomass", **case["parameters"]))
    assert (found.region, found.unstable_roots) == (case["region"], case["unstable_roots"])
    for name in ("resource", "juvenile_biomass", "adult_biomass"):
        assert getattr(found.equilibrium, name) == pytest.approx(case[name], rel=1e-8)
    assert found.roots[:2] == pytest.approx([complex(*root) for root in case["roots"]], abs=1e-8)


def test_reference_equilibrium_of_equation_25():
    case = REFERENCE["equation_25"]
    model = pspm.stage_model(case["kappa"], case["z"], case["intake_factor"], case["mu"])
    found = pspm.equilibrium(model)
    assert found.resource == pytest.approx(case["resource"], rel=1e-8)
    assert found.stage_biomass == pytest.approx(case["biomass"], rel=1e-8)
    assert found.adult_biomass == pytest.approx(sum(case["biomass"][1:]), rel=1e-8)
    assert found.to_csv().splitlines()[0].endswith("maturation_age,biomass_0,biomass_1,biomass_2")


@pytest.mark.parametrize("case", REFERENCE["hopf_points"], ids=lambda case: str(case["parameters"]))
def test_reference_hopf_points(case):
    model = pspm.model("stage-biomass", **case["parameters"])
    found = pspm.hopf_points(model, case["vary"], tuple(case["range"]))
    expected = [pytest.approx((each["value"], each["omega"]), rel=1e-6) for each in case["points"]]
    assert [(each.value, each.omega) for each in found] == expected


@pytest.mark.parametrize("seed", range(8))
def test_the_printed_equations_rest_there_and_have_those_roots(seed):
    model, change = random_case(seed)
    found = pspm.stability(model)
    state = np.array([found.equilibrium.resource, *found.equilibrium.stage_biomass])
    assert np.abs(change(0, state)).max() < 1e-13
    nudges = 1e-7 * np.eye(len(state))
    columns = [(change(0, state + e) - change(0, state - e)) / (2 * e.sum()) for e in nudges]
    roots = sorted((r for r in np.linalg.eigvals(columns) if r.imag >= 0), key=lambda r: -r.real)
    assert found.roots == pytest.approx(roots, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_any_number_of_stages_has_the_size_models_equilibrium(seed):
    random = np.random.default_rng(seed)
    values = {
        "q": random.uniform(0.6, 2.5),
        "z": 10 ** random.uniform(-3, -0.5),
        "mu_j": random.uniform(0.03, 0.2),
        "mu_a": random.uniform(0.03, 0.3),
        "resource": ("chemostat", "logistic")[seed % 2],
    }
    sized = pspm.equilibrium(pspm.model("size-biomass", **values))
    staged = pspm.equilibrium(pspm.model("stage-biomass", juvenile_stages=2**seed, **values))
    for name in (*CONSUMER_OUTPUTS, "maturation_age"):
        assert getattr(staged, name) == pytest.approx(getattr(sized, name), rel=1e-7), name


def test_many_stages_approach_the_size_models_leading_root():
    def leading(name, **values):
        return pspm.stability(pspm.model(name, q=0.8, **values)).roots[0]

    gaps = [
        abs(leading("stage-biomass", juvenile_stages=n) - leading("size-biomass"))
        for n in (50, 100)
    ]
    assert gaps[0] / gaps[1] == pytest.approx(2, rel=0.1)


def test_unstructured_has_the_closed_forms_of_the_1990_paper():
    model = pspm.model("unstructured", resource="logistic", mu=0.25, X_max=3e5)
    f = 0.25 / (0.1 * 2.5**2)
    algae = f / (1 - f) / 7e-6
    animals = 0.5 * algae * (1 - algae / 3e5) / (1.8e6 * 2.5**2 * f)
    found = pspm.equilibrium(model)
    assert (found.resource, found.adults) == pytest.approx((algae, animals), rel=1e-12)
    assert (found.birth_rate, found.juveniles) == (pytest.approx(0.25 * animals, rel=1e-12), 0)
    assert found.biomass == pytest.approx(9e-6 * 2.5**3 * animals, rel=1e-12)
    (hopf,) = pspm.hopf_points(model, "X_max", (1e5, 1e7))
    assert hopf.value == pytest.approx(1 / 7e-6 + 2 * algae, rel=1e-7)
    assert hopf.omega == pytest.approx(math.sqrt(0.25 * (1 - f) * 0.5 * (1 - algae / hopf.value)))
    for factor, region in ((0.999, "III"), (1.001, "II")):
        verdict = pspm.stability(model.replace(X_max=factor * hopf.value))
        assert (verdict.region, verdict.prey_escape) == (region, region == "II")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"R_max": 0.27}, "that takes 0.2821"),
        ({"q": 0.1}, "no level of resource is enough"),
        ({"R_max": 0}, "cannot grow"),
    ],
)
def test_region_one_says_why(values, words):
    found = pspm.stability(pspm.model("stage-biomass", **values))
    assert (found.region, found.equilibrium) == ("I", None)
    assert words in found.reason


def test_an_equilibrium_on_the_edge_of_starvation_is_not_guessed():
    with pytest.raises(pspm.AccuracyError, match="leaps"):
        pspm.stability(pspm.model("stage-biomass", mu_j=0, q=2))


def test_the_plasticity_switches_say_that_they_do_not_apply():
    model = pspm.model("stage-biomass")
    assert not pspm.stability(model).notes
    assert "no growth curves" in pspm.stability(model, plasticity=()).notes[0]


@pytest.mark.parametrize(
    "model",
    [
        pspm.model("stage-biomass", resource="logistic", juvenile_stages=3),
        pspm.model("unstructured", resource="logistic"),
    ],
    ids=repr,
)
def test_map_and_point_verdicts_agree(model):
    view = model.view
    plane = pspm.region_map(model, x=(view.x, *view.x_range), y=(view.y, *view.y_range))
    random, seen = np.random.default_rng(1), set()
    for x, y in zip(
        random.choice(plane.x_values, 80), random.choice(plane.y_values, 80), strict=True
    ):
        region = pspm.stability(model.replace(**{view.x: x, view.y: y})).region
        assert plane.region_at(x, y) == region
        seen.add(region)
    assert seen == {"I", "II", "III"}
    assert {"existence", "hopf"} <= {curve.kind for curve in plane.curves}


def test_the_manuals_example_runs_and_gives_the_numbers_it_states():
    manual = (ROOT / "docs" / "stage-models.md").read_text(encoding="utf-8")
    code = manual.split("```python")[1].split("```")[0]
    names = {}
    exec(code, names)  # noqa: S102 - our own manual
    stated = [float(number) for number in re.findall(r"0\.\d{5}", code)]
    assert [names["eq"].resource, *names["eq"].stage_biomass] == pytest.approx(stated, abs=5e-6)
