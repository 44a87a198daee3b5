"""Rewrite a file of format 1 as one of format 2 that gives the same answers."""

import re
from collections.abc import Collection, Mapping
from typing import Any, cast

from pspm.models import document
from pspm.models.document import Section
from pspm.models.errors import ModelError
from pspm.models.formula import is_name, normal_name
from pspm.models.model import Model
from pspm.models.outputs import per
from pspm.models.reader import read_model
from pspm.models.scope import MAX_NAME
from pspm.models.size_model import SizeModel
from pspm.models.toml_text import Lines, key_text, value_text

#: A variable or a total of format 2 cannot have these names, and a population not those.
_COLUMNS = ("t", "period")
_TABLES = ("birth", "growth", "totals", "variables")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")


def as_format_2(model: Model) -> str:
    """The model's file in format 2, with its comments, and with the supply that is chosen.

    Format 2 has one supply, so the others, and the examples that need them, become comments.
    """
    file = document.load(model.text) if model.text else None
    if file is None or "individual" not in file:
        raise ModelError("only a file of format 1 can be rewritten")
    text = _Rewriter(cast(SizeModel, model), file).text()
    read_model(text)  # a file may be within the limits of format 1, and beyond those of format 2
    return text


def _unused(name: str, taken: Collection[str]) -> str:
    return next(each for k in range(1, 1000) if (each := name + f"_{k}" * (k > 1)) not in taken)


def _captioned(inner: str, value: object, label: str, unit: str) -> object:
    caption = {key: text for key, text in (("label", label), ("unit", unit)) if text}
    return {inner: value} | caption if caption else value


