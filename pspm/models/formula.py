"""Parse a typed formula into a tree. The text itself is never executed or compiled."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

from pspm.models.errors import ModelError, shorten, suggest
from pspm.models.tree import ONE, Node, apply, number

FUNCTIONS = ("min", "max", "abs", "exp", "log", "sqrt", "sin", "cos", "tanh")
#: Far above any rate in the literature, and small enough to compile in a moment.
MAX_LENGTH = 2000
MAX_NESTING = 40
MAX_COMPARISONS = 4
#: A larger written exponent overflows or vanishes for nearly every base.
MAX_EXPONENT = 1000
#: Added to a margin so that `a <= b` holds, as a positive margin, at equality.
_EQUALITY = 1e-300

_PASTED = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "≤": "<=", "≥": ">="}
)
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴-⁹]+")
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{_NAME})"
    r"|(?P<sign>\*\*|<=|>=|\S)"
)
_COMPARISONS = ("<", "<=", ">", ">=")
DECIMAL_COMMA = "a comma between digits looks like a decimal comma; write 0.5, not 0,5"
_NO_CONDITIONS = "use min or max for a bend in a rate, and a stage for a jump"
_BRACKETS = "a comparison in brackets of its own is 1 or 0, as in F * (l >= l_h)"
_NO_OUTPUTS = "formulas cannot use outputs; to count a population, give it totals = { N = 1 }"
_BOTH_OR_EITHER = (
    "use min for both and max for either, as in max((l > 2), (age > 9)), or in a condition "
    "max(l - 2, age - 9) > 0"
)
#: What people who come from R, C or a spreadsheet type first.
_OTHER_SPELLINGS = {
    "ln": "log is the natural logarithm",
    "log10": "write log(x) / log(10)",
    "pow": "write a power as x^2",
}


class Comparison(NamedTuple):
    """`low < high`, or `low <= high` when not strict."""

    low: Node
    high: Node
    strict: bool

    @property
    def margin(self) -> Node:
        """A formula that is positive exactly where the comparison holds."""
        gap = self.high - self.low
        return gap if self.strict else gap + _EQUALITY

    @property
    def indicator(self) -> Node:
        """1 where the comparison holds and 0 elsewhere. `a < b` and `a >= b` share one step."""
        if self.strict:
            return Node("sub", (ONE, Comparison(self.high, self.low, False).indicator))
        return Node("step", (Node("sub", (self.high, self.low)),))


def joint_margin(comparisons: Iterable[Comparison]) -> Node:
    """A formula that is positive exactly where they all hold."""
    return reduce(lambda a, b: apply("min", a, b), (each.margin for each in comparisons))


class _Token(NamedTuple):
    kind: str
    text: str


def normal_name(text: str) -> str:
    """One spelling for letters that look alike, such as the micro sign and Greek μ."""
    return unicodedata.normalize("NFKC", text)


def is_name(text: str) -> bool:
    """Whether a formula could refer to this name."""
    return re.fullmatch(_NAME, text) is not None


def name(text: str) -> Node:
    """The leaf that stands for a name until it is resolved."""
    return Node("name", value=text)


def parse(text: str, *, jumps: bool = False) -> Node:
    """Read a formula. Names stay unresolved, and nothing is simplified.

    With `jumps`, a comparison in brackets is 1 or 0.
    """
    parser = _Parser(text, jumps)
    tree = parser.sum()
    parser.expect_end()
    return tree


def parse_condition(text: str, *, jumps: bool = False) -> tuple[Comparison, ...]:
    """Read a chain of comparisons such as `0 < kappa <= 1`."""
    parser = _Parser(text, jumps)
    first = parser.sum()
    found = parser.comparisons(first)
    parser.expect_end()
    if found:
        return found
    if parser.bracketed and parser.bracketed[0] is first:
        return parser.bracketed[1]
    raise ModelError("this needs a comparison with <, <=, > or >=, outside any brackets")


class _Parser:
    """Recursive descent; a power binds tighter than a sign and groups to the right."""

    def __init__(self, text: str, jumps: bool) -> None:
        if len(text) > MAX_LENGTH:
            raise ModelError(f"a formula may have at most {MAX_LENGTH} characters")
        text = normal_name(_SUPERSCRIPT.sub(r"^(\g<0>)", text)).translate(_PASTED)
        self.has_comma_in_number = re.search(r"[0-9],[0-9]", text) is not None
        self.tokens = [_Token(str(hit.lastgroup), hit.group()) for hit in _TOKEN.finditer(text)]
        if not self.tokens:
            raise ModelError("the formula is empty")
        self.tokens.append(_Token("end", ""))
        self.position = 0
        self.depth = 0
        self.jumps = jumps
        self.for_jumps = _BRACKETS if jumps else _NO_CONDITIONS
        #: The latest chain of comparisons in brackets, and the formula that it became.
        self.bracketed: tuple[Node, tuple[Comparison, ...]] | None = None

    def take(self, *signs: str) -> str | None:
        token = self.tokens[self.position]
        if token.kind != "sign" or token.text not in signs:
            return None
        self.position += 1
        return token.text

    def expect_end(self) -> None:
        if self.tokens[self.position].kind != "end":
            raise self.unexpected()

    def comparisons(self, left: Node) -> tuple[Comparison, ...]:
        """The chain that follows its first term; empty if none does."""
        found = []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            low, high = (left, right) if sign[0] == "<" else (right, left)
            found.append(Comparison(low, high, strict=len(sign) == 1))
            left = right
        if len(found) > MAX_COMPARISONS:
            raise ModelError(f"a condition may have at most {MAX_COMPARISONS} comparisons")
        return tuple(found)

    def sum(self) -> Node:
        return self.chain(self.product, {"+": "add", "-": "sub"})

    def product(self) -> Node:
        return self.chain(self.signed, {"*": "mul", "/": "div"})

    def chain(self, operand: Callable[[], Node], operations: dict[str, str]) -> Node:
        tree = operand()
        while sign := self.take(*operations):
            tree = Node(operations[sign], (tree, operand()))
        return tree

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ModelError(f"a formula may nest at most {MAX_NESTING} levels deep")
        if sign := self.take("+", "-"):
            tree = self.signed() if sign == "+" else Node("neg", (self.signed(),))
        else:
            tree = self.atom()
            if self.take("^", "**"):
                tree = Node("pow", (tree, self.signed()))
        self.depth -= 1
        return tree

    def atom(self) -> Node:
        if self.take("("):
            tree = self.sum()
            if self.jumps and (chain := self.comparisons(tree)):
                tree = reduce(lambda a, b: Node("mul", (a, b)), (each.indicator for each in chain))
                self.bracketed = tree, chain
            self.close()
            return tree
        token = self.tokens[self.position]
        if token.kind not in ("number", "name"):
            raise self.unexpected()
        self.position += 1
        if token.kind == "name":
            return self.call(token.text) if self.take("(") else name(token.text)
        if not math.isfinite(float(token.text)):
            raise ModelError(f"the number {shorten(token.text)} is too large")
        return number(float(token.text))

    def call(self, function: str) -> Node:
        advice = self.for_jumps if function in ("if", "ifelse") else _OTHER_SPELLINGS.get(function)
        if advice:
            raise ModelError(f"{function!r} is not a function here; {advice}")
        if function not in FUNCTIONS:
            raise ModelError(
                f"{shorten(function)} is not a function (to multiply, write *); "
                + suggest(function, FUNCTIONS)
            )
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.close()
        takes_several = function in ("min", "max")
        if self.has_comma_in_number and len(args) > (2 if takes_several else 1):
            raise ModelError(f"{DECIMAL_COMMA}, or put a space after each comma")
        if takes_several != (len(args) > 1):
            wanted = "two or more values" if takes_several else "one value"
            raise ModelError(f"{function} takes {wanted}")
        if not takes_several:
            return Node(function, (args[0],))
        tree = args[0]
        for arg in args[1:]:
            tree = Node(function, (tree, arg))
        return tree

    def close(self) -> None:
        if self.tokens[self.position].kind == "end":
            raise ModelError("a bracket is opened and not closed")
        if not self.take(")"):
            raise self.unexpected()

    def unexpected(self) -> ModelError:
        token = self.tokens[self.position]
        if token.kind == "end":
            return ModelError("the formula ends where a number or a name should follow")
        if token.text == "," and self.has_comma_in_number:
            return ModelError(DECIMAL_COMMA)
        if self.jumps and token.text == ".":
            return ModelError(f"'.' cannot stand here: {_NO_OUTPUTS}")
        if self.jumps and token.text in ("=", "!"):
            return ModelError(f"{token.text!r} cannot stand here: compare with <, <=, > or >=")
        if self.jumps and token.text in ("and", "or", "&", "|"):
            return ModelError(f"{token.text!r} cannot stand here: {_BOTH_OR_EITHER}")
        if token.text in (*_COMPARISONS, "if", "=", "?"):
            return ModelError(f"{token.text!r} cannot stand here: {self.for_jumps}")
        if token.text == ")":
            return ModelError("a bracket is closed too early, or was never opened")
        if token.kind != "sign" or token.text == "(":
            return ModelError(f"an operator such as * is missing before {shorten(token.text)}")
        return ModelError(
            f"{token.text!r} cannot stand here; a formula has numbers, names, brackets, "
            f"+ - * / ^ and {', '.join(FUNCTIONS)}"
        )
