import pytest

import pspm
from tests.reference import load

LINES = [
    (name, case)
    for name in ("daphnia", "size-biomass", "maturation-delay")
    for case in load(name)["hopf_points"]
]
BOUNDARIES = [
    (name, case) for name in ("net-production", "kappa-rule") for case in load(name)["boundaries"]
]


@pytest.mark.parametrize(("name", "case"), LINES, ids=lambda each: str(each)[:70])
def test_reference(name, case):
    found = pspm.hopf_points(pspm.model(name, **case["parameters"]), case["vary"], case["range"])
    for field in ("value", "omega"):
        expected = [point[field] for point in case["points"]]
        assert [getattr(point, field) for point in found] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("name", "case"), BOUNDARIES, ids=lambda each: str(each)[:70])
def test_boundaries_of_the_energy_budgets(name, case):
    model = pspm.model(name, K=1e7, **case["parameters"])
    found = pspm.hopf_points(model, "K", (3e4, 1e7))
    if case["existence"] is None:
        assert pspm.equilibrium(model) is None
        assert found == []
    else:
        assert pspm.equilibrium(model).resource == pytest.approx(case["existence"], rel=1e-7)
        assert (found[0].value, found[0].omega) == pytest.approx(
            (case["hopf"], case["omega"]), rel=1e-5
        )


@pytest.mark.parametrize("case", load("daphnia")["plasticity"])
def test_plasticity_moves_the_boundary(case):
    model = pspm.model("daphnia", **case["parameters"])
    last = pspm.hopf_points(model, "mu", (0.01, 0.1), plasticity=case["plasticity_acts_on"])[-1]
    assert last.value == pytest.approx(case["stable_above_mu"], rel=1e-5)
    assert last.stable_above


def test_a_window_far_narrower_than_the_sampling_is_found():
    """Just above the double Hopf point, the stable wedge is 0.1% wide."""
    model = pspm.model("daphnia", mu=0.04836)
    _, first, second = pspm.hopf_points(model, "X_max", (1e5, 1e6))
    assert second.value / first.value < 1.005
    assert pspm.stability(model.replace(X_max=(first.value + second.value) / 2)).region == "III"


@pytest.mark.parametrize(
    ("name", "span", "message"),
    [
        ("Xmax", (1, 2), "did you mean 'X_max'"),
        ("mu", (0.2, 0.1), "must rise"),
        ("mu", (-1, 1), "cannot be negative"),
        ("mu", (0, float("nan")), "finite"),
        ("mu", 3, "must be .low, high."),
        ("l_j", (0.1, 0.5), "requirements"),
    ],
)
def test_bad_ranges(name, span, message):
    with pytest.raises(pspm.ModelError, match=message):
        pspm.hopf_points(pspm.model("daphnia"), name, span)
