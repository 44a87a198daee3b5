"""Formula trees: building, differentiating and evaluating them.

Equal trees are the same object, so a definition used many times is stored, differentiated and
compiled once, and every walk is linear in the number of distinct nodes.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: What each operation means. `pick(c, a, b)` is a where c >= 0 and b elsewhere; users cannot
#: type it, and it arises from differentiating min, max and abs. `step(x)` is 1 where x >= 0 and 0
#: elsewhere, and is what a comparison in brackets becomes.
OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "pick": lambda sign, then, otherwise: np.where(sign >= 0, then, otherwise),
    "step": lambda gap: np.where(gap >= 0, 1.0, 0.0),
}

_interned: weakref.WeakValueDictionary[object, Node] = weakref.WeakValueDictionary()
_interning = threading.Lock()


class Node:
    """An operation on `args`, or a leaf: "number", "name", "size", "state", "age" or "env"."""

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Node, ...]
    value: Any

    def __new__(cls, op: str, args: tuple[Node, ...] = (), value: object = None) -> Node:
        """Return the one node with this content."""
        with _interning:
            node = _interned.get((op, args, value))
            if node is None:
                node = super().__new__(cls)
                node.op, node.args, node.value = op, args, value
                _interned[op, args, value] = node
            return node

    def __reduce__(self) -> tuple[type[Node], tuple[str, tuple[Node, ...], object]]:
        return Node, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        return f"<{self.op} {len(self.args) if self.args else self.value}>"

    def __add__(self, other: Node | float) -> Node:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Node:
        return apply("add", other, self)

    def __sub__(self, other: Node | float) -> Node:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Node:
        return apply("sub", other, self)

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Node:
        return apply("mul", other, self)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply("div", other, self)

    def __pow__(self, other: Node | float) -> Node:
        return apply("pow", self, other)

    def __neg__(self) -> Node:
        return apply("neg", self)


def number(value: float) -> Node:
    """A constant."""
    return Node("number", value=float(value))


ZERO, ONE = number(0), number(1)
SIZE, AGE = Node("size"), Node("age")
#: Everything that is the same for all individuals lives in one array, the environment:
#: the resource, the time, the weighted population total, and then the parameters.
RESOURCE, TIME, TOTAL = (Node("env", value=slot) for slot in range(3))
FIRST_PARAMETER = 3


def slot(index: int) -> Node:
    """An entry of the environment."""
    return Node("env", value=index)


def parameter(index: int) -> Node:
    """The model's parameter number `index`."""
    return slot(FIRST_PARAMETER + index)


def state(index: int) -> Node:
    """One of an individual's states in a `System`, which has these in place of `SIZE`."""
    return Node("state", value=index)


def is_individual(node: Node) -> bool:
    """Whether a formula differs between individuals."""
    return any(each.op in ("size", "state", "age") for each in walk(node))


def apply(op: str, *operands: Node | float) -> Node:
    """Build an operation, folding constants and dropping zeros and ones."""
    args = tuple(arg if isinstance(arg, Node) else number(arg) for arg in operands)
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[op](*(arg.value for arg in args)))
    first, last = args[0], args[-1]
    if (op in ("mul", "div") and first is ZERO) or (op == "mul" and last is ZERO):
        return ZERO
    if (op in ("add", "sub") and last is ZERO) or (op in ("mul", "div", "pow") and last is ONE):
        return first
    if (op, first) in (("add", ZERO), ("mul", ONE)) or (op == "pick" and args[1] is last):
        return last
    return Node(op, args)


@lru_cache(maxsize=1024)
def walk(*roots: Node) -> tuple[Node, ...]:
    """Every distinct node under the roots, each after its arguments."""
    done: dict[Node, None] = {}
    stack = list(reversed(roots))
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in done]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            done[stack.pop()] = None
    return tuple(done)


def depends(node: Node, *leaves: Node) -> bool:
    """Whether the formula uses any of the leaves."""
    return not set(leaves).isdisjoint(walk(node))


@lru_cache(maxsize=1024)
def parameter_indices(*roots: Node) -> tuple[int, ...]:
    """The place in the model's list of each parameter that is used, in order of appearance."""
    slots = (node.value for node in walk(*roots) if node.op == "env")
    return tuple(slot - FIRST_PARAMETER for slot in slots if slot >= FIRST_PARAMETER)


def substitute(root: Node, leaves: Mapping[Node, Node]) -> Node:
    """Replace leaves, or whole parts, by trees."""
    new: dict[Node, Node] = {}
    for node in walk(root):
        if node.args and node not in leaves:
            new[node] = apply(node.op, *(new[arg] for arg in node.args))
        else:
            new[node] = leaves.get(node, node)
    return new[root]


