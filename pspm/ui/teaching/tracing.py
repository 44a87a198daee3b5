"""TOML with a line for every key, also inside the tables and lists of a `[[plots]]` table."""

import re
from dataclasses import replace

from pspm.models.document import Path, Section, load

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"\s*([\w-]+)\s*=")


def load_traced(text: str) -> Section:
    section = load(text)
    lines = dict(section.lines)
    table: Path = ()
    counts: dict[Path, int] = {}
    listed: Path = ()

    def next_item(path: Path) -> Path:
        counts[path] = counts.get(path, -1) + 1
        return (*path, counts[path])

    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            *parents, last = header[2].split(".")
            table = ()
            for name in parents:  # [plots.set] belongs to the latest [[plots]]
                table = (*table, name)
                table = (*table, counts[table]) if table in counts else table
            table = next_item((*table, last)) if header[1] == "[[" else (*table, last)
            lines.setdefault(table, number)
        elif key := _KEY.match(line):
            listed = (*table, key[1])
            lines.setdefault(listed, number)
        elif line.lstrip().startswith("{"):
            lines.setdefault(next_item(listed), number)
    return replace(section, lines=lines)
