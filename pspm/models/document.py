"""A TOML file as people save it, with every key traced to its line."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import tomli

from pspm.models import formula, tree
from pspm.models.errors import ModelError, shorten, suggest
from pspm.models.formula import normal_name
from pspm.models.syntax import STRING_OR_COMMENT, STRINGS, syntax_error

#: The most characters in a name, unit or label, and in a description.
MAX_LABEL, MAX_PROSE = 120, 2000

# No pattern here may backtrack over a long stretch: a file can be made to exploit that.
_LENIENCIES = re.compile(
    rf"{STRING_OR_COMMENT}|(?<!\w)(?P<key>\w++)(?=[ \t]*+[=.\]])|(?P<dash>–)(?=\d)"
    r"|(?<=\d) ?[×·] ?10(?P<power>\^-?\d++|⁻?[⁰¹²³⁴-⁹]++)"
)
#: The TOML parser needs memory in proportion to the square of a key's parts.
_DEEP_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){8}")
_HEADER = re.compile(r"\s*+(\[\[?)([\w. \t\"'-]++)\]\]?\s*+(?:#.*)?$")
_KEY = re.compile(r"""\s*+((?:[\w.-]|"[^"]*+"|'[^']*+')++)\s*+=""")

Path = tuple[str | int, ...]


def load(text: str) -> Section:
    """Parse tidy text. Unlike strict TOML, it takes Greek keys without quotes, and 2×10⁵."""
    if not text.strip():
        raise ModelError("the file is empty", line=1)
    if _DEEP_KEY.search(STRINGS.sub("text", text)):
        raise ModelError("the file nests too deeply")
    try:
        content = tomli.loads(_LENIENCIES.sub(_strict, text))
    except tomli.TOMLDecodeError as error:
        raise syntax_error(str(error), text) from None
    except RecursionError:
        raise ModelError("the file nests too deeply") from None
    except ValueError:
        raise ModelError("the file holds a number that is too long") from None
    return Section(content, (), _lines_of_keys(text))


def _strict(hit: re.Match[str]) -> str:
    if hit["power"]:
        return "e" + normal_name(hit["power"]).replace("−", "-").removeprefix("^")
    if hit["key"] and not hit["key"].isascii():
        return f'"{hit[0]}"'
    return "-" if hit["dash"] else hit[0]


def _lines_of_keys(text: str) -> dict[Path, int]:
    """The line of each table and key, and of each `{...}` that has a line to itself in a list."""
    found: dict[Path, int] = {}
    counts: dict[Path, int] = {}
    table: Path = ()
    latest_key: Path = ()

    def split(dotted: str) -> Path:
        return tuple(normal_name(part.strip(" \t\"'")) for part in dotted.split("."))

    def next_item(path: Path) -> Path:
        counts[path] = counts.get(path, -1) + 1
        return (*path, counts[path])

    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            table = ()
            for name in split(header[2]):  # [plots.set] belongs to the latest [[plots]]
                table = (*table, counts[table], name) if table in counts else (*table, name)
            found.setdefault(table, number)
            if header[1] == "[[":
                table = next_item(table)
                found.setdefault(table, number)
        elif key := _KEY.match(line):
            latest_key = (*table, *split(key[1]))
            found.setdefault(latest_key, number)
        elif line.lstrip().startswith("{"):
            found.setdefault(next_item(latest_key), number)
    # A table that has no heading of its own begins with the first thing in it.
    implied = {
        path[:k]: line for path, line in reversed(found.items()) for k in range(1, len(path))
    }
    return implied | found


