import random

import pytest

from pspm.models import ModelError, formula, tree
from tests.models.formulas import evaluated, random_formula, random_values, resolved

VALUES = {"x": 2.0, "age": 5.0, "R": 3.0, "μ": 0.5}


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_have_the_value_that_arithmetic_gives(seed):
    rng = random.Random(seed)
    for _ in range(250):
        values = random_values(rng)
        written = random_formula(rng, values)
        found = evaluated(resolved(written.text), values)
        assert found == pytest.approx(written.value, rel=1e-9), written.text


def test_damaged_formulas_parse_to_known_operations_or_are_refused():
    rng = random.Random(0)
    debris = [*"()+-*/^.,<>=\"'[]{};:\\_ e0²⁻½٣\0\n", "**", "max(", "__class__", "1e999", "😀"]
    refused = 0
    for _ in range(3000):
        letters = list(random_formula(rng, VALUES, 2).text)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(letters) + 1)
            letters[place : place + rng.randint(0, 1)] = [rng.choice(debris)]
        try:
            parsed = formula.parse("".join(letters))
        except ModelError:
            refused += 1
        else:
            assert {node.op for node in tree.walk(parsed)} <= {*tree.OPERATIONS, "name", "number"}
    assert 1500 < refused < 3000


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -4),
        ("x^-1", 0.5),
        ("x^R^x", 512),
        ("12 / x / R", 2),
        ("12 - x - R", 7),
        ("x² × R⁻¹", 4 / 3),
        ("2×10⁵", 2e5),
        ("age – x", 3),
        ("µ", 0.5),  # the micro sign
        ("ｘ", 2),
        ("max(1,2)", 2),
    ],
)
def test_conventions(text, value):
    assert evaluated(resolved(text), VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("x +", "ends where"),
        ("(x", "not closed"),
        ("x)", "never opened"),
        ("2 x", "such as . is missing before 'x'"),
        ("2x", "is missing before 'x'"),
        ("R(1 - x)", "to multiply, write"),
        ("0,5 * x", "decimal comma"),
        ("max(x - 0,5, 0)", "decimal comma"),
        ("exp(0,5)", "decimal comma"),
        ("max(x)", "two or more"),
        ("exp(x, R)", "one value"),
        ("ln(x)", "natural logarithm"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("x if x > 1 else 0", "a stage for a jump"),
        ("ifelse(x > 1, 1, 0)", "a stage for a jump"),
        ("x.real", "'.' cannot stand here"),
        ("x[0]", "cannot stand here"),
        ("__import__('os')", "not a function"),
        ("lambda: 1", "cannot stand here"),
        ("1e999", "too large"),
        ("(" * 41 + "x" + ")" * 41, "40 levels"),
        ("-" * 1000 + "x", "40 levels"),
        ("x^" * 100 + "x", "40 levels"),
        ("x+" * 1000 + "x", "2000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(text, words):
    with pytest.raises(ModelError, match=words):
        formula.parse(text)


def test_a_chain_of_comparisons_reads_from_low_to_high():
    a, b, c = map(formula.name, "abc")
    assert formula.parse_condition("a < b ≤ c") == ((a, b, True), (b, c, False))
    assert formula.parse_condition("a >= b") == ((b, a, False),)
    with pytest.raises(ModelError, match="needs a comparison"):
        formula.parse_condition("a + b")
    with pytest.raises(ModelError, match="at most 4 comparisons"):
        formula.parse_condition("a<b<c<a<b<c")
