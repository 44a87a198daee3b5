"""Seeded random formulas, each with its value worked out apart from the code under test."""

import math
import operator
from typing import NamedTuple

from pspm.models import formula, tree

LEAVES = {"x": tree.SIZE, "age": tree.AGE, "R": tree.RESOURCE, "μ": tree.parameter(0)}
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
#: Spellings, precedence and meaning.
OPERATORS = [
    (("+",), SUM, operator.add),
    (("-", "−"), SUM, operator.sub),
    (("*", "×", "·"), PRODUCT, operator.mul),
    (("/", "÷"), PRODUCT, operator.truediv),
    (("^", "**"), POWER, math.pow),
]
FUNCTIONS = {"abs": abs} | {
    name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")
}
#: Beyond this, one rounding error can swamp a later sine or difference.
LARGEST = 1e3


class Written(NamedTuple):
    text: str
    precedence: int
    value: float

    def within(self, precedence):
        """With brackets only where the rules of arithmetic need them."""
        return self.text if self.precedence >= precedence else f"({self.text})"


def random_formula(rng, values, depth=4):
    """A formula that has a moderate, finite value when its names have these values."""
    while True:
        try:
            written = _attempt(rng, values, depth)
        except (ArithmeticError, ValueError):
            continue
        if 1 / LARGEST < abs(written.value) < LARGEST:
            return written


def _attempt(rng, values, depth):
    def operand():
        return random_formula(rng, values, rng.randrange(depth))

    roll = rng.random()
    if depth == 0:
        text = rng.choice([*values, *values, "2", "3", "0.5", ".25", "1.", "15e-1", "1"])
        return Written(text, ATOM, values[text] if text in values else float(text))
    if roll < 0.1:
        inner = operand()
        return Written(f"-{inner.within(SIGN)}", SIGN, -inner.value)
    if roll < 0.3:
        name, inner = rng.choice(list(FUNCTIONS)), operand()
        return Written(f"{name}({inner.text})", ATOM, FUNCTIONS[name](inner.value))
    if roll < 0.4:
        choose, inner = rng.choice([min, max]), [operand() for _ in range(rng.choice([2, 3]))]
        listed = ", ".join(each.text for each in inner)
        return Written(f"{choose.__name__}({listed})", ATOM, choose(each.value for each in inner))
    spellings, precedence, meaning = rng.choice(OPERATORS)
    left, right, space = operand(), operand(), rng.choice(["", " "])
    needs = (ATOM, SIGN) if precedence == POWER else (precedence, precedence + 1)
    text = space.join([left.within(needs[0]), rng.choice(spellings), right.within(needs[1])])
    return Written(text, precedence, meaning(left.value, right.value))


def resolved(text):
    names = {formula.name(name): leaf for name, leaf in LEAVES.items()}
    return tree.substitute(formula.parse(text), names)


def random_values(rng):
    return {name: rng.uniform(0.2, 3) for name in LEAVES}


def evaluated(node, values):
    return float(tree.evaluate(node, [values["R"], 0, 0, values["μ"]], values["x"], values["age"]))
