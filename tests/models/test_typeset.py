import pytest

import pspm
from pspm.models.formula import parse
from pspm.models.latex import latex
from pspm.models.typeset import equations


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("a - (b - c)", r"a -\left(b -c\right)"),
        ("(a + b) * c", r"\left(a + b\right)\,c"),
        ("(a / b)^2", r"\left(\frac{a}{b}\right)^{2}"),
        ("(-a)^2", r"\left(-a\right)^{2}"),
        ("2 * 3", r"2 \cdot 3"),
        ("9e-6 * mu_b", r"9 \times 10^{-6}\,μ_{b}"),
        ("log(m_inf)", r"\ln\left(m_{\infty}\right)"),
        ("rate_of_loss", r"\mathrm{rate}_{\mathrm{of\_loss}}"),
    ],
)
def test_formulas(typed, expected):
    assert latex(parse(typed)) == expected


def test_the_chosen_supply_is_shown():
    def supply(name, resource):
        return equations(pspm.model(name, resource=resource))[-1].latex

    for name in ("daphnia", "unstructured"):
        assert "α" in supply(name, "chemostat")
        assert "β" in supply(name, "logistic")


def test_a_community_has_every_variable_state_and_stage():
    found = equations(pspm.model("tritrophic"))
    rows = {(each.group, each.label): each.latex for each in found}
    assert rows["Variables", "Perch"].startswith(r"\frac{dP}{dt} =")
    assert rows["Roach, from birth", "Growth"].startswith(r"\frac{dl}{dt} =")
    assert rows["Roach, stage: safe", "Death rate"] == "μ_{b}"
    growth = [x.latex for x in equations(pspm.model("reserves")) if x.label == "Growth"]
    assert [each[:9] for each in growth] == [r"\frac{dl}", r"\frac{de}"]
