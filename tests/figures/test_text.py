import pytest

from pspm.figures import text
from pspm.models import Parameter


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        *[(0.055, "0.055"), (32.2206, "32.2"), (104167, "1.04×10⁵"), (99999, "10⁵")],
        *[(7e-6, "7×10⁻⁶"), (-2.5, "−2.5"), (0, "0"), (2000, "2000")],
    ],
)
def test_numbers_for_reading(value, shown):
    assert text.number(value) == shown


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [
        (9.39, 9.76e5, "9.39×10⁰ to 9.76×10⁵"),
        (32000, 2e5, "3.2×10⁴ to 2×10⁵"),
        (32000, 99999, "32000 to 10⁵"),
        (0, 2e5, "0 to 2×10⁵"),
        (7e-6, 32.2, "7×10⁻⁶ to 32.2"),
        (9.39, 976, "9.39 to 976"),
    ],
)
def test_the_ends_of_a_range_do_not_seem_to_share_a_power(low, high, shown):
    assert text.span(low, high, "") == shown


@pytest.mark.parametrize(
    ("unit", "other", "combined"),
    [("1/ml", "d", "1/(ml d)"), ("", "d", "1/d"), ("g", "", "g"), ("g/(m d)", "y", "g/(m d y)")],
)
def test_units_of_rates(unit, other, combined):
    assert text.per(unit, other) == combined


def test_a_models_words_are_never_markup():
    odd = Parameter("p", 1, 0, 2, "<b>_<a>", unit="<i>", about="<a href='x'>")
    title = text.parameter_title(odd)
    for ours in ("<i>", "</i>", "<sub>", "</sub>"):
        assert title.count(ours) == 1
        title = title.replace(ours, "")
    assert "<" not in title
