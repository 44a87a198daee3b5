import pytest

from pspm.models import ModelError, read_model
from tests.models.files import CLEAN, edited


@pytest.mark.parametrize(
    ("entry", "slider"),
    [
        ("2", (0.5, 8, False)),
        ("0", (0, 1, False)),
        ("-2", (-8, -0.5, False)),
        ('"2/5"', (0.1, 1.6, False)),
        ("{ value = 2, range = [1, 100] }", (1, 100, True)),
        ("{ value = 2, range = [1, 100], log = false }", (1, 100, False)),
    ],
)
def test_sliders(entry, slider):
    found = read_model(edited(f"K = {entry}")).parameters["K"]
    assert (found.low, found.high, found.log) == slider


def test_only_a_range_from_0_or_more_rules_out_negative_values():
    model = read_model(edited("mu = 0.2\nshift = 1"))
    assert model.replace(shift=-1)["shift"] == -1
    with pytest.raises(ModelError, match="cannot be negative"):
        model.replace(K=-1)


def test_greek_names_get_their_letters():
    model = read_model(edited("mu = 1\nlambda_0 = 1\nDelta = 1\nmuon = 1"))
    assert [each.symbol for each in model.parameters.values()] == ["μ", "λ_0", "Δ", "muon", "K"]


def test_digits_after_one_letter_are_a_subscript():
    model = read_model(edited("mu = 1\nmu0 = 1\nR12 = 1\nlog10K = 1\nCO2 = 1\nalpha_ = 1"))
    symbols = [each.symbol for each in model.parameters.values()]
    assert symbols == ["μ", "μ_0", "R_12", "log10K", "CO2", "alpha_", "K"]


@pytest.mark.parametrize("supply", ["r * (K - R)", "r * R * (1 - R / K)"])
@pytest.mark.parametrize("order", ["r = 1\nK = 3", "K = 3\nr = 1"])
def test_the_map_opens_on_mortality_and_productivity(supply, order):
    view = read_model(edited(("K", order), f'supply = "{supply}"')).view
    assert (view.x, view.y) == ("mu", "K")


def test_a_chosen_axis_is_never_on_both_sides():
    for key, axes in (('x = "K"', ("K", "mu")), ('y = "mu"', ("K", "mu"))):
        view = read_model(f"{CLEAN}[view]\n{key}").view
        assert (view.x, view.y) == axes


def test_a_model_needs_no_parameters_and_no_name():
    text = edited(("mu", ""), ("K", ""), 'name = ""', 'supply = "3 - R"', "mortality = 0.2")
    model = read_model(text + '[labels]\nresource = " "', "bare")
    assert (model.view.x, model.view.y, model.title) == ("", "", "bare")
    assert model.labels.resource == "resource"


def test_a_mistake_in_an_example_is_placed_at_that_example():
    examples = '[view]\nexamples = [\n  { label = "A" },\n  { label = "B", start = "late" },\n]\n'
    text = edited() + examples
    with pytest.raises(ModelError, match="late") as caught:
        read_model(text)
    assert '"B"' in text.split("\n")[caught.value.line - 1]
