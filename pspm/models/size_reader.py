"""Read a file of format 1: one consumer, structured by size, on one resource."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import presentation, tree
from pspm.models.document import Section
from pspm.models.file_reader import MAX_STAGES, SHARED_KEYS, FileReader
from pspm.models.formula import joint_margin
from pspm.models.model import Parameter, StartFormulas
from pspm.models.scope import MAX_NAME, Scope, operations
from pspm.models.size_model import SizeDescription, SizeModel, Stage
from pspm.models.tree import AGE, RESOURCE, SIZE, TIME, TOTAL, ZERO, Node

#: Limits far above real models, which bound the work that one file can ask for.
MAX_SUPPLIES = 6
MAX_TOTAL_OPERATIONS = 1200

TOP_KEYS = (*SHARED_KEYS, "resource", "individual", "stages", "population")
_RATE_KEYS = ("growth", "mortality", "fecundity", "ingestion", "survives", "mass")
_LIFE_KEYS = ("birth_size", "max_age", "pulse_interval")


class SizeReader(FileReader):
    """Reads the tables of one file, in the order in which they can refer to each other."""

    def __init__(self, file: Section) -> None:
        super().__init__(file, Scope())
        file.allow(*TOP_KEYS)
        self.lines |= {key: file.line(key) or 1 for key in ("individual", "start")}
        self.individual = file.section("individual", required=True)
        self.individual.allow("symbol", *_LIFE_KEYS, *_RATE_KEYS)
        self.resource = file.section("resource", required=True)
        self.resource.allow("symbol", "supply")
        self.population = file.section("population")
        self.population.allow("symbol", "weight")

    def model(self, text: str, name: str) -> SizeModel:
        return SizeModel(self.description(text, name))

    def description(self, text: str, name: str) -> SizeDescription:
        parameters, symbols = self.parameters(), self.symbols()
        self.definitions()
        supplies = self.supplies()
        names, sizes, stages = self.stages()
        requirements = self.requirements(parameters)
        constants = [side for each in requirements for side in each.sides]
        max_age = self.optional_constant("max_age")
        weight = self.weight() if "population" in self.file else None
        self.limit_work([*stages, (*constants, *sizes, max_age, weight, *supplies.values())])
        axes = _default_axes(parameters, stages, next(iter(supplies.values())))
        choices = [choice for choice in supplies if choice is not None]
        return SizeDescription(
            **self.heading(text, name),
            parameters=parameters,
            requirements=requirements,
            supplies=supplies,
            stages=stages,
            stage_names=names,
            stage_sizes=sizes,
            max_age=max_age,
            pulse_interval=self.optional_constant("pulse_interval"),
            weight=weight,
            start=self.start() if "start" in self.file else None,
            labels=presentation.read_labels(self.file.section("labels")),
            view=presentation.read_view(self.file.section("view"), parameters, choices, axes),
            symbols=symbols,
        )

    def limit_work(self, groups: Iterable[Iterable[Node | None]]) -> None:
        """Each stage is compiled by itself, with the rates and definitions that it inherits."""
        work = sum(operations(*filter(None, group)) for group in set(groups))
        self.individual.at_most(work, MAX_TOTAL_OPERATIONS, "operations over all its stages")

    def symbols(self) -> dict[str, str]:
        declared = [("resource", self.resource, RESOURCE), ("size", self.individual, SIZE)]
        if "population" in self.file:
            declared.append(("total", self.population, TOTAL))
        return {
            role: self.scope.declare(
                section, "symbol", section.get("symbol", str, "its name in formulas"), leaf
            )
            for role, section, leaf in declared
        }

    def supplies(self) -> dict[str | None, Node]:
        may_use = (RESOURCE, TIME, TOTAL)
        if not isinstance(self.resource.content.get("supply"), dict):
            self.record(self.resource, "supply", "resource")
            return {None: self.scope.read(self.resource, "supply", may_use)}
        section = self.resource.section("supply")
        if not section.content:
            raise section.error("", "needs at least one formula")
        section.at_most(len(section.content), MAX_SUPPLIES, "supplies")
        found: dict[str | None, Node] = {}
        for key in sorted(section.content, key=lambda key: key != "chemostat"):
            if not 0 < len(key) <= MAX_NAME:
                raise section.error(key, f"a name needs 1 to {MAX_NAME} characters")
            found[key] = self.scope.read(section, key, may_use)
            self.record(section, key, "resource.supply")
        return found

    def optional_constant(self, key: str) -> Node | None:
        return self.scope.read(self.individual, key, ()) if key in self.individual else None

    def weight(self) -> Node:
        self.record(self.population, "weight", "population")
        if "weight" not in self.population:
            return tree.ONE
        return self.scope.read(self.population, "weight", (SIZE, AGE, RESOURCE, TIME))

    def stages(self) -> tuple[tuple[str, ...], tuple[Node, ...], tuple[Stage, ...]]:
        sections = self.file.sections("stages")
        self.file.at_most(len(sections), MAX_STAGES, "stages", "stages")
        for key in _LIFE_KEYS:
            self.record(self.individual, key, "individual")
        for key in ("growth", "ingestion", "mortality"):
            self.scope.read(self.individual, key)  # these three have no default
        newborn = Stage(ZERO, ZERO, ZERO, ZERO, None, SIZE)
        names, sizes = [""], [self.scope.read(self.individual, "birth_size", ())]
        stages = [self.stage(self.individual, "individual", newborn)]
        for number, section in enumerate(sections, start=1):
            section.allow("name", "from_size", *_RATE_KEYS)
            name = self.stage_name(section, "name", f"stage {number}", names)
            size = self.scope.read(section, "from_size", ())
            self.record(section, "from_size", f"stages.{name}")
            stage = self.stage(section, f"stages.{name}", stages[-1])
            if number == 1 and size is sizes[0]:  # a stage that begins at birth is the first one
                names, sizes, stages = [], [], []
            names.append(name)
            sizes.append(size)
            stages.append(stage)
        return tuple(names), tuple(sizes), tuple(stages)

    def stage(self, section: Section, prefix: str, inherited: Stage) -> Stage:
        given = {}
        for key in _RATE_KEYS:
            self.record(section, key, prefix)
            if key == "survives" and key in section:
                given["margin"] = joint_margin(self.scope.read_condition(section, key))
            elif key in section:
                given[key] = self.scope.read(section, key)
        return inherited._replace(**given)

    def start(self) -> StartFormulas:
        section = self.file.section("start")
        section.allow("resource", "sizes", "numbers", "density")
        resource = self.scope.read(section, "resource", ())
        sizes = self.scope.read_list(section, "sizes")
        if "density" in section:
            if len(sizes) != 2 or "numbers" in section:
                raise section.error("density", "needs sizes = [smallest, largest] and no numbers")
            return StartFormulas(resource, sizes, (), self.scope.read(section, "density", (SIZE,)))
        numbers = self.scope.read_list(section, "numbers")
        if len(numbers) != len(sizes):
            raise section.error("numbers", "needs one number for each size")
        return StartFormulas(resource, sizes, numbers, None)


def _default_axes(
    parameters: Mapping[str, Parameter], stages: Iterable[Stage], supply: Node
) -> tuple[str, str]:
    """Mortality against productivity, as in the papers, where the formulas have such parameters."""
    leaves = {name: tree.parameter(index) for index, name in enumerate(parameters)}
    values = [each.default for each in parameters.values()]
    env: list[ArrayLike] = [np.array([0.3, 0.7]), 0.0, 0.0, *values]  # any two resource levels

    def used(*formulas: Node) -> list[str]:
        return [name for name in leaves if leaves[name] in tree.walk(*formulas)]

    def scales_the_supply(name: str) -> bool:
        """A turnover rate scales the whole supply, and leaves its ceiling where it is."""
        elasticity = tree.derivative(supply, leaves[name]) * leaves[name] / supply
        return bool(np.allclose(tree.evaluate(elasticity, env), 1, rtol=1e-9))

    x = next(iter([*used(*(stage.mortality for stage in stages)), *parameters]), "")
    productive = sorted(used(supply), key=scales_the_supply)
    return x, next((name for name in [*productive, *parameters] if name != x), "")
