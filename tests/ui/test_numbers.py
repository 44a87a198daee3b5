import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pspm.ui.numbers import EntryError, parse_number, write_number


@pytest.mark.parametrize(
    "text",
    [
        *("2e5", "2E+5", "2e 5", "2×10^5", "2 × 10^5", "2x10^5", "2*10**5", "2·10⁵", "2×10^(5)"),
        *("200 000", "200\N{NO-BREAK SPACE}000", "200\N{THIN SPACE}000", "200'000", "200_000"),
        *(" 200000 ", "+200000.", "200,000.0", "200.000,0", "200 000,00", "0,2e6", "2,000e5"),
    ],
)
def test_every_spelling_of_one_number(text):
    assert parse_number(text) == 2e5


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("0,055", 0.055), (",5", 0.5), ("1,5", 1.5), ("1.250", 1.25), ("1234,567", 1234.567)],
        *[("1,000,000", 1e6), ("1.000.000", 1e6), ("10^5", 1e5), ("10⁻³", 1e-3), ("−3", -3)],
        *[("7×10^−6", 7e-6), ("0.000 007", 7e-6), ("0", 0), ("0e-999", 0)],
    ],
)
def test_other_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "readings"),
    [("200,000", "200000 or 200"), ("1,250", "1250 or 1.25"), ("200.000", "200000 or 200")],
)
def test_an_ambiguous_entry_names_both_readings(text, readings):
    with pytest.raises(EntryError, match=f"could mean {readings}\\."):
        parse_number(text)


@pytest.mark.parametrize(
    "text",
    ["", "NaN", "inf", "abc", ".", "1 2", "1,2,3", "1.2.3", "1,00,000", "2e", "5%", "2⁵", "9" * 99],
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(EntryError, match="number"):
        parse_number(text)


@pytest.mark.parametrize(("text", "word"), [("1e999", "large"), ("1e-999", "small")])
def test_numbers_beyond_a_double_are_refused(text, word):
    with pytest.raises(EntryError, match=word):
        parse_number(text)


def test_links_spell_numbers_briefly():
    spelt = [write_number(value) for value in (0.055, 2000, 1e6, 2.5e5, 7e-6, 0)]
    assert spelt == ["0.055", "2000", "1e6", "2.5e5", "7e-6", "0"]


@settings(derandomize=True, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_what_is_written_reads_back_exactly(value):
    assert parse_number(write_number(value)) == value


@settings(derandomize=True, database=None, max_examples=300)
@given(st.text("0123456789.,-+e×^ ⁵'", max_size=12))
def test_any_entry_gives_a_finite_number_or_a_message(text):
    try:
        value = parse_number(text)
    except EntryError:
        return
    assert math.isfinite(value)
