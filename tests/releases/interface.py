"""What a checkout offers to programs and to stored files, as plain data.

`python -m tests.releases.interface FOLDER` records a release: see docs/development.md.
"""

import contextlib
import csv
import dataclasses
import enum
import inspect
import io
import json
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

import pspm
from pspm.cli import main
from pspm.cli.command import Parser
from pspm.cli.program import COMMANDS
from pspm.compute.config import Settings, variable
from pspm.figures.diagram import whole_diagram
from pspm.figures.diagram.parts import output_names

ROOT = Path(__file__).parents[2]
EXPORTED = {name: getattr(pspm, name) for name in pspm.__all__}
CLASSES = tuple(each for each in EXPORTED.values() if inspect.isclass(each))
PLAIN = {"bool": (bool, np.bool_), "number": (int, float, complex, np.number), "text": str}
JSON_COMMANDS = (
    "models daphnia",
    "check tests/releases/e826165/pulsed.toml",
    "stability daphnia",
    "hopf daphnia --vary X_max=1e5:1e7",
    "simulate daphnia --t-end 2000",
    "map daphnia",
    "branch stage-biomass resource=logistic q=2 --vary R_max=0.2:3 --points 4 --accuracy draft",
)


def calls():
    """Each function and method, with the name, kind and default of each argument."""
    found = {"figures.diagram.whole_diagram": whole_diagram}
    for name, thing in EXPORTED.items():
        if inspect.isfunction(thing) or name in ("State", "Remark", "ModelError"):
            found[name] = thing
        if inspect.isclass(thing):
            for method, function in inspect.getmembers(thing, inspect.isroutine):
                if method[0] != "_" and callable(function):
                    found[f"{name}.{method}"] = function
    return {
        name: [_argument(each) for each in inspect.signature(function).parameters.values()]
        for name, function in found.items()
        if str(getattr(function, "__module__", "")).startswith("pspm")
    }


def _argument(parameter):
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return f"{parameter.kind.name.lower()} {parameter.name}{default}"


def members():
    """The bases of each exported error, and the values of each enumeration."""
    found = {}
    for each in CLASSES:
        if issubclass(each, Exception):
            found[each.__name__] = [base.__name__ for base in each.__mro__]
        elif issubclass(each, enum.Enum):
            found[each.__name__] = [f"{member.name}={member.value}" for member in each]
    return found


def results():
    """One answer of each call, with every optional part present."""
    daphnia = pspm.model("daphnia")
    stages = pspm.model("stage-biomass", resource="logistic", q=2)
    plane = {"x": ("R_max", 0.2, 3), "y": ("q", 1, 2)}
    diagram = pspm.bifurcation_diagram(stages, "R_max", (0.2, 3), points=4, accuracy="draft")
    run = pspm.simulate(daphnia, 2000, detail=True)
    return {
        "model": daphnia,
        "equilibrium": pspm.equilibrium(daphnia),
        "equilibrium(stages)": pspm.equilibrium(stages),
        "stability": pspm.stability(daphnia),
        "hopf_points": pspm.hopf_points(daphnia, "X_max", (1e5, 1e7)),
        "region_map": pspm.region_map(daphnia),
        "simulate": run,
        "demography": run.demography,
        "State": run.state,
        "Start": pspm.Start.near_equilibrium(),
        "bifurcation_diagram": diagram,
        "equilibrium_branch": diagram.equilibria,
        "sweep": diagram.sweep,
        "cycle_branches": diagram.cycles,
        "cycle_map": pspm.cycle_map(stages, **plane, points=4, accuracy="draft"),
        "coexistence": pspm.coexistence(stages, ("R_max", 0.2, 0.5), ("q", 1, 1.1)),
        "life_course": pspm.life_course(daphnia),
        "offspring_curve": pspm.offspring_curve(daphnia),
        "size_distribution": pspm.size_distribution(daphnia),
        "sensitivity": pspm.sensitivity(daphnia),
        "Remark": pspm.Remark("note", "A remark.", "individual.growth", 3),
        "ModelError": pspm.ModelError("A reason.", "mu", 3),
    }


