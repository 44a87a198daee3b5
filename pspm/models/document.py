"""A TOML file as people save it, with every key traced to its line."""

from __future__ import annotations

import codecs
import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pspm.models.errors import ModelError, shorten, suggest
from pspm.models.formula import normal_name

#: Twenty times the largest built-in model.
MAX_CHARACTERS = 64_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
)
_STRING_OR_COMMENT = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#.*'
_BARE_KEY = re.compile(rf"{_STRING_OR_COMMENT}|(?<!\w)(?P<key>\w+)(?=[ \t]*=)")
_STRINGS = re.compile(_STRING_OR_COMMENT)
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w. \"'-]+?)\s*\]\]?\s*(?:#.*)?$")
_KEY = re.compile(r"""\s*((?:[\w.-]|"[^"]*"|'[^']*')+)\s*=""")

Path = tuple[str | int, ...]


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or a Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return data.decode(candidate)
        except UnicodeDecodeError:
            continue
    raise ModelError("the file is not text in a known encoding; save it as UTF-8")


def tidy(text: str) -> str:
    """Plain line ends, spaces and minus signs."""
    if len(text) > MAX_CHARACTERS:
        raise ModelError(f"a model file may have at most {MAX_CHARACTERS:,} characters")
    return re.sub(r"\r+\n|\r", "\n", text).translate(_LOOKALIKES)


def load(text: str) -> Section:
    """Parse tidy text. Unlike strict TOML, keys may be Greek without quotes."""
    quoted = _BARE_KEY.sub(
        lambda hit: hit[0] if hit["key"] is None or hit[0].isascii() else f'"{hit[0]}"', text
    )
    try:
        return Section(tomllib.loads(quoted), (), _lines_of_keys(text))
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text) from None
    except (RecursionError, ValueError):
        raise ModelError("the file nests too deeply or holds too long a number") from None


def _syntax_error(message: str, text: str) -> ModelError:
    lines = text.split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    number = int(place[1]) if place and place[1] else len(lines)
    outside_strings = _STRINGS.sub("", lines[number - 1])
    if re.search("[“”„‘’«»]", lines[number - 1].partition("#")[0]):
        reason = 'curly quotes cannot enclose text; use straight ones: "'
    elif re.search(r"\d,\d", outside_strings):
        reason = "a comma between digits looks like a decimal comma; write 0.5, not 0,5"
    elif "overwrite" in message or "twice" in message or "Duplicate" in message:
        reason = "this name is given twice"
    elif re.search(r"[=\[,]\s*-?\.\d|\d\.(?!\d)", outside_strings):
        reason = "a number needs a digit on both sides of its point: 0.5 or 5.0"
    elif re.search(r"=\s*[^\W\d]|=.*[*/^×(]", outside_strings):
        reason = 'a formula or a text needs quotes around it, as in growth = "a * x"'
    else:
        reason = f"this is not valid TOML: {message[: place.start() if place else None].lower()}"
    return ModelError(reason, line=number)


def _lines_of_keys(text: str) -> dict[Path, int]:
    found: dict[Path, int] = {}
    table: Path = ()
    counts: dict[Path, int] = {}

    def split(dotted: str) -> Path:
        return tuple(normal_name(part.strip(" \"'")) for part in dotted.split("."))

    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            table = split(header[2])
            found.setdefault(table, number)
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table = (*table, counts[table])
            found.setdefault(table, number)
        elif key := _KEY.match(line):
            found.setdefault((*table, *split(key[1])), number)
    return found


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
        names = [part for part in (*self.path, key[:60]) if isinstance(part, str) and part]
        return ModelError(reason, ".".join(names), self.line(key))

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Place any error raised inside at the key, unless it has a line already."""
        try:
            yield
        except ModelError as error:
            raise error if error.line else self.error(key, error.reason) from None

    def allow(self, *keys: str) -> None:
        """Refuse any other key, since a misspelt one would silently change the model."""
        for key in self.content:
            if key not in keys:
                raise self.error(key, f"unknown key; {suggest(key, keys)}")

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

    def text(self, key: str, default: str = "") -> str:
        """Optional text."""
        return str(self.get(key, str, "text in quotes", default))

    def choice(self, key: str, choices: Sequence[str], default: str) -> str:
        """One of some words."""
        value = normal_name(self.text(key, default))
        if key in self and value not in choices:
            raise self.error(key, f"{shorten(value)} is unknown; {suggest(value, choices)}")
        return value

    def number(self, key: str) -> float:
        """A required, finite number."""
        return self._finite(key, self.get(key, (int, float), "a number"))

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
        wanted = f"tables that each begin with [[{key}]]"
        tables = self.get(key, list, wanted, [])
        if not all(isinstance(table, dict) for table in tables):
            raise self.error(key, f"must be {wanted}")
        return [Section(each, (*self.path, key, i), self.lines) for i, each in enumerate(tables)]

    def _finite(self, key: str, value: float) -> float:
        if not abs(value) < 1e308 or math.isnan(value):
            raise self.error(key, f"must be a finite number, not {shorten(value)}")
        return float(value)
