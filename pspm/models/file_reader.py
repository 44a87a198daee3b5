"""The parts of a model file that both formats have."""

import hashlib
from collections.abc import Collection, Mapping
from typing import Any

from pspm.models import presentation, tree
from pspm.models.document import MAX_PROSE, Section
from pspm.models.formula import normal_name
from pspm.models.model import Parameter, Requirement
from pspm.models.scope import Scope

#: Limits far above real models, which bound the work that one file can ask for.
MAX_PARAMETERS = 100
MAX_DEFINITIONS = 100
MAX_STAGES = 20

SHARED_KEYS = (
    "format",
    "name",
    "about",
    "source",
    "parameters",
    "define",
    "start",
    "labels",
    "view",
)
#: Links and keyword arguments use these beside the names of parameters.
_RESERVED = {"model": "names the model in a link", "resource": "chooses the supply"}


class FileReader:
    """Reads the heading, the parameters and the definitions."""

    def __init__(self, file: Section, scope: Scope) -> None:
        self.file = file
        self.scope = scope
        self.written: dict[str, str] = {}
        self.lines: dict[str, int] = {}

    def heading(self, text: str, name: str) -> dict[str, Any]:
        """The fields of a `FileDescription` that say what the file is, and where things stand."""
        return {
            "name": name,
            "title": self.file.text("name", name),
            "about": self.file.text("about", longest=MAX_PROSE),
            "source": self.file.text("source", longest=MAX_PROSE),
            "digest": hashlib.sha256(text.encode()).hexdigest(),
            "text": text,
            "written": self.written,
            "lines": self.lines,
        }

    def record(self, section: Section, key: str, prefix: str) -> None:
        """Remember how and where a formula was written."""
        if key in section:
            self.written[f"{prefix}.{key}"] = str(section.content[key])
            self.lines[f"{prefix}.{key}"] = section.line(key) or 1

    def parameters(self) -> dict[str, Parameter]:
        section = self.file.section("parameters")
        section.at_most(len(section.content), MAX_PARAMETERS, "parameters")
        found = {}
        for index, key in enumerate(section.content):
            name = self.scope.declare(section, key, key, tree.parameter(index))
            if name in _RESERVED:
                raise section.error(key, f"this word {_RESERVED[name]}; rename the parameter")
            found[name] = presentation.read_parameter(section, key)
            self.lines[f"parameters.{name}"] = section.line(key) or 1
        return found

    def requirements(self, parameters: Mapping[str, Parameter]) -> tuple[Requirement, ...]:
        section = self.file.section("parameters")
        found = []
        for name, (key, entry) in zip(parameters, section.content.items(), strict=True):
            if isinstance(entry, dict) and "requires" in entry:
                comparisons = self.scope.read_condition(section.section(key), "requires", ())
                found.append(Requirement(name, entry["requires"], comparisons))
        return tuple(found)

    def definitions(self) -> None:
        section = self.file.section("define")
        section.at_most(len(section.content), MAX_DEFINITIONS, "definitions")
        for key in section.content:
            self.scope.declare(section, key, key, None)
        for key in section.content:
            self.scope.define(normal_name(key))
            self.record(section, key, "define")

    def stage_name(self, section: Section, key: str, default: str, taken: Collection[str]) -> str:
        name = section.text(key, default)
        name = "adult" if name.lower() == "adult" else name
        if name in taken:
            raise section.error(key, f"two stages are named {name!r}")
        return name
