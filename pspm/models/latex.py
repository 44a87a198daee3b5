"""Formulas in LaTeX, written from their parsed trees and never from their raw text."""

from collections.abc import Mapping

from pspm.models import formula
from pspm.models.presentation import letter_for, split_name
from pspm.models.tree import ONE, Node, walk

# How tightly a piece of LaTeX holds together; a looser one is bracketed inside a tighter one.
_SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(5)


def typed(text: object) -> str:
    """A formula or a number as a model file has it."""
    return latex(formula.parse(str(text), jumps=True))


def condition(text: str) -> str:
    """A chain of comparisons as a model file has it."""
    return r",\quad ".join(
        rf"{latex(low)} {'<' if strict else '≤'} {latex(high)}"
        for low, high, strict in formula.parse_condition(text, jumps=True)
    )


def name(text: str) -> str:
    """A name, with its Greek letters written out and its subscript lowered."""

    def word(part: str) -> str:
        part = r"\infty" if part == "inf" else letter_for(part)
        plain = part.replace("_", r"\_")
        return plain if len(part) < 2 or part == r"\infty" else rf"\mathrm{{{plain}}}"

    stem, subscript = split_name(text)
    return f"{word(stem)}_{{{word(subscript)}}}" if subscript else word(stem)


def latex(root: Node, names: Mapping[Node, str] | None = None) -> str:
    """A formula; `names` gives the names of leaves that are already resolved."""
    done: dict[Node, tuple[str, int]] = {}
    for node in walk(root):
        if node.op == "number":
            done[node] = _number(node.value)
        elif not node.args:
            done[node] = name(node.value if node.op == "name" else (names or {})[node]), _ATOM
        elif compared := _comparison(node):
            left, sign, right = compared
            done[node] = rf"\left[{done[left][0]} {sign} {done[right][0]}\right]", _ATOM
        else:
            done[node] = _operation(node.op, [done[arg] for arg in node.args])
    return done[root][0]


def _comparison(node: Node) -> tuple[Node, str, Node] | None:
    """The sides and the sign of a comparison in brackets; see `Comparison.indicator`."""
    is_strict = node.op == "sub" and node.args[0] is ONE and node.args[1].op == "step"
    if not (is_strict or node.op == "step"):
        return None
    left, right = (node.args[1] if is_strict else node).args[0].args
    return left, "<" if is_strict else "≥", right


def _number(value: float) -> tuple[str, int]:
    digits, _, power = f"{value:.12g}".partition("e")
    if not power:
        return digits, _ATOM if value >= 0 else _SUM
    return rf"{digits} \times 10^{{{int(power)}}}".removeprefix(r"1 \times "), _PRODUCT


def _operation(op: str, args: list[tuple[str, int]]) -> tuple[str, int]:
    def held(index: int, least: int) -> str:
        text, tightness = args[index]
        return text if tightness >= least else rf"\left({text}\right)"

    first, last = args[0][0], args[-1][0]
    if op == "add":
        return f"{first} + {held(1, _PRODUCT) if last.startswith('-') else last}", _SUM
    if op in ("sub", "neg"):
        return f"{first + ' ' if op == 'sub' else ''}-{held(-1, _PRODUCT)}", _SUM
    if op == "mul":
        right = held(1, _PRODUCT)
        sign = r" \cdot " if right[0].isdigit() else r"\,"
        return f"{held(0, _PRODUCT)}{sign}{right}", _PRODUCT
    if op == "div":
        return rf"\frac{{{first}}}{{{last}}}", _FRACTION
    if op == "pow":
        return f"{held(0, _ATOM)}^{{{last}}}", _POWER
    if op == "sqrt":
        return rf"\sqrt{{{first}}}", _POWER
    if op == "abs":
        return rf"\left|{first}\right|", _ATOM
    function = "ln" if op == "log" else op
    return rf"\{function}\left({', '.join(text for text, _ in args)}\right)", _POWER
