"""Imports point one way: pages, ui and cli → figures and compute → numerics → models."""

import ast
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
    "api": {*ENGINE, "figures"},
    "compute": {*ENGINE, "api"},
    "lessons": {*ENGINE, "api", "figures", "compute"},
    "ui": {*ENGINE, "api", "figures", "compute", "lessons"},
    "cli": {*ENGINE, "api", "figures", "compute", "lessons", "ui"},
    "pages": {*ENGINE, "api", "figures", "compute", "lessons", "ui"},
    "__main__": {"cli"},
}
SOURCES = sorted([*ROOT.glob("pspm/**/*.py"), *ROOT.glob("pages/**/*.py")])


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


@pytest.mark.parametrize("module", ["pspm", "pspm.cli"])
def test_the_api_and_the_commands_load_no_web_framework(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert module in loaded
    assert not {"dash", "flask", "celery", "plotly"} & set(loaded)
