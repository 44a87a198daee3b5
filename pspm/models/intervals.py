"""Interval arithmetic on formula trees: bounds on a formula over whole ranges of one variable.

Unlike samples, bounds cannot miss a peak. They can be too wide, by less the narrower the range is.
Rounding is not directed, and a bound that does not exist is infinite or NaN.
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pspm.models.tree import OPERATIONS, Node, walk

#: The least and the greatest value, each a number or an array.
Interval = tuple[Any, Any]


def enclose(
    roots: tuple[Node, ...],
    variable: Node,
    low: NDArray[np.float64],
    high: NDArray[np.float64],
    fixed: Callable[[Node], float],
) -> list[Interval]:
    """Bounds on each formula while the variable runs from each `low` to its `high`.

    `fixed` gives the value of every other leaf that is not a number.
    """
    found: dict[Node, Interval] = {variable: (low, high)}
    constants: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk(*roots):
            if node is variable:
                continue
            if not node.args:
                constants[node] = np.float64(node.value if node.op == "number" else fixed(node))
            elif all(arg in constants for arg in node.args):
                constants[node] = OPERATIONS[node.op](*(constants[arg] for arg in node.args))
            elif node.op == "mul" and node.args[0] is node.args[1]:
                found[node] = _power(found[node.args[0]], (2.0, 2.0))
            else:
                found[node] = _RULES[node.op](*(found[arg] for arg in node.args))
            if node in constants:
                found[node] = (constants[node],) * 2
    return [found[root] for root in roots]


def _hull(*values: Any) -> Interval:
    """NaN, as from 0 × ∞, is passed over."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _product(a: Interval, b: Interval) -> Interval:
    return _hull(*(x * y for x in a[: 2 - (a[0] is a[1])] for y in b[: 2 - (b[0] is b[1])]))


def _inverse(a: Interval) -> Interval:
    has_pole = (a[0] < 0) & (a[1] >= 0)
    # Adding 0 turns −0 into 0, whose inverse is +∞.
    return np.where(has_pole, -np.inf, 1 / (a[1] + 0.0)), np.where(
        has_pole, np.inf, 1 / (a[0] + 0.0)
    )


def _magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _power(base: Interval, exponent: Interval) -> Interval:
    power = exponent[0]
    if np.ndim(power) or not float(power).is_integer():
        return _hull(*(np.maximum(x, 0.0) ** y for x in base for y in exponent))
    if power < 0:
        return _inverse(_power(base, (-power, -power)))
    low, high = base if power % 2 else _magnitude(base)
    return low**power, high**power


def _cosine(a: Interval) -> Interval:
    low, high = _hull(np.cos(a[0]), np.cos(a[1]))
    turns = [end / math.tau for end in a]
    has_crest = np.floor(turns[1]) >= turns[0]
    has_trough = np.floor(turns[1] - 0.5) >= turns[0] - 0.5
    return np.where(has_trough, -1.0, low), np.where(has_crest, 1.0, high)


def _pick(sign: Interval, then: Interval, otherwise: Interval) -> Interval:
    either = _hull(*then, *otherwise)
    low, high = (
        np.where(sign[0] >= 0, then[end], np.where(sign[1] < 0, otherwise[end], either[end]))
        for end in range(2)
    )
    return low, high


def _rising(op: str, least: float = -math.inf) -> Callable[..., Interval]:
    """The rule for an operation that rises with each argument, from the least that it takes."""

    def rule(*args: Interval) -> Interval:
        ends = ([np.maximum(arg[end], least) for arg in args] for end in range(2))
        low, high = (OPERATIONS[op](*end) for end in ends)
        return low, high

    return rule


_RULES: Mapping[str, Callable[..., Interval]] = {
    **{op: _rising(op) for op in ("add", "min", "max", "exp", "tanh", "step")},
    **{op: _rising(op, 0.0) for op in ("log", "sqrt")},
    "sub": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "neg": lambda a: (-a[1], -a[0]),
    "mul": _product,
    "div": lambda a, b: _product(a, _inverse(b)),
    "pow": _power,
    "abs": _magnitude,
    "cos": _cosine,
    "sin": lambda a: _cosine((a[0] - math.pi / 2, a[1] - math.pi / 2)),
    "pick": _pick,
}