@dataclass(frozen=True)
class Section:
    """One table of the file. Its getters check types and raise errors that carry the line."""

    content: Mapping[str, Any]
    path: Path
    lines: Mapping[Path, int]

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def line(self, key: str = "") -> int | None:
        """The line of the key, or of the nearest table around it."""
        path = (*self.path, normal_name(key))
        places = (self.lines.get(path[:length]) for length in range(len(path), 0, -1))
        return next((place for place in places if place), None)

    def error(self, key: str, reason: str) -> ModelError:
        """An error at a key of this table."""
        return ModelError(reason, self._dotted(key), self.line(key))

    def _dotted(self, key: str) -> str:
        return ".".join(part for part in (*self.path, key[:60]) if isinstance(part, str) and part)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Place any error raised inside at the key, unless it has a line already."""
        try:
            yield
        except ModelError as error:
            raise error if error.line else self.error(key, error.reason) from None

    def allow(self, *keys: str, hints: Mapping[str, str] | None = None) -> None:
        """Refuse any other key, since a misspelt one would silently change the model.

        `hints` has advice on keys that are right in another place.
        """
        for key in self.content:
            if key not in keys:
                advice = (hints or {}).get(key) or suggest(key, keys)
                raise self.error(key, f"unknown key; {advice}")

    def at_most(self, count: int, limit: int, things: str, key: str = "") -> None:
        """Refuse a file that goes past one of the limits."""
        if count > limit:
            raise self.error(key, f"a model may have at most {limit} {things}, not {count}")

    def get(self, key: str, kind: type | tuple[type, ...], wanted: str, default: Any = ...) -> Any:
        """The value of a key, which is required unless a default is given."""
        if key not in self.content:
            if default is ...:
                raise self.error(key, f"is missing; give {wanted}")
            return default
        value = self.content[key]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            raise self.error(key, f"must be {wanted}, not {shorten(value)}")
        return value

    def text(self, key: str, default: str = "", longest: int = MAX_LABEL) -> str:
        """Optional text, on one line. Empty text counts as none."""
        value = " ".join(self.get(key, str, "text in quotes", "").split())
        if len(value) > longest:
            raise self.error(key, f"may have at most {longest} characters")
        return value or default

    def choice(self, key: str, choices: Sequence[str], default: str) -> str:
        """One of some words."""
        value = normal_name(self.text(key, default))
        if key in self and value not in choices:
            raise self.error(key, f"{shorten(value)} is unknown; {suggest(value, choices)}")
        return value

    def number(self, key: str) -> float:
        """A required, finite number. In quotes it may be arithmetic, such as "2/3"."""
        value = self.get(key, (int, float, str), "a number")
        if isinstance(value, str):
            with self.at(key):
                folded = tree.substitute(formula.parse(value), {})
            if folded.op != "number":
                raise self.error(key, f"must be a number, not {shorten(value)}")
            value = folded.value
        return self._finite(key, value)

    def interval(self, key: str) -> tuple[float, float] | None:
        """An optional pair `[low, high]`."""
        pair = self.get(key, list, "[low, high]", None)
        if pair is None:
            return None
        if len(pair) != 2 or any(type(end) not in (int, float) for end in pair):
            raise self.error(key, "must be two numbers, [low, high], with no decimal comma")
        low, high = (self._finite(key, end) for end in pair)
        if not low < high:
            raise self.error(key, f"must rise from low to high, not from {low:g} to {high:g}")
        return low, high

    def section(self, key: str, *, required: bool = False) -> Section:
        """A table; empty if it is optional and absent."""
        content = self.get(key, dict, f"a table, [{key}]", ... if required else {})
        return Section(content, (*self.path, normal_name(key)), self.lines)

    def sections(self, key: str) -> list[Section]:
        """The tables of an optional `[[key]]` list."""
        wanted = f"tables that each begin with [[{self._dotted(key)}]]"
        tables = self.get(key, list, wanted, [])
        if not all(isinstance(table, dict) for table in tables):
            raise self.error(key, f"must be {wanted}")
        return [Section(each, (*self.path, key, i), self.lines) for i, each in enumerate(tables)]

    def _finite(self, key: str, value: float) -> float:
        if not abs(value) < 1e308 or math.isnan(value):
            raise self.error(key, f"must be a finite number, not {shorten(value)}")
        return float(value)
