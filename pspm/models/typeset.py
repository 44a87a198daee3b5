"""A model's equations in LaTeX, in reading order."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, cast

from pspm.models import document
from pspm.models.formula import normal_name
from pspm.models.latex import condition, latex, name, typed
from pspm.models.model import Model
from pspm.models.outputs import capital
from pspm.models.size_model import SizeModel
from pspm.models.tree import RESOURCE, parameter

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
        file = document.load(model.text).content
        defined = file.get("define", {}).items()
        found = [Equation("Definitions", "", f"{_named(k)} = {typed(text)}") for k, text in defined]
        if "individual" in file:
            return [*found, *_format_1(cast(SizeModel, model))]
        return [*found, *_format_2(model, file)]
    resource = "x" if any("dx" in line for line in model.description.equations) else "R"
    names = {parameter(i): name for i, name in enumerate(model.parameters)} | {RESOURCE: resource}
    supply = rf"\text{{supply}}({resource}) = {latex(model.supply, names)}"
    return [Equation("Population", "", line) for line in (*model.description.equations, supply)]


def _format_1(model: SizeModel) -> Iterator[Equation]:
    about = model.description
    written, symbols = about.written, {role: name(each) for role, each in about.symbols.items()}
    size, resource = symbols["size"], symbols["resource"]

    def typeset(key: str) -> str:
        return (condition if key.endswith(".survives") else typed)(written[key])

    def rates(group: str, prefix: str) -> Iterator[Equation]:
        for rate, label in _RATES.items():
            if f"{prefix}.{rate}" in written:
                left = rf"\frac{{d{size}}}{{dt}} = " if rate == "growth" else ""
                yield Equation(group, label, left + typeset(f"{prefix}.{rate}"))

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


def _named(key: str) -> str:
    return name(normal_name(key))


def _entries(table: Mapping[str, Any], key: str, inner: str) -> Iterator[tuple[str, str]]:
    """Each name and its formula, which stands alone or in a table under `inner`."""
    for own, given in table.get(key, {}).items():
        yield normal_name(own), typed(given[inner] if isinstance(given, dict) else given)


def _format_2(model: Model, file: Mapping[str, Any]) -> Iterator[Equation]:
    def label(output: str) -> str:
        return model.outputs[output].label * (model.outputs[output].label != output)

    for own, rate in _entries(file, "variables", "rate"):
        yield Equation("Variables", label(own), rf"\frac{{d{name(own)}}}{{dt}} = {rate}")
    tables = file.get("populations", {}).values()
    for population, table in zip(model.system.populations, tables, strict=True):
        who = capital(model.labels_of(population.name).consumer)
        for state, value in _entries(table, "birth", "value"):
            yield Equation(f"{who}, from birth", "At birth", f"{name(state)} = {value}")
        yield from _stage(f"{who}, from birth", table)
        for stage, section in zip(population.stages[1:], table.get("stages", ()), strict=True):
            yield Equation(f"{who}, stage: {stage.name}", "Begins at", condition(section["begins"]))
            yield from _stage(f"{who}, stage: {stage.name}", section)
    for own, value in _entries(file, "outputs", "formula"):
        yield Equation("Outputs", label(own), f"{name(own)} = {value}")


def _stage(group: str, table: Mapping[str, Any]) -> Iterator[Equation]:
    for key, label in _RATES.items():
        if key == "growth":
            for state, rate in _entries(table, key, ""):
                yield Equation(group, label, rf"\frac{{d{name(state)}}}{{dt}} = {rate}")
        elif key in table:
            yield Equation(group, label, (condition if key == "survives" else typed)(table[key]))
    for total, weight in _entries(table, "totals", "weight"):
        yield Equation(group, "Each adds", rf"{weight} \quad \text{{to}} \quad {name(total)}")
    for state, value in _entries(table, "after_pulse", ""):
        yield Equation(group, "After a pulse", rf"{name(state)} \leftarrow {value}")
