"""The names that a model file declares, and formulas resolved against them."""

import math
from collections.abc import Collection

from pspm.models import formula, tree
from pspm.models.document import Section
from pspm.models.errors import ModelError, shorten, suggest
from pspm.models.formula import Comparison
from pspm.models.tree import AGE, RESOURCE, SIZE, TIME, TOTAL, Node

#: Operations in one formula once its definitions are written out; it bounds the time to compile.
MAX_OPERATIONS = 500
_WEIGHTS = dict.fromkeys(("pow", "exp", "log", "sin", "cos", "tanh"), 6) | {"sqrt": 3}
MAX_NAME, MAX_LIST = 40, 200
VARIABLES = {
    SIZE: "size",
    AGE: "age",
    RESOURCE: "the resource",
    TIME: "time",
    TOTAL: "the population total",
}
#: Known without being declared; a file's own names take precedence.
_BUILT_IN = {"pi": tree.number(math.pi), "age": AGE, "t": TIME, "time": TIME}


def operations(*formulas: Node) -> int:
    """The distinct operations in some formulas, weighted by what they cost to compile."""
    return sum(_WEIGHTS.get(node.op, 1) for node in tree.walk(*formulas) if node.args)


def checked_name(section: Section, key: str, name: str) -> str:
    """A name given at `key`, in its normal spelling."""
    name = formula.normal_name(name)
    if not formula.is_name(name):
        reason = "must be letters, digits and _, and not begin with a digit"
        raise section.error(key, f"the name {shorten(name)} {reason}")
    if len(name) > MAX_NAME:
        raise section.error(key, f"a name may have at most {MAX_NAME} characters")
    return name


class Scope:
    """Turns formulas into trees over size, age and the environment."""

    jumps = False  #: whether a formula may hold comparisons in brackets

    def __init__(self) -> None:
        self._meanings: dict[str, Node] = {}
        self._definitions: dict[str, tuple[Section, str]] = {}
        self._resolving: list[str] = []

    def declare(self, section: Section, key: str, name: str, meaning: Node | None) -> str:
        """Add a name, given at `key`. With no meaning, it is the formula written there."""
        name = checked_name(section, key, name)
        if name in self._meanings or name in self._definitions:
            raise section.error(key, f"the name {name!r} is already in use")
        if meaning is None:
            self._definitions[name] = section, key
        else:
            self._meanings[name] = meaning
        return name

    def read(self, section: Section, key: str, may_use: Collection[Node] = VARIABLES) -> Node:
        """The required formula or number at a key."""
        given = section.get(key, (str, int, float), "a formula in quotes, or a number")
        if not isinstance(given, str):
            return tree.number(section.number(key))
        with section.at(key):
            return self._resolve(formula.parse(given, jumps=self.jumps), may_use)

    def define(self, name: str) -> None:
        """Resolve a declared definition, so that its mistakes show even if nothing uses it."""
        self._meaning(name)

    def read_list(self, section: Section, key: str) -> tuple[Node, ...]:
        """A required list of formulas in the parameters."""
        items = section.get(key, list, "a list of numbers or formulas")
        section.at_most(len(items), MAX_LIST, "entries in a list", key)
        return tuple(
            self.read(Section({key: item}, section.path, section.lines), key, ()) for item in items
        )

    def read_condition(
        self, section: Section, key: str, may_use: Collection[Node] = VARIABLES
    ) -> tuple[Comparison, ...]:
        """The required chain of comparisons at a key."""
        text = section.get(key, str, 'a comparison in quotes, such as "a < b"')
        with section.at(key):
            return tuple(
                Comparison(self._resolve(low, may_use), self._resolve(high, may_use), strict)
                for low, high, strict in formula.parse_condition(text, jumps=self.jumps)
            )

    def _resolve(self, parsed: Node, may_use: Collection[Node]) -> Node:
        names = {node: self._meaning(node.value) for node in tree.walk(parsed) if node.op == "name"}
        resolved = tree.substitute(parsed, names)
        if operations(resolved) > MAX_OPERATIONS:
            raise ModelError(f"a formula may expand to at most {MAX_OPERATIONS} operations")
        for node in tree.walk(resolved):
            if node in VARIABLES and node not in may_use:
                raise ModelError(f"cannot depend on {VARIABLES[node]}")
            if node.op == "number" and not math.isfinite(node.value):
                raise ModelError("part of it is not a finite number: a huge power, or 1/0?")
            exponent = node.args[1] if node.op == "pow" else tree.ZERO
            if exponent.op == "number" and abs(exponent.value) > formula.MAX_EXPONENT:
                raise ModelError(f"a power may be at most {formula.MAX_EXPONENT}")
        return resolved

    def _meaning(self, name: str) -> Node:
        if name in self._meanings:
            return self._meanings[name]
        if name in self._definitions:
            if name in self._resolving:
                loop = " → ".join([*self._resolving[self._resolving.index(name) :], name])
                raise ModelError(f"the definitions are circular: {loop}")
            self._resolving.append(name)
            self._meanings[name] = self.read(*self._definitions[name])
            self._resolving.pop()
            return self._meanings[name]
        if name in _BUILT_IN:
            return _BUILT_IN[name]
        if name in formula.FUNCTIONS:
            raise ModelError(f"{name} is a function, and needs brackets: {name}(...)")
        known = dict.fromkeys([*self._meanings, *self._definitions, *_BUILT_IN])
        raise ModelError(f"unknown name {shorten(name)}; {suggest(name, known)}")
