"""Read a file of format 2: any number of variables and populations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from pspm.models import presentation, tree
from pspm.models.document import Section
from pspm.models.errors import ModelError, suggest
from pspm.models.file_model import General
from pspm.models.file_reader import SHARED_KEYS, FileReader
from pspm.models.formula import normal_name
from pspm.models.model import Parameter
from pspm.models.outputs import Caption, Kind, Labels, Output, Outputs, capital
from pspm.models.population_reader import Entry, PopulationReader, entries
from pspm.models.scope import checked_name, operations
from pspm.models.starts import CommunityFormulas
from pspm.models.system import System, Variable
from pspm.models.system_model import SystemDescription, SystemModel
from pspm.models.system_outputs import population_outputs
from pspm.models.system_scope import CONSTANT, SHARED, SystemScope
from pspm.models.tree import ZERO, Node

#: Limits far above real models, which bound the work that one file can ask for.
MAX_VARIABLES = 40
MAX_POPULATIONS = 10
MAX_TOTALS = 40
MAX_OUTPUTS = 40
MAX_JUMPS = 40
MAX_TOTAL_OPERATIONS = 4000

TOP_KEYS = (*SHARED_KEYS, "period", "variables", "populations", "outputs")
UNIT_KEYS = ("time_unit", "number_unit", "mass_unit")
#: Results have columns of these names beside those of the outputs.
_COLUMNS = {"t": "the time", "period": "the period of a cycle"}
_HINTS = {
    "resource": "in format 2, a resource is an entry of [variables]",
    "individual": "in format 2, each population has a table such as [populations.fish]",
    "stages": "in format 2, stages name their population, as in [[populations.fish.stages]]",
}


class SystemReader(FileReader):
    """Declares every name first, since any formula may use any of them."""

    scope: SystemScope

    def __init__(self, file: Section) -> None:
        super().__init__(file, SystemScope())
        file.allow(*TOP_KEYS, hints=_HINTS)
        self.lines |= {key: file.line(key) or 1 for key in ("period", "start") if key in file}
        self.known = self.parameters()
        self.variables = self._entries("variables", MAX_VARIABLES, "rate", "signed")
        for each in self.variables:
            self._declare(each, "variable")
        self.populations = self._populations()
        if not self.variables and not self.populations:
            reason = "is missing; a model needs [variables], or a table such as [populations.fish]"
            raise ModelError(reason, "variables", file.line("variables") or 1)
        self.weights = self._weights()
        self.definitions()

    def model(self, text: str, name: str) -> SystemModel:
        totals = self._ordered_totals()
        first = tree.FIRST_PARAMETER + len(self.known)
        self.scope.allot(first, [each.name for each in self.variables], totals)
        requirements = self.requirements(self.known)
        system = System(
            parameters=len(self.known),
            variables=tuple(map(self._variable, self.variables)),
            totals=totals,
            populations=tuple(each.population(totals) for each in self.populations),
            outputs={},
            period=self.scope.formula(self.file, "period", CONSTANT)
            if "period" in self.file
            else None,
        )
        labels, shown = self._labels(), self.file.section("view")
        view = presentation.read_view(
            shown, self.known, (), _default_axes(self.known, system), ["output"]
        )
        formulas = self._outputs(system, labels)
        outputs = self._listed(formulas, shown, view.measure)
        system = replace(
            system, outputs={each.name: formulas[each] for each in outputs.steady.values()}
        )
        self._limit_work(system, [side for each in requirements for side in each.sides])
        keys = {
            (index, *place): key
            for index, each in enumerate(self.populations)
            for place, key in each.keys.items()
        }
        variable_keys = tuple(f"variables.{each.name}" for each in self.variables)
        return SystemModel(
            SystemDescription(
                **self.heading(text, name),
                parameters=self.known,
                requirements=requirements,
                supplies={None: ZERO},
                labels=self.populations[0].labels(labels) if self.populations else labels,
                view=view,
                general=General(system, keys, variable_keys, self._start()),
                outputs=outputs,
                states={each.name: each.captions for each in self.populations},
                population_labels={each.name: each.labels(labels) for each in self.populations},
            )
        )

    def _entries(self, key: str, limit: int, *keys: str) -> list[Entry]:
        table = self.file.section(key)
        table.at_most(len(table.content), limit, key)
        found = list(entries(table, *keys))
        for each in found:
            self.lines[f"{key}.{each.name}"] = each.section.line(each.inner) or 1
        return found

    def _declare(self, entry: Entry, role: str) -> None:
        _refuse_column(entry)
        self.scope.declare_role(entry.table, entry.key, role)

    def _populations(self) -> list[PopulationReader]:
        table = self.file.section("populations")
        table.at_most(len(table.content), MAX_POPULATIONS, "populations")
        taken = {each.name for each in self.variables} | {"variables"}
        found = []
        for key, given in table.content.items():
            if not isinstance(given, dict) or key in ("birth", "growth", "totals"):
                reason = "a population's keys stand under its name, as in [populations.fish]"
                raise table.error(key, reason)
            if given.keys() == {"stages"}:
                others = (each for each in table.content if each != key)
                raise table.error(key, f"these stages have no population; {suggest(key, others)}")
            name = checked_name(table, key, key)
            if name in taken:
                raise table.error(key, f"the name {name!r} is already in use")
            taken.add(name)
            found.append(PopulationReader(self, self.scope, table.section(key), name))
        return found

    def _weights(self) -> dict[str, list[Entry]]:
        """For each total, every entry that names it."""
        found: dict[str, list[Entry]] = {}
        for each in (e for reader in self.populations for stage in reader.weights for e in stage):
            self._declare(each, "total")
            found.setdefault(each.name, []).append(each)
            each.table.at_most(len(found), MAX_TOTALS, "totals", each.key)
            self.lines.setdefault(f"totals.{each.name}", each.table.line(each.key) or 1)
        return found

    def _ordered_totals(self) -> tuple[str, ...]:
        """The file's order, but with each total after those that its weights use."""
        uses = {
            name: {
                used: each
                for each in reversed(given)
                for used in self.scope.totals_in(self.scope.read(each.section, each.inner))
            }
            for name, given in self.weights.items()
        }
        sorter = TopologicalSorter(dict.fromkeys(uses, ()))
        for name, used in uses.items():
            sorter.add(name, *used)
        try:
            return tuple(sorter.static_order())
        except CycleError as error:
            loop = error.args[1][::-1]
            entry = uses[loop[0]][loop[1]]
            reason = f"a total cannot lead back to itself, and here {' uses '.join(loop[:2])}"
            reason += "".join(f", which uses {name}" for name in loop[2:])
            raise entry.table.error(entry.key, reason) from None

    def _variable(self, entry: Entry) -> Variable:
        is_table = entry.section is not entry.table
        signed = is_table and entry.section.get("signed", bool, "true or false", False)
        return Variable(entry.name, self.scope.formula(entry.section, entry.inner, SHARED), signed)

    def _labels(self) -> Labels:
        section = self.file.section("labels")
        advice = "in format 2, give a label and a unit beside the variable, state or population"
        section.allow(*UNIT_KEYS, hints=dict.fromkeys(vars(Labels()), advice))
        labels = presentation.read_labels(section)
        if not self.variables:
            return labels
        label, unit = _caption(self.variables[:1])
        return replace(labels, resource=label or self.variables[0].name, resource_unit=unit)

    def _outputs(self, system: System, labels: Labels) -> dict[Output, Node]:
        def output(given: Sequence[Entry], kind: Kind) -> Output:
            (label, unit), name = _caption(given), given[0].name
            return Output(name, capital(label) or name, unit, kind)

        found = {}
        for each, own, at in zip(
            self.variables, system.variables, system.variable_slots, strict=True
        ):
            found[replace(output([each], "variable"), signed=own.signed)] = tree.slot(at)
        for name, at in zip(system.totals, system.total_slots, strict=True):
            found[output(self.weights[name], "total")] = tree.slot(at)
        for k, reader in enumerate(self.populations):
            found.update(
                population_outputs(system.populations[k], system.tallies[k], reader.labels(labels))
            )
        taken = {*self.known, *(each.name for each in found)}
        for each in self._entries("outputs", MAX_OUTPUTS, "formula"):
            _refuse_column(each)
            if each.name in taken:
                raise each.table.error(each.key, f"the name {each.name!r} is already in use")
            found[output([each], "formula")] = self.scope.formula(each.section, each.inner, SHARED)
        return found

    def _listed(self, outputs: Iterable[Output], view: Section, measure: str) -> Outputs:
        """The usual output is the first population's, or with none the last variable."""
        listed = sorted(
            (each for each in outputs if each.kind != "age"), key=lambda each: bool(each.parts)
        )
        steady = [each for each in outputs if each.kind == "age"]
        prefix = f"{self.populations[0].name}." if self.populations else ""
        whole = "biomass" if measure == "biomass" else "total"
        usual = view.text("output", prefix + whole if prefix else self.variables[-1].name)
        try:
            return Outputs(listed, usual, steady, prefix if len(self.populations) == 1 else "")
        except KeyError:
            hint = suggest(usual, (each.name for each in listed))
            raise view.error("output", f"the model has no such output; {hint}") from None

    def _limit_work(self, system: System, constants: Sequence[Node]) -> None:
        """Each stage is compiled by itself, with the rates and definitions that it inherits."""
        shared = (*constants, *(each.rate for each in system.variables), *system.outputs.values())
        groups = [(self.file, "variables" if self.variables else "format", shared)]
        for reader, population in zip(self.populations, system.populations, strict=True):
            for section, stage in zip(reader.sections, population.stages, strict=True):
                groups.append((section, "", (*stage.rates, stage.mass, *population.birth)))
        work, jumps = 0, set[Node]()
        for section, key, formulas in groups:
            work += operations(*formulas)
            jumps.update(tree.jumps(*formulas))
            section.at_most(work, MAX_TOTAL_OPERATIONS, "operations over all its stages", key)
            section.at_most(len(jumps), MAX_JUMPS, "different comparisons in brackets", key)

    def _start(self) -> CommunityFormulas | None:
        if "start" not in self.file:
            return None
        section = self.file.section("start")
        names = [each.name for each in self.populations]
        section = _normal(section)
        section.allow("variables", *names)
        values = _normal(section.section("variables"))
        values.allow(*(each.name for each in self.variables))
        for each in self.variables:
            self.lines[f"start.variables.{each.name}"] = values.line(each.name) or 1
        return CommunityFormulas(
            tuple(self.scope.formula(values, each.name, CONSTANT) for each in self.variables),
            {
                index: each.start(section.section(each.name))
                for index, each in enumerate(self.populations)
                if each.name in section
            },
        )


def _normal(section: Section) -> Section:
    """A table whose keys are the file's own names, each in its normal spelling."""
    return replace(
        section, content={normal_name(key): each for key, each in section.content.items()}
    )


def _refuse_column(entry: Entry) -> None:
    if entry.name in _COLUMNS:
        raise entry.table.error(
            entry.key, f"results use this name for {_COLUMNS[entry.name]}; choose another"
        )


def _caption(given: Sequence[Entry]) -> Caption:
    """The label and unit that some entries of one name agree on."""
    found = {"label": "", "unit": ""}
    for each in given:
        for key, text in each.caption._asdict().items():
            if text and found[key] not in ("", text):
                raise each.section.error(key, f"{each.name} already has the {key} {found[key]!r}")
            found[key] = found[key] or text
    return Caption(**found)


def _default_axes(parameters: Mapping[str, Parameter], system: System) -> tuple[str, str]:
    """The first two parameters that the rates use, since files tend to lead with those to vary."""
    used = tree.parameter_indices(*system.rates)
    names = [
        name for _, name in sorted(enumerate(parameters), key=lambda each: each[0] not in used)
    ]
    x, y, *_ = (*names, "", "")
    return x, y
