"""The source files that a module's compiled code can hold.

numba builds the functions and constants that a function names into its machine code. Those can only
come from the modules that its own module imports, directly or through others.
"""

import hashlib
import re
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parents[3]
#: The module and the names of an import from this package; parsing would slow every start.
_IMPORT = re.compile(
    r"^(?:from ((?:pspm|\.)[\w.]*) import (\([^)]*\)|.*)|import (pspm[\w.]*))", re.MULTILINE
)


@cache
def source_digest(file: Path) -> str:
    """A digest of a file and of every module of the package that it leads to."""
    texts = [_text(each) for each in sorted(sources(file))]
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


def sources(file: Path) -> set[Path]:
    """A file, and every module of the package that it imports, directly or not."""
    found, waiting = set(), [file]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported(path)
    return found


@cache
def _text(file: Path) -> str:
    return file.read_text("utf-8")


@cache
def _imported(file: Path) -> list[Path]:
    own = ".".join(file.parent.parts[len(_ROOT.parts) :])
    found = (
        _file_of(f"{module}.{name}") or _file_of(module)
        for package, names, whole in _IMPORT.findall(_text(file))
        for module in [resolve_name(package or whole, own)]
        for name in re.findall(r"\w+", re.sub(r"#.*|\bas \w+", "", names)) or [""]
    )
    return [each for each in found if each]


@cache
def _file_of(module: str) -> Path | None:
    path = _ROOT.joinpath(*module.split("."))
    # Listed, since on some systems `Model` would otherwise be taken for model.py.
    beside = _listing(path.parent)
    if f"{path.name}.py" in beside:
        return path.with_suffix(".py")
    return path / "__init__.py" if path.name in beside else None


@cache
def _listing(folder: Path) -> frozenset[str]:
    return frozenset(each.name for each in folder.iterdir()) if folder.is_dir() else frozenset()
