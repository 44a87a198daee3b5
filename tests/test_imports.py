"""Imports point one way: pages, ui and cli → files, figures and compute → numerics → models."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ENGINE = {"models", "numerics"}
#: "api" is the package's own export list, `pspm/__init__.py`.
MAY_IMPORT = {
    "models": set(),
    "numerics": {"models"},
    "figures": ENGINE,
    "version": set(),
    "files": {*ENGINE, "figures", "version"},
    "api": {*ENGINE, "figures", "files", "version"},
    "compute": {*ENGINE, "api"},
    "lessons": {*ENGINE, "api", "figures", "compute"},
    "ui": {*ENGINE, "api", "files", "figures", "compute", "lessons"},
    "cli": {*ENGINE, "api", "files", "figures", "compute", "lessons", "ui"},
    "pages": {*ENGINE, "api", "files", "figures", "compute", "lessons", "ui"},
    "__main__": {"cli"},
}
SOURCES = sorted([*ROOT.glob("pspm/**/*.py"), *ROOT.glob("pages/**/*.py")])
ENGINES = {path.parent.name for path in ROOT.glob("pspm/numerics/engines/*/__init__.py")}


def layer(module):
    top, _, rest = module.partition(".")
    if top != "pspm":
        return top if top in ("pages", "tests", "benchmarks", "app") else None
    name = rest.partition(".")[0]
    is_part = name != "__init__" and any(
        (ROOT / "pspm" / f"{name}{end}").exists() for end in ("", ".py")
    )
    return name if name and is_part else "api"


def imported(path, package):
    """Every module named in an import, even inside a function."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            parts = [*base, *filter(None, [node.module])]
            yield from (".".join([*parts, alias.name]) for alias in node.names)


def test_imports_point_one_way():
    wrong, seen = [], set()
    for path in SOURCES:
        parts = path.relative_to(ROOT).with_suffix("").parts
        own = layer(".".join(parts))
        # Installed, pages/ is no longer a top-level name, so not even a page may import one.
        allowed = MAY_IMPORT[own] | {None} | {own} - {"pages"}
        for module in imported(path, parts[:-1]):
            seen.add((own, layer(module)))
            if layer(module) not in allowed:
                wrong.append(f"{path.relative_to(ROOT)} imports {module}")
    assert not wrong
    assert {("numerics", "models"), ("cli", "compute"), ("cli", "api")} <= seen


def may_import_within_numerics(own, module):
    """Both are paths below `pspm.numerics`, as lists of names."""
    if own[0] == "methods":
        return module[0] == "methods" or module[:2] in (["core", "jit"], ["core", "arrays"])
    if module[0] != "engines":
        return module[0] != "analyses" or own[0] in ("analyses", "outside")
    if own[0] == "engines":  # one engine never imports another, and only the choice imports any
        return module[1] not in ENGINES or own[1] in (module[1], "__init__")
    return own[0] != "core" and module[1:] == ["engine_for"]


def test_analyses_know_no_engine_engines_no_analysis_and_methods_no_model():
    wrong = []
    for path in SOURCES:
        parts = path.relative_to(ROOT).with_suffix("").parts
        own = list(parts[2:]) if parts[1] == "numerics" else ["outside"]
        for module in imported(path, parts[:-1]):
            names = module.split(".")
            if names[:2] == ["pspm", "numerics"]:
                allowed = may_import_within_numerics(own, names[2:])
            else:
                allowed = own[0] != "methods" or names[0] != "pspm"
            wrong += [] if allowed else [f"{path.relative_to(ROOT)} imports {module}"]
    assert not wrong
    folders = {path.parent.name for path in ROOT.glob("pspm/numerics/*/__init__.py")}
    assert folders == {"analyses", "engines", "methods", "core"}


@pytest.mark.parametrize(
    ("own", "module"),
    [
        ("analyses.stability", "engines.stage.equilibria.StageSolver"),
        ("analyses.maps.probe", "engines.queries"),
        ("outside", "engines.one_resource.life.life_table"),
        ("engines.stage.simulator", "analyses.stability.equilibrium"),
        ("engines.stage.simulator", "engines.one_resource.ebt.train"),
        ("engines.family", "engines.stage.batch"),
        ("core.run", "engines.engine_for"),
        ("core.run", "analyses.axis.Axis"),
        ("methods.continuation", "core.series.Series"),
    ],
)
def test_an_import_in_the_wrong_direction_is_noticed(own, module):
    assert not may_import_within_numerics(own.split("."), module.split("."))


def test_only_the_choice_of_engine_knows_the_kinds_of_model():
    """Outside the models and their own engines, no file names a kind, so none can check for it."""
    kinds = {"SizeModel", "StageModel", "SystemModel"}
    naming = {
        path.relative_to(ROOT).parent.parts[1:4]
        for path in SOURCES
        if kinds & set(re.findall(r"\w+", path.read_text("utf-8")))
    }
    own = {("numerics", "engines", name) for name in ENGINES}
    assert naming == {("models",), ("models", "stages"), ("numerics", "engines"), *own}
    check = re.compile(rf"isinstance\([^)]*({'|'.join(kinds)})")
    checking = [path.name for path in SOURCES if check.search(path.read_text("utf-8"))]
    assert checking == ["system_model.py"]  # which converts one kind into another


@pytest.mark.parametrize("module", ["pspm", "pspm.cli"])
def test_the_api_and_the_commands_load_no_web_framework(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert module in loaded
    assert not {"dash", "flask", "celery", "plotly"} & set(loaded)
