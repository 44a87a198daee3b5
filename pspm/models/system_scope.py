"""The names of a file of format 2, and which of them each kind of formula may use."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from pspm.models import formula, tree
from pspm.models.document import Section
from pspm.models.errors import ModelError
from pspm.models.scope import Scope, operations
from pspm.models.tree import AGE, TIME, Node

#: Over all formulas, with a definition counted at each use. It bounds the time to read a file.
MAX_WRITTEN_OUT = 100_000


class Use(NamedTuple):
    """The roles of the names that a formula may use besides parameters, and why no others."""

    roles: tuple[str, ...]
    reason: str = ""


CONSTANT = Use((), "it may use parameters only")
SHARED = Use(
    ("variable", "total", "time"),
    "that differs between individuals; sum it in a population's totals, and use that total",
)
INDIVIDUAL = Use(("variable", "total", "time", "state", "age"))
BEGINNING = Use(
    ("state", "age"),
    "a stage begins at a point in an individual's own life, which states, age and parameters set",
)


class SystemScope(Scope):
    """Resolves formulas in two steps, since a definition can serve several populations.

    `read` leaves each variable, total and state as a leaf with its role and its name. `place` then
    gives those their slots, and the states of one population their numbers.
    """

    jumps = True

    def __init__(self) -> None:
        super().__init__()
        self.slots: dict[Node, Node] = {}
        self.owners: dict[str, list[str]] = {}  #: the populations that have each state
        self._work = 0

    def declare_role(self, section: Section, key: str, role: str) -> str:
        """Add a variable, a total or a state. Populations may share the names of the last two."""
        name = formula.normal_name(key)
        leaf = Node(_ROLE + role, value=name)
        if role == "variable" or self._meanings.get(name) is not leaf:
            self.declare(section, key, key, leaf)
        return name

    def allot(self, first: int, variables: Sequence[str], totals: Sequence[str]) -> None:
        """Give the variables and then the totals their slots, from `first` on."""
        for index, name in enumerate([*variables, *totals]):
            self.slots[self._meanings[name]] = tree.slot(first + index)

    def totals_in(self, resolved: Node) -> list[str]:
        """The totals that a formula from `read` uses."""
        return [node.value for node in tree.walk(resolved) if _role(node) == "total"]

    def formula(self, section: Section, key: str, use: Use, states: Sequence[str] = ()) -> Node:
        """The required formula at a key, in a population that has these states."""
        resolved = self.read(section, key)
        with section.at(key):
            return self.place(resolved, use, states)

    def margin(self, section: Section, key: str, use: Use, states: Sequence[str]) -> Node:
        """A formula that is positive where the condition at a key holds."""
        resolved = formula.joint_margin(self.read_condition(section, key))
        with section.at(key):
            margin = self.place(resolved, use, states)
            if any(map(tree.is_individual, tree.jumps(margin))):
                raise ModelError(
                    "a condition cannot hold a comparison of states or age in brackets; use min "
                    "for both and max for either, as in min(l - 2, age - 9) > 0"
                )
        return margin

    def place(self, resolved: Node, use: Use, states: Sequence[str]) -> Node:
        """A formula from `read` as a `System` has it."""
        for node in tree.walk(resolved):
            role = _role(node)
            if role and role not in use.roles:
                raise ModelError(f"cannot depend on {_words(node)}: {use.reason}")
            if role == "state" and node.value not in states:
                owners = " and ".join(self.owners[node.value])
                own = f"which has {', '.join(states) or 'age alone'}"
                raise ModelError(
                    f"{node.value} is a state of {owners}, not of this population, {own}"
                )
        numbered = {self._meanings[name]: tree.state(k) for k, name in enumerate(states)}
        return tree.substitute(resolved, self.slots | numbered)

    def _resolve(self, parsed: Node, may_use: Collection[Node]) -> Node:
        resolved = super()._resolve(parsed, may_use)
        self._work += operations(resolved)
        if self._work > MAX_WRITTEN_OUT:
            raise ModelError(
                f"a model may have at most {MAX_WRITTEN_OUT:,} operations with every definition "
                "written out wherever it is used"
            )
        if not may_use:
            return self.place(resolved, CONSTANT, ())
        for node in tree.walk(*tree.jumps(resolved)):
            if _role(node) in ("variable", "total"):
                raise ModelError(
                    f"a comparison cannot use {_words(node)}, only states, age, time and "
                    "parameters: a jump there can hold the system on its edge, where the rates are "
                    "undefined; write a steep curve, such as (1 + tanh(k * (x - x_0))) / 2"
                )
        return resolved


_ROLE = "role:"


def _role(node: Node) -> str:
    if node is AGE or node is TIME:
        return "age" if node is AGE else "time"
    return node.op.removeprefix(_ROLE) if node.op.startswith(_ROLE) else ""


def _words(leaf: Node) -> str:
    return f"the {_role(leaf)} {leaf.value}" if leaf.op.startswith(_ROLE) else _role(leaf)