class _Rewriter:
    def __init__(self, model: SizeModel, file: Section) -> None:
        self._model, self._file, self._lines = model, file, Lines(model.text)
        symbols = model.description.symbols
        defined = map(normal_name, file.section("define").content)
        taken = {*model.parameters, *defined, *symbols.values(), *_COLUMNS, "age", "time", "pi"}
        shared = (name for role, name in symbols.items() if role != "size")
        self._renamed = {name: _unused(name, taken) for name in shared if name in _COLUMNS}
        self._symbols = {role: self._renamed.get(name, name) for role, name in symbols.items()}
        taken |= set(self._symbols.values())
        self._eaten = _unused("eaten", taken)
        name = "_".join(re.findall(r"\w+", normal_name(model.labels.consumer).lower()))
        name = name if is_name(name) and len(name) < MAX_NAME - 3 else "consumers"
        self._name = _unused(name, {*taken, self._eaten, *_TABLES})

    def _formula(self, given: Any) -> Any:
        if not (isinstance(given, str) and self._renamed):
            return given
        return _WORD.sub(lambda hit: self._renamed.get(normal_name(hit[0]), hit[0]), given)

    def _copy(self, section: Section, key: str, new: str = "") -> None:
        if key in section:
            value = self._formula(section.content[key])
            self._lines.entry(new or key_text(key), value, section.line(key))

    def text(self) -> str:
        file, lines = self._file, self._lines
        lines.entry("format", 2, file.line("format"))
        for key in (key for key in ("name", "about", "source") if key in file):
            lines.entry(key, file.content[key], file.line(key))
        if "parameters" in file:
            section = file.section("parameters")
            lines.heading("[parameters]", section.line())
            for key, entry in section.content.items():
                lines.entry(key_text(key), entry, section.line(key))
        self._variables()
        if "define" in file:
            lines.heading("[define]", file.line("define"))
            for key in file.section("define").content:
                self._copy(file.section("define"), key)
        self._population()
        self._start()
        if self._model.labels.time_unit:
            lines.heading("[labels]", file.line("labels"))
            lines.entry("time_unit", self._model.labels.time_unit)
        self._view()
        return lines.text()

    def _variables(self) -> None:
        model, section, lines = self._model, self._file.section("resource"), self._lines
        labels, given = model.labels, section.content["supply"]
        supplies = given if isinstance(given, Mapping) else {None: given}
        lines.heading("[variables]", section.line())
        for choice, supply in sorted(supplies.items(), key=lambda each: each[0] != model.resource):
            rate = f"{self._formula(supply)} - {self._eaten}"
            entry = _captioned("rate", rate, labels.resource, labels.resource_unit)
            if choice == model.resource:
                lines.entry(self._symbols["resource"], entry, section.line("supply"))
            else:
                lines.add(f"# With the supply {value_text(choice)}, rate = {value_text(rate)}")

    def _population(self) -> None:
        model, lines, labels = self._model, self._lines, self._model.labels
        born, later = self._file.section("individual"), self._file.sections("stages")
        names = [name.replace(".", " ") for name in model.description.stage_names]
        lines.heading(f"[populations.{self._name}]", born.line())
        for key, text in (
            ("label", labels.consumer * (labels.consumer != self._name)),
            ("number_unit", labels.number_unit),
            ("mass_unit", labels.mass_unit),
            ("first_stage", names[0] or _unused("first", names) * ("first" in names)),
        ):
            if text:
                lines.entry(key, text)
        size = _captioned("value", born.content["birth_size"], labels.size, labels.size_unit)
        lines.entry(f"birth.{self._symbols['size']}", size, born.line("birth_size"))
        for key in ("max_age", "pulse_interval"):
            self._copy(born, key)
        # A stage that begins at birth is the first one.
        self._rates([born, later.pop(0)] if len(later) == len(names) else [born], is_first=True)
        for name, section in zip(names[1:], later, strict=True):
            lines.heading(f"[[populations.{self._name}.stages]]", section.line())
            lines.entry("name", name, section.line("name") if "name" in section else None)
            begins = f"{self._symbols['size']} >= {section.content['from_size']}"
            lines.entry("begins", begins, section.line("from_size"))
            self._rates([section], is_first=False)

    def _rates(self, sections: list[Section], is_first: bool) -> None:
        labels, given = self._model.labels, {k: each for each in sections for k in each.content}
        if "growth" in given:
            self._copy(given["growth"], "growth", f"growth.{self._symbols['size']}")
        for key in (key for key in ("mortality", "fecundity", "survives", "mass") if key in given):
            self._copy(given[key], key)
        if section := given.get("ingestion"):
            weight = self._formula(section.content["ingestion"])
            if is_first:
                unit = labels.resource_unit and per(labels.resource_unit, labels.time_unit)
                weight = _captioned("weight", weight, f"{labels.resource} eaten"[:99], unit[:99])
            self._lines.entry(f"totals.{self._eaten}", weight, section.line("ingestion"))
        if is_first and "total" in self._symbols:
            section = self._file.section("population")
            weight = self._formula(section.content.get("weight", 1))
            self._lines.entry(f"totals.{self._symbols['total']}", weight, section.line("weight"))

    def _start(self) -> None:
        if "start" not in self._file:
            return
        section, lines = self._file.section("start"), self._lines
        lines.heading("[start]", section.line())
        self._copy(section, "resource", f"variables.{self._symbols['resource']}")
        for key in ("sizes", "numbers", "density"):
            self._copy(section, key, f"{self._name}.{key}")

    def _view(self) -> None:
        view, section, lines = self._model.view, self._file.section("view"), self._lines
        lines.heading("[view]", section.line())
        # The formats choose their default axes differently.
        axes = {key: name for key, name in (("x", view.x), ("y", view.y)) if name}
        for key, value in {**axes, **section.content}.items():
            if key != "examples":
                lines.entry(key, value, section.line(key) if key in section else None)
        if view.examples:
            lines.add("examples = [", section.line("examples"))
            for example, own in zip(view.examples, section.sections("examples"), strict=True):
                fits = example.resource == self._model.resource
                entry = {k: v for k, v in own.content.items() if k != "resource" or not fits}
                lines.add(f"  {'# ' * (not fits)}{value_text(entry)},", own.line())
            lines.add("]")
