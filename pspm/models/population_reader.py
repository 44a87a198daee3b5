"""Read one population of a file of format 2: its states, its stages and its start."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pspm.models import tree
from pspm.models.document import Section
from pspm.models.errors import suggest
from pspm.models.file_reader import MAX_STAGES, FileReader
from pspm.models.formula import normal_name
from pspm.models.outputs import Caption, Labels
from pspm.models.scope import checked_name
from pspm.models.starts import CohortFormulas
from pspm.models.system import LifeStage, Population
from pspm.models.system_scope import BEGINNING, CONSTANT, INDIVIDUAL, SystemScope, Use
from pspm.models.tree import AGE, ONE, ZERO, Node

MAX_STATES = 10

STAGE_KEYS = ("growth", "mortality", "fecundity", "survives", "mass", "totals", "after_pulse")
LIFE_KEYS = ("birth", "max_age", "pulse_interval", "first_stage", "stages")
LABEL_KEYS = ("label", "number_unit", "mass_unit")
START_KEYS = ("sizes", "ages", "states", "numbers", "density")
_HINTS = {
    "symbol": "in format 2, birth names the states, as in birth = { l = 0.8 }",
    "birth_size": "in format 2, write birth = { l = 0.8 }, with your name for the size",
    "ingestion": 'in format 2, write totals = { eaten = "..." } and subtract eaten in a variable',
    "from_size": 'in format 2, write begins = "l >= l_j"',
    "period": "it belongs at the top of the file, above the first table",
}
_DENSITY = Use(("state", "age"), "it may use what it is a density over, and parameters")


class Entry(NamedTuple):
    """A named formula, which stands alone or in a table with its label and unit."""

    name: str
    table: Section  #: the one that lists it
    key: str
    section: Section  #: with `inner`, where the formula is
    inner: str
    caption: Caption  #: empty where none is given


def entries(table: Section, inner: str, *more_keys: str) -> Iterator[Entry]:
    """The entries of a table. One that is itself a table has its formula under `inner`."""
    seen = set()
    for key, given in table.content.items():
        name = checked_name(table, key, key)
        if name in seen:
            raise table.error(key, "this name is given twice")
        seen.add(name)
        if isinstance(given, dict):
            section = table.section(key)
            section.allow(inner, "label", "unit", *more_keys)
            caption = Caption(section.text("label"), section.text("unit"))
            yield Entry(name, table, key, section, inner, caption)
        else:
            yield Entry(name, table, key, table, key, Caption(""))


def _table(section: Section, key: str, example: str) -> Section:
    """A table of formulas by name, where format 1 has a single formula."""
    section.get(key, dict, f'formulas by name, as in {key} = {{ {example} = "..." }}', {})
    return section.section(key)


class PopulationReader:
    """Declares a population's names when it is made, and reads its formulas later."""

    def __init__(self, reader: FileReader, scope: SystemScope, section: Section, name: str) -> None:
        self.reader, self.scope, self.section, self.name = reader, scope, section, name
        section.allow(*LIFE_KEYS, *STAGE_KEYS, *LABEL_KEYS, hints=_HINTS)
        later = section.sections("stages")
        section.at_most(len(later), MAX_STAGES, "stages in a population", "stages")
        for each in later:
            for key in (*LIFE_KEYS, *LABEL_KEYS):
                if key in each:
                    raise each.error(key, f"belongs in [populations.{name}], above its stages")
            each.allow("name", "begins", *STAGE_KEYS, hints=_HINTS)
        self.sections = [section, *later]
        self.birth = list(entries(_table(section, "birth", "l"), "value"))
        section.at_most(len(self.birth), MAX_STATES, "states in a population", "birth")
        self.states = tuple(
            scope.declare_role(each.table, each.key, "state") for each in self.birth
        )
        for state in self.states:
            scope.owners.setdefault(state, []).append(name)
        #: For each stage, the weights that it gives.
        self.weights = [
            list(entries(_table(each, "totals", "eaten"), "weight")) for each in self.sections
        ]
        #: By stage and key of `FileModel.formula_error`, the dotted key that gives the formula.
        self.keys: dict[tuple[int, str], str] = {}

    @property
    def captions(self) -> dict[str, Caption]:
        return {
            each.name: Caption(each.caption.label or each.name, each.caption.unit)
            for each in self.birth
        }

    def labels(self, shared: Labels) -> Labels:
        """The file's labels, with this population as the consumer."""
        size = next(iter(self.captions.values()), Caption("age", shared.time_unit))
        return replace(
            shared,
            consumer=self.section.text("label", self.name),
            number_unit=self.section.text("number_unit", shared.number_unit),
            mass_unit=self.section.text("mass_unit", shared.mass_unit),
            size=size.label,
            size_unit=size.unit,
        )

    def population(self, totals: Sequence[str]) -> Population:
        section, states = self.section, self.states
        section.get("mortality", (str, int, float), "a formula in quotes, or a number")
        stage = LifeStage(
            name="",
            begins=None,
            growth=(ZERO,) * len(states),
            mortality=ZERO,
            fecundity=ZERO,
            survives=None,
            mass=tree.state(0) if states else ONE,
            weights=(ZERO,) * len(totals),
            after_pulse=tuple(map(tree.state, range(len(states)))),
        )
        stages = []
        for k, name in enumerate(self._stage_names()):
            stages.append(stage := self._stage(k, stage._replace(name=name), totals))
        birth = tuple(self.scope.formula(each.section, each.inner, CONSTANT) for each in self.birth)
        max_age, interval = (
            self.scope.formula(section, key, CONSTANT) if key in section else None
            for key in ("max_age", "pulse_interval")
        )
        return Population(self.name, states, birth, tuple(stages), max_age, interval)

    def _stage_names(self) -> list[str]:
        names: list[str] = []
        for k, section in enumerate(self.sections):
            key = "name" if k else "first_stage"
            name = self.reader.stage_name(section, key, f"stage_{k}" if k else "first", names)
            if "." in name:
                raise section.error(key, "a stage's name cannot hold a point, as outputs use those")
            names.append(normal_name(name))
        return names

    def _stage(self, k: int, inherited: LifeStage, totals: Sequence[str]) -> LifeStage:
        section, states = self.sections[k], self.states
        self._record(k, inherited.name)
        if "after_pulse" in section and "pulse_interval" not in self.section:
            raise section.error(
                "after_pulse", f"needs a pulse_interval in [populations.{self.name}]"
            )
        weights = list(inherited.weights)
        for each in self.weights[k]:
            weights[totals.index(each.name)] = self._rate(each.section, each.inner)
        given = {
            key: self._rate(section, key)
            for key in ("mortality", "fecundity", "mass")
            if key in section
        }
        if "survives" in section:
            given["survives"] = self.scope.margin(section, "survives", INDIVIDUAL, states)
        return inherited._replace(
            begins=self.scope.margin(section, "begins", BEGINNING, states) if k else None,
            growth=self._by_state(section, "growth", inherited.growth),
            after_pulse=self._by_state(section, "after_pulse", inherited.after_pulse),
            weights=tuple(weights),
            **given,  # type: ignore[arg-type]
        )

    def _rate(self, section: Section, key: str) -> Node:
        return self.scope.formula(section, key, INDIVIDUAL, self.states)

    def _by_state(
        self, section: Section, rate: str, inherited: tuple[Node, ...]
    ) -> tuple[Node, ...]:
        table = _table(section, rate, next(iter(self.states), "l"))
        given = {self._state(table, key): self._rate(table, key) for key in table.content}
        return tuple(given.get(k, formula) for k, formula in enumerate(inherited))

    def _state(self, table: Section, key: str) -> int:
        if normal_name(key) not in self.states:
            reason = f"is not among the states that birth gives {self.name}"
            raise table.error(key, f"{reason}; {suggest(key, self.states)}")
        return self.states.index(normal_name(key))

    def _record(self, k: int, name: str) -> None:
        """Remember where each of a stage's formulas stands, inherited ones too."""
        section, lines = self.sections[k], self.reader.lines
        prefix = f"populations.{self.name}" + f".stages.{name}" * bool(k)
        self.keys |= {(k, key): at for (stage, key), at in self.keys.items() if stage == k - 1}
        self.keys[k, ""], lines[prefix] = prefix, section.line() or 1
        for key, given in section.content.items():
            places = {key: section.line(key)}
            if isinstance(given, Mapping):
                places |= {
                    f"{key}.{normal_name(each)}": section.section(key).line(each) for each in given
                }
            for own, line in places.items():
                self.keys[k, own], lines[f"{prefix}.{own}"] = f"{prefix}.{own}", line or 1

    def start(self, section: Section) -> CohortFormulas:
        """The population's table in `[start]`."""
        section.allow(*START_KEYS)
        for key in section.content:
            self.reader.lines[f"start.{self.name}.{key}"] = section.line(key) or 1
        if "sizes" in section and not self.states:
            raise section.error("sizes", f"{self.name} has no size; give ages")
        places = {AGE: (section, "ages"), tree.state(0): (section, "sizes")}
        places = {leaf: place for leaf, place in places.items() if place[1] in section}
        table = section.section("states")
        for key in table.content:
            leaf = tree.state(self._state(table, key))
            if leaf in places:
                raise table.error(key, "this state is given twice; sizes gives the first one")
            places[leaf] = table, key
        given = {leaf: self.scope.read_list(*place) for leaf, place in places.items()}
        if "density" in section:
            return CohortFormulas(given, (), self._density(section, given))
        numbers = self.scope.read_list(section, "numbers")
        for leaf, (where, key) in places.items():
            if len(given[leaf]) != len(numbers):
                reason = f"needs one entry for each of the {len(numbers)} numbers"
                raise where.error(key, f"{reason}, not {len(given[leaf])}")
        return CohortFormulas(given, numbers)

    def _density(self, section: Section, given: Mapping[Node, tuple[Node, ...]]) -> Node:
        if [*map(len, given.values())] != [2] or "numbers" in section or "states" in section:
            reason = "needs sizes = [smallest, largest] or ages = [youngest, oldest], and no more"
            raise section.error("density", reason)
        density = self.scope.formula(section, "density", _DENSITY, self.states)
        if any(node.op in ("state", "age") and node not in given for node in tree.walk(density)):
            own = "age" if AGE in given else self.states[0]
            raise section.error("density", f"may use only {own} and parameters")
        return density
