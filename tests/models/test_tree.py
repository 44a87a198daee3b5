import gc
import math
import random
import weakref

import pytest

from pspm.models import tree
from tests.models.formulas import LEAVES, evaluated, random_formula, random_values, resolved

STEP = 1e-6


def test_derivatives_agree_with_differences():
    rng, compared = random.Random(1), 0
    for _ in range(600):
        values = random_values(rng)
        text, name = random_formula(rng, values).text, rng.choice(list(LEAVES))
        node = resolved(text)
        below, here, above = (
            evaluated(node, values | {name: values[name] + by}) for by in (-STEP, 0, STEP)
        )
        if above - here != pytest.approx(here - below, rel=1e-3, abs=1e-12):
            continue  # on a kink, or at the edge of where the formula is defined
        slope = evaluated(tree.derivative(node, LEAVES[name]), values)
        assert slope == pytest.approx((above - below) / (2 * STEP), rel=1e-5, abs=1e-6), text
        compared += slope != 0
    assert compared > 150


@pytest.mark.parametrize(
    ("text", "name", "x", "slope"),
    [
        ("sqrt(max(x - 1, 0))", "x", 0.5, 0),
        ("max(x - 1, 0)^0.75", "x", 0.5, 0),
        ("(R * x)^(2/3)", "R", 0, 0),
        ("x^R", "R", 0, 0),
        ("1 / (1 + exp(-1000 * (x - 2)))", "x", 0.5, 0),
        ("1 / (1 + exp(-1000 * (x - 2)))", "x", 2, 250),
        ("tanh(x)", "x", 30, 4 * math.exp(-60)),
    ],
)
def test_slopes_are_right_where_the_textbook_rule_overflows_or_cancels(text, name, x, slope):
    node = tree.derivative(resolved(text), LEAVES[name])
    found = evaluated(node, {"x": x, "age": 0, "R": 2, "μ": 1})
    assert found == pytest.approx(slope, rel=1e-12, abs=0)


def test_a_part_used_many_times_is_stored_and_differentiated_once():
    node = tree.SIZE
    for _ in range(60):  # written out, this has 2^60 terms
        node = node * node
    assert len(tree.walk(tree.derivative(node, tree.SIZE))) < 300
    assert tree.evaluate(tree.derivative(node, tree.SIZE), [], 1.0) == 2.0**60


def test_trees_that_nobody_uses_are_freed():
    gone = weakref.ref(resolved("x * 0.123456 + R"))
    tree.walk.cache_clear()
    gc.collect()
    assert gone() is None


def test_kinks_are_where_a_branch_switches():
    assert set(tree.kinks(resolved("max(x, R) + abs(age)"))) == {resolved("x - R"), tree.AGE}
