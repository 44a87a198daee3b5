"""Find the table in a sheet: its header among titles and units, and its rows above any totals."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, zip_longest
from typing import Any, NamedTuple

from pspm.numerics.analyses.fitting.observations import folded, without_unit
from . import words
from .cells import Kind, as_text, column_kind, is_missing, kind_of, tidy
from .sheets import Sheet

_SEARCHED_ROWS = 200  # for the header
_LAST_ROWS = 6  # may be summaries
_LONGEST_NAME = 80
_LEAST_TIMES = 3  # in a header that runs across
_TIMED_HEADER = re.compile(r"(?:(day|d|week|t|time|hour)[ _.=]*)(\d+(?:[.,]\d+)?)", re.IGNORECASE)


class Column(NamedTuple):
    name: str
    unit: str
    kind: Kind
    cells: Sequence[Any]


class RawTable(NamedTuple):
    """The columns that are not empty, by name, and the line of each row."""

    columns: Mapping[str, Column]
    lines: Sequence[int]
    separator: str = ""
    notes: tuple[str, ...] = ()


def table_in(sheet: Sheet) -> RawTable | None:
    """None if it has no rows of numbers."""
    first = [list(map(tidy, row)) for row in sheet.rows[:_SEARCHED_ROWS]]
    filled = [sum(cell != "" for cell in row) for row in first]
    valued = [sum(kind_of(x) in ("number", "date", "clock") for x in row) for row in first]
    body = _longest_body(filled, valued)
    if not body:
        return None
    has_header = body.start > 0 and filled[body.start - 1] > 1 and not valued[body.start - 1]
    # A header may have numbers, as of times across the top, or of a jar.
    for k in body[:8] if not has_header else body[:0]:
        if filled[k] >= max(filled[k:]) - 1:
            if across := _across(sheet, first[k], k):
                return across
            has_header = valued[k] < min(valued[k + 1 :][:3], default=0) or words.is_time(
                as_text(first[k][0])
            )
            body = range(k + has_header, body.stop)
            break
    above = [first[k] for k in (body.start - 2, body.start - 1) if k >= 0 and has_header]
    if above and (across := _across(sheet, above[-1], body.start - 1)):
        return across
    is_pair = len(above) == 2 and sheet.lines[body.start - 2] + 1 == sheet.lines[body.start - 1]
    headers = _headers(above if is_pair and not valued[body.start - 2] else above[-1:])
    rows, lines, notes = _without_summaries(sheet.rows[body.start :], sheet.lines[body.start :])
    return table_of(headers, list(zip_longest(*rows, fillvalue="")), lines, sheet.separator, notes)


def _longest_body(filled: Sequence[int], valued: Sequence[int]) -> range:
    """From the row after a header, with the most numbers up to the next header."""
    heads = [k for k, count in enumerate(filled) if count > 1 and not valued[k]]
    stretches = map(range, [0, *(k + 1 for k in heads)], [*heads, len(filled)])
    weights = {x: sum(valued[k] for k in x if filled[k] > 1) for x in stretches}
    best = max(weights, key=weights.__getitem__)
    # A header repeated further down, or a remark, must not cut off the rows above it.
    widest = max((filled[k] for k in best), default=0)
    for each in weights:
        is_headed = each.start > 0 and filled[each.start - 1] >= widest
        if is_headed and weights[each] and max(filled[k] for k in each) >= widest:
            return each
    return best if weights[best] else range(0)


def _headers(rows: Sequence[Sequence[Any]]) -> list[str]:
    """From one row; or from names with units below them, or with names of groups above them."""
    if len(rows) < 2:
        return [as_text(cell) for row in rows for cell in row]
    upper, lower = zip(*(map(as_text, x) for x in zip_longest(*rows, fillvalue="")), strict=True)
    said = [each for each in lower if each]
    if 2 * sum(map(words.is_unit, said)) > len(said) and sum(map(bool, upper)) >= len(said):
        units = ("" if is_missing(x) else x.strip("()[]") for x in lower)
        pairs = zip(upper, units, strict=True)
        return [f"{x} ({unit})" if unit and not without_unit(x)[1] else x for x, unit in pairs]
    repeats = Counter(lower)
    groups: Iterable[str] = accumulate(upper, lambda last, own: own or last)
    named = (
        (*without_unit(x), group, repeats[x] > 1) for x, group in zip(lower, groups, strict=True)
    )
    return [
        (f"{name} {group}".strip() if is_shared else name) + f" ({unit})" * bool(unit)
        for name, unit, group, is_shared in named
    ]


def _without_summaries(
    rows: list[list[Any]], lines: list[int]
) -> tuple[list[list[Any]], list[int], tuple[str, ...]]:
    def label(row: Sequence[Any]) -> str:
        return next((folded(as_text(x)).strip(":") for x in row if as_text(x)), "")

    last = range(max(len(rows) - _LAST_ROWS, 1), len(rows))
    found = [k for k in last if label(rows[k]) in words.SUMMARIES]
    # In a long table, "total" may be one of the quantities.
    labels = Counter(map(label, rows)) if found else Counter[str]()
    found = [k for k in found if labels[label(rows[k])] == 1]
    notes = tuple(f"Line {lines[k]} is a summary, and was left out." for k in found)
    kept = [k for k in range(len(rows)) if k not in found]
    return [rows[k] for k in kept], [lines[k] for k in kept], notes


def table_of(
    headers: Sequence[str],
    cells: Sequence[Sequence[Any]],
    lines: Sequence[int],
    separator: str = "",
    notes: tuple[str, ...] = (),
) -> RawTable:
    """From a list of cells for each column. Names are made unique, by their units if that does."""
    given = [x[:_LONGEST_NAME] for x in headers] + [""] * len(cells)
    repeats, columns = Counter(without_unit(x)[0] for x in given), dict[str, Column]()
    for k, (header, own) in enumerate(zip(given, cells, strict=False), 1):
        if (kind := column_kind(own)) != "empty":
            name, unit = without_unit(header)
            name = (name if repeats[name] == 1 else header) or f"column {k}"
            name = f"{name}, column {k}" if name in columns else name
            columns[name] = Column(name, unit, kind, own)
    return RawTable(columns, lines, separator, notes)


def _across(sheet: Sheet, header: Sequence[Any], index: int) -> RawTable | None:
    """The table whose times run across this row, turned so that they run down; else None."""
    named = {k: found for k, x in enumerate(header) if (found := _TIMED_HEADER.fullmatch(str(x)))}
    times = {k: found[2] for k, found in named.items()}
    times = times or {k: x for k, x in enumerate(header) if kind_of(x) in ("number", "date")}
    labels = [k for k in range(min(times, default=0)) if header[k] != ""] or [0]
    if len(times) < _LEAST_TIMES or min(times) == 0:
        return None
    first = as_text(header[labels[-1]])
    is_transposed = words.is_time(first) and len(labels) == 1 and not named
    known = {*words.REPLICATES, *words.QUANTITIES}
    if not (named or is_transposed or known.intersection(words.tokens(first)) or not first):
        return None
    if words.is_time(first) and not is_transposed:
        return None
    rows, lines, notes = _without_summaries(sheet.rows[index + 1 :], sheet.lines[index + 1 :])
    rows = [row + [""] * (len(header) - len(row)) for row in rows]
    notes += ("The times run across the top, so the table was turned.",)
    if is_transposed:
        headers = [first, *(as_text(row[labels[0]]) for row in rows)]
        turned = [list(times.values()), *([row[k] for k in times] for row in rows)]
        return table_of(headers, turned, [sheet.lines[index]] * len(times), sheet.separator, notes)
    word = next((found[1].lower() for found in named.values()), "time")
    headers = [as_text(header[k]) or "name" for k in labels] + [
        {"d": "day"}.get(word, word),
        "count",
    ]
    melted = [[*(row[j] for j in labels), t, row[k]] for row in rows for k, t in times.items()]
    each_line = [line for line in lines for _ in times]
    return table_of(headers, list(zip(*melted, strict=True)), each_line, sheet.separator, notes)
