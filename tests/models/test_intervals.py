import numpy as np
import pytest

from pspm.models import formula, tree
from pspm.models.intervals import enclose

FORMULAS = [
    "exp(-((x - 1) / 0.3)^2)",
    "x * x - 2 * x * (1 - x)",
    "1 / (x - 0.5) + (x + 1)^-2 - (x - 1)^3",
    "sin(3 * x) * cos(5 * x + 1)",
    "max(0, 1 - abs(x - 1)) + min(x, -x^2)",
    "tanh(20 * x) + sqrt(abs(x)) + log(1 + x^2)",
    "abs(x)^1.5 + 2^x + (3 + x)^x",
]


def parsed(text):
    root = formula.parse(text)
    return tree.substitute(root, {node: tree.SIZE for node in tree.walk(root) if node.op == "name"})


@pytest.mark.parametrize("text", FORMULAS)
@pytest.mark.parametrize("slope", [False, True])
def test_bounds_hold_every_value_and_close_in(text, slope):
    root, rng = parsed(text), np.random.default_rng(0)
    root = tree.derivative(root, tree.SIZE) if slope else root
    low = rng.uniform(-2, 2, 300)
    high = low + 10 ** rng.uniform(-3, 0.5, 300)
    ((least, most),) = enclose((root,), tree.SIZE, low, high, float)
    values = tree.evaluate(root, [], np.linspace(low, high, 200))
    rounding = 1e-12 * (1 + np.abs(values))
    assert np.all((least - rounding <= values) & (values <= most + rounding))
    ((least, most),) = enclose((root,), tree.SIZE, low, low + 1e-12, float)
    assert (least, most) == (pytest.approx(values[0], abs=1e-6, rel=1e-6),) * 2