def attributes(answers, shown):
    """The kind of value at each path, such as `region_map.curves[].omega`.

    An exported class promises all its attributes, and any other those whose names are `shown`.
    """
    found, described = {}, (pspm.Model, *map(type, answers.values()))

    def visit(path, value):
        kind = _kind(value)
        found.setdefault(path, set()).add(kind)
        if kind in ("sequence", "mapping"):
            for item in list(value.values() if kind == "mapping" else value)[:4]:
                visit(f"{path}[]", item)
        is_ours = type(value).__module__.startswith("pspm") and kind not in PLAIN
        is_met_elsewhere = path not in answers and isinstance(value, described)
        for name in dir(value) if is_ours and not is_met_elsewhere else ():
            if name in shown and not (isinstance(value, tuple) and name in dir(tuple)):
                visit(f"{path}.{name}", getattr(value, name))
            elif name[0] != "_" and isinstance(value, CLASSES):
                found[f"{path}.{name}"] = {"present"}

    for name, answer in answers.items():
        visit(name, answer)
    return {path: sorted(kinds) for path, kinds in found.items()}


def _kind(value):
    kinds = {**PLAIN, "none": type(None), "array": np.ndarray}
    kinds |= {"sequence": Sequence, "mapping": Mapping}
    other = "method" if callable(value) else "object"
    if hasattr(value, "_fields"):  # a named tuple is a record, and may become a dataclass
        return other
    return next((name for name, types in kinds.items() if isinstance(value, types)), other)


def columns(answers):
    """The header of each result's CSV."""
    tables = {name: each.to_csv() for name, each in answers.items() if hasattr(each, "to_csv")}
    return {name: next(csv.reader(io.StringIO(text))) for name, text in tables.items()}


def json_keys():
    """The path of every key that each command prints."""

    def paths(value, path=""):
        if isinstance(value, dict):
            for key, item in value.items():
                yield f"{path}.{key}"
                yield from paths(item, f"{path}.{key}")
        for item in value if isinstance(value, list) else ():
            yield from paths(item, f"{path}[]")

    found = {}
    for line in JSON_COMMANDS:
        with contextlib.chdir(ROOT), contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main([*line.split(), "--json"]) == 0
        found[line] = sorted(set(paths(json.loads(printed.getvalue()))))
    return found


def flags():
    """Each command's options, and each choice that an option takes."""
    found, by_model = {}, {"--plot": output_names(pspm.model("daphnia"))}
    for name, command in COMMANDS.items():
        command.configure(parser := Parser())
        found[name] = [
            f"{flag} {choice}".strip()
            for action in parser._actions
            for flag in action.option_strings or [action.metavar]
            for choice in action.choices or by_model.get(flag, [""])
        ]
    return found


def models():
    """The parameters and supplies of each built-in model."""
    return {
        name: [*(model := pspm.model(name)).parameters, *model.supplies]
        for name in pspm.model_names()
    }


def site(folder):
    """Routes, the keys of each page's link, and what the links in a folder show.

    In a process of its own, since Dash keeps its pages in globals.
    """
    code = "import sys; from tests.releases.site import describe; describe(sys.argv[1])"
    command = [sys.executable, "-c", code, folder]
    return json.loads(subprocess.check_output(command, cwd=ROOT))


def describe(folder, shown):
    answers = results()
    return {
        "exports": {"pspm": list(EXPORTED)},
        "calls": calls(),
        "members": members(),
        "attributes": attributes(answers, shown),
        "columns": columns(answers),
        "json": json_keys(),
        "flags": flags(),
        "settings": {"environment": [variable(each.name) for each in dataclasses.fields(Settings)]},
        "models": models(),
        **site(folder),
    }


def names_in_docs():
    text = "".join(
        page.read_text("utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
    )
    code = re.findall(r"```python.*?```|`[^`\n]+`", text, re.DOTALL)
    return set(re.findall(r"[A-Za-z_]\w*", " ".join(code)))


def record(folder):
    shown = names_in_docs()
    found = describe(folder, shown)
    used = {name for path in found["attributes"] for name in re.findall(r"\w+", path)}
    found["shown"] = {"names": sorted(shown & used)}
    parts = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(row)}" for key, row in rows.items())
        + "\n}"
        for part, rows in found.items()
    ]
    (folder / "interface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