def derivative(root: Node, wrt: Node) -> Node:
    """The partial derivative with respect to a leaf; at a kink, that of the active branch."""
    slope: dict[Node, Node] = {}
    for node in walk(root):
        inner = [slope[arg] for arg in node.args]
        if all(each is ZERO for each in inner):
            slope[node] = ONE if node is wrt else ZERO
        else:
            slope[node] = _CHAIN_RULES[node.op](node, *node.args, *inner)
    return slope[root]


def _unless_zero(factor: Node, product: Node) -> Node:
    """A product that is 0 where its factor is, even if the rest of it is infinite there."""
    if factor.op == "number":
        return product
    return apply("pick", -apply("abs", factor), ZERO, product)


def _power_slope(f: Node, a: Node, b: Node, da: Node, db: Node) -> Node:
    by_base = b * a ** (b - 1) * da
    if not (b.op == "number" and b.value >= 1):  # as in max(x - 1, 0)^0.5, flat below 1
        by_base = _unless_zero(da, by_base)
    return by_base + _unless_zero(f, f * apply("log", a) * db)


def _tanh_slope(f: Node, a: Node, da: Node) -> Node:
    """Not 1 − tanh², which is only rounding noise on the flanks of a sharp step."""
    small = apply("exp", -2 * apply("abs", a))
    return 4 * small / (1 + small) ** 2 * da


#: Caps the slope of exp, so that 1 / (1 + exp(a)) has slope 0 and not 0 × ∞ where exp overflows.
_HUGE = 1e280

_CHAIN_RULES: Mapping[str, Callable[..., Node]] = {
    "add": lambda f, a, b, da, db: da + db,
    "sub": lambda f, a, b, da, db: da - db,
    "mul": lambda f, a, b, da, db: da * b + a * db,
    "div": lambda f, a, b, da, db: (da - f * db) / b,
    "pow": _power_slope,
    "neg": lambda f, a, da: -da,
    "min": lambda f, a, b, da, db: apply("pick", b - a, da, db),
    "max": lambda f, a, b, da, db: apply("pick", a - b, da, db),
    "abs": lambda f, a, da: apply("pick", a, da, -da),
    "exp": lambda f, a, da: apply("min", f, _HUGE) * da,
    "log": lambda f, a, da: da / a,
    "sqrt": lambda f, a, da: _unless_zero(da, da / (2 * f)),
    "sin": lambda f, a, da: apply("cos", a) * da,
    "cos": lambda f, a, da: -(apply("sin", a) * da),
    "tanh": _tanh_slope,
    "pick": lambda f, c, a, b, dc, da, db: apply("pick", c, da, db),
    "step": lambda f, a, da: ZERO,
}


def jumps(*roots: Node) -> tuple[Node, ...]:
    """The `step` of each comparison, inner ones first. Its argument is 0 where it jumps."""
    return tuple(node for node in walk(*roots) if node.op == "step")


def kinks(*roots: Node) -> tuple[Node, ...]:
    """The quantities at whose change of sign a min, max or abs switches branch."""
    found = {
        node.args[0] if node.op == "abs" else node.args[0] - node.args[1]: None
        for node in walk(*roots)
        if node.op in ("min", "max", "abs")
    }
    return tuple(found)


def switches(variable: Node, *roots: Node) -> tuple[Node, ...]:
    """The parts of formulas that can change sign as this variable changes, and no other does.

    A narrow band has to be written with them, so a search that stops at each zero meets it.
    """
    others = {SIZE, AGE, RESOURCE, TIME, TOTAL} - {variable}
    signed = (node for node in walk(*roots) if node.op in ("add", "sub", "log", "sin", "cos"))
    parts = dict.fromkeys([*signed, *kinks(*roots)])
    return tuple(each for each in parts if depends(each, variable) and not depends(each, *others))


def evaluate(
    root: Node,
    env: Sequence[ArrayLike] | NDArray[np.float64],
    size: ArrayLike = np.nan,
    age: ArrayLike = np.nan,
    states: Sequence[ArrayLike] | NDArray[np.float64] = (),
) -> Any:
    """Evaluate with NumPy. Any slot of `env`, the size, the age and any state may be arrays."""
    if root.op == "env":  # most sizes and ages are plain parameters, and are read often
        return env[root.value]
    values: dict[Node, Any] = {SIZE: size, AGE: age}
    with np.errstate(all="ignore"):
        for node in walk(root):
            if node.args:
                values[node] = OPERATIONS[node.op](*[values[arg] for arg in node.args])
            elif node.op == "env":
                values[node] = env[node.value]
            elif node.op == "state":
                values[node] = states[node.value]
            elif node.op == "number":
                values[node] = node.value
    return values[root]
