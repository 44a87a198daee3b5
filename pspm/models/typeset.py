"""A model's equations in LaTeX, written from its parsed formulas and never from its raw text."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

from pspm.models import formula
from pspm.models.model import Model
from pspm.models.presentation import letter_for, split_name
from pspm.models.size_model import SizeModel
from pspm.models.tree import RESOURCE, Node, parameter, walk

# How tightly a piece of LaTeX holds together; a looser one is bracketed inside a tighter one.
_SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(5)
_RATES = {
    "birth_size": "Size at birth",
    "max_age": "Maximum age",
    "pulse_interval": "Time between pulses",
    "growth": "Growth",
    "ingestion": "Intake",
    "fecundity": "Fecundity",
    "mortality": "Death rate",
    "survives": "Alive while",
    "mass": "Mass",
}


class Equation(NamedTuple):
    """One line. `group` and `label` are plain text, which may be the user's."""

    group: str
    label: str
    latex: str


def equations(model: Model) -> list[Equation]:
    """The equations, in reading order, with the chosen supply."""
    if model.text is not None:
        return list(_file_equations(cast(SizeModel, model)))
    resource = "x" if any("dx" in line for line in model.description.equations) else "R"
    names = {parameter(i): name for i, name in enumerate(model.parameters)} | {RESOURCE: resource}
    supply = rf"\text{{supply}}({resource}) = {latex(model.supply, names)}"
    return [Equation("Population", "", line) for line in (*model.description.equations, supply)]


def _file_equations(model: SizeModel) -> Iterator[Equation]:
    about = model.description
    written, symbols = about.written, {role: name(each) for role, each in about.symbols.items()}
    size, resource = symbols["size"], symbols["resource"]

    def typeset(key: str) -> str:
        if not key.endswith(".survives"):
            return latex(formula.parse(written[key]))
        return r",\quad ".join(
            rf"{latex(low)} {'<' if strict else '≤'} {latex(high)}"
            for low, high, strict in formula.parse_condition(written[key])
        )

    def rates(group: str, prefix: str) -> Iterator[Equation]:
        for rate, label in _RATES.items():
            if f"{prefix}.{rate}" in written:
                left = rf"\frac{{d{size}}}{{dt}} = " if rate == "growth" else ""
                yield Equation(group, label, left + typeset(f"{prefix}.{rate}"))

    for key in written:
        if key.startswith("define."):
            defined = name(formula.normal_name(key.removeprefix("define.")))
            yield Equation("Definitions", "", f"{defined} = {typeset(key)}")
    yield from rates("From birth", "individual")
    for stage in filter(None, about.stage_names):
        start = rf"{size} \ge {typeset(f'stages.{stage}.from_size')}"
        yield Equation(f"Stage: {stage}", "From size", start)
        yield from rates(f"Stage: {stage}", f"stages.{stage}")
    supply = typeset("resource.supply" + (f".{model.resource}" if model.resource else ""))
    eaten = rf"\int \text{{intake}} \; dN({size})"
    yield Equation("Population", "Resource", rf"\frac{{d{resource}}}{{dt}} = {supply} - {eaten}")
    if "total" in symbols:
        weight = (
            rf"\left({typeset('population.weight')}\right)"
            if "population.weight" in written
            else ""
        )
        yield Equation("Population", "Total", rf"{symbols['total']} = \int {weight} \, dN({size})")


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
        else:
            done[node] = _operation(node.op, [done[arg] for arg in node.args])
    return done[root][0]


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
