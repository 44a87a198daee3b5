"""`observations`: choose the sheet, the time and the replicates, and ask where that is open."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pspm.models import AmbiguityError, ModelError
from pspm.models.errors import shorten
from pspm.numerics.analyses.fitting.observations import Observations, folded, matching
from pspm.numerics.core import Flags, Floats
from . import arrangement, cells, words
from .arrangement import Rows
from .cells import DATE_ORDERS, DECIMALS, Values
from .sheets import MAX_BYTES, sheets_of
from .tables import Column, RawTable, table_in, table_of

_LISTED_CELLS = 3
_LEAST_SERIAL_DATE, _LEAST_PACKED_DATE = 10_000, 18_000_000
_SLIPS = 0.05  # the share of repeated times that a column of replicates may leave unexplained
NO_TABLE = "no rows of numbers were found; a table needs a column of times and one of counts"

Source = str | bytes | os.PathLike[str] | Mapping[str, Any]


def observations(
    source: Source,
    time: str | None = None,
    group: str | Sequence[str] | Literal[False] | None = None,
    *,
    sheet: str | None = None,
    variable: str | Literal[False] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
) -> Observations:
    """Read a lab's counts. What is not given is guessed, or else asked by an `AmbiguityError`.

    Args:
        source: The path or the bytes of a CSV, TSV or xlsx file; pasted cells; or columns by name.
        time: The column of times or dates.
        group: The column, or columns, that name the replicate. False pools all rows.
        sheet: That of a workbook.
        variable: In a long table, the column that says what each number is of; False for none.
        dates: "day-first" or "month-first", for such as 01/02/2024.
        decimal: "point" or "comma", for such as 1,234.
    """
    for key, given, offered in (("dates", dates, DATE_ORDERS), ("decimal", decimal, DECIMALS)):
        if given is not None and given not in offered:
            raise ModelError(f"must be {' or '.join(offered)}, not {shorten(given)}", key)
    name, table = _chosen_table(source, sheet)
    found = _Reading(table, dates, decimal).observations(time, group, variable)
    return replace(found, read={**found.read, "sheet": name}) if name else found


def _chosen_table(source: Source, sheet: str | None) -> tuple[str, RawTable]:
    if hasattr(source, "items"):  # a data frame has that too
        own = {str(name): np.asarray(column).tolist() for name, column in source.items()}
        if (
            not all(isinstance(x, list) for x in own.values())
            or len({*map(len, own.values())}) != 1
        ):
            raise ModelError("must have a list for each name, all of one length", "source")
        columns = list(own.values())
        return "", table_of(list(own), columns, range(1, len(columns[0]) + 1))
    sheets = {each.name: each for each in sheets_of(_content(source))}
    if sheet is not None and "" not in sheets:
        sheets = {(name := matching(sheet, sheets, "sheet", "sheet")): sheets[name]}
    tables = {name: table for name, each in sheets.items() if (table := table_in(each))}
    timed = {name: x for name, x in tables.items() if any(map(_may_be_time, x.columns.values()))}
    if len(tables := timed or tables) > 1:
        choices = {name: f"{name} ({len(x.lines):,} rows)" for name, x in tables.items()}
        raise AmbiguityError("Several sheets have a table. Which has the counts?", "sheet", choices)
    if not tables:
        raise ModelError(NO_TABLE)
    return next(iter(tables.items()))


def _content(source: object) -> bytes | str:
    if isinstance(source, bytes) or (
        isinstance(source, str) and not {"\n", "\r"}.isdisjoint(source)
    ):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ModelError(
            f"must be a file, text or columns by name, not {shorten(source)}", "source"
        )
    try:
        with Path(source).expanduser().open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot read {shorten(str(source), 200)}: {cause}") from None


def _may_be_time(column: Column) -> bool:
    is_heat = column.name == "T" and "°" in column.unit
    return column.kind == "date" or (
        column.kind != "text" and words.is_time(column.name) and not is_heat
    )


def _named(columns: Iterable[Column], known: Collection[str]) -> list[str]:
    """Those called jar, Jar ID or jar_no, but not "population size"."""
    fillers = {"no", "nr", "number", "name", "code"}
    own = {each.name: set(words.tokens(each.name)) for each in columns}
    return [k for k, x in own.items() if x.intersection(known) and x <= {*known, *fillers}]


def _question(question: str, field: str, names: Iterable[str]) -> AmbiguityError:
    return AmbiguityError(question, field, {name: name for name in names})


class _Reading:
    def __init__(self, table: RawTable, dates: str | None, decimal: str | None) -> None:
        self._table, self._columns, self._notes = table, table.columns, list(table.notes)
        self._dates, self._mark = dates, decimal and {"point": ".", "comma": ","}[decimal]
        self._values: Callable[[str], Values] = cache(self._read)

    @cached_property
    def _marks(self) -> set[str]:
        numeric = (each.cells for each in self._columns.values() if each.kind == "number")
        return set().union(*map(cells.decimal_marks, numeric))

    def _read(self, name: str) -> Values:
        column, (_, lines, separator, _) = self._columns[name], self._table
        if column.kind == "date":
            return cells.dates_of(column.cells, lines, self._dates)
        if column.kind == "clock":
            return cells.clocks_of(column.cells)
        mark = self._mark or cells.choose_mark(column.cells, lines, self._marks, separator)
        return cells.numbers_of(column.cells, mark)

    def observations(self, time: str | None, group: Any, variable: Any) -> Observations:
        time = (
            self._time_column() if time is None else matching(time, self._columns, "column", "time")
        )
        t, unit = self._times(time)
        kept = self._timed_rows(time, t)
        variable = self._variable_column(time, group, variable)
        groups = self._group_columns(group, t, kept, {time, variable})
        labels = [self._labels(name) for name in groups]
        label = np.array([" ".join(x).strip() for x in zip(*labels, strict=True)] or [""] * len(t))
        names = self._counted({time, variable, *groups})
        if not names:
            raise ModelError(NO_TABLE)
        if variable and len(names) > 1:
            raise ModelError(f"needs one column of numbers, not {', '.join(names)}", "variable")
        columns = {name: self._numbers(name, kept) for name in names}
        units = {name: self._columns[name].unit or self._values(name).unit for name in names}
        rows = self._arranged(Rows(t[kept], label[kept], columns, units), kept, variable, group)
        if not len(rows.t):
            raise ModelError(NO_TABLE)
        read = {"time": time, "group": ", ".join(groups), "variable": variable}
        return Observations(*rows, unit, read, tuple(self._columns), tuple(self._notes))

    def _arranged(self, rows: Rows, kept: Flags, variable: str, group: Any) -> Rows:
        if variable:
            rows = arrangement.widened(rows, np.array(self._labels(variable))[kept].tolist())
            self._notes.append(f"Each value of {shorten(variable)} became a column.")
        elif group is None and not any(rows.group) and (long := arrangement.lengthened(rows)):
            rows = long
            self._notes.append(f"The columns were read as {len(set(rows.group))} replicates.")
        rows = arrangement.in_order(rows)
        if np.any((np.diff(rows.t) == 0) & (rows.group[1:] == rows.group[:-1])):
            self._notes.append("Some rows of one replicate have the same time. All are kept.")
        return rows

    def _counted(self, taken: Collection[str]) -> list[str]:
        return [k for k, x in self._columns.items() if x.kind == "number" and k not in taken]

    def _time_column(self) -> str:
        found = [name for name, each in self._columns.items() if _may_be_time(each)]
        found = [name for name in found if self._columns[name].kind != "clock"] or found
        found = [name for name in found if name != "T"] or found
        if len(found) == 1:
            return found[0]
        if found and self._agree(found):  # as a date and a day number do
            return min(found, key=lambda name: self._columns[name].kind == "date")
        numeric = self._counted(())
        if not numeric:
            raise ModelError(NO_TABLE)
        if not found and np.all(np.diff(self._values(numeric[0]).numbers) > 0):
            self._notes.append(f"No column is named as a time, so {shorten(numeric[0])} was taken.")
            return numeric[0]
        cause = "Several columns could be the time" if found else "No column is named as a time"
        raise _question(f"{cause}. Which is it?", "time", found or numeric)

    def _agree(self, names: Sequence[str]) -> bool:
        numeric = [name for name in names if self._columns[name].kind == "number"]
        if len(numeric) != 1:
            return False
        for order in DATE_ORDERS:
            with suppress(ModelError):
                dated = (self._columns[name].cells for name in names if name not in numeric)
                days = [cells.dates_of(each, self._table.lines, order).numbers for each in dated]
                gaps = (np.array(days) - self._values(numeric[0]).numbers).ravel()
                if np.any(known := ~np.isnan(gaps)) and np.ptp(gaps[known]) < 1:
                    return True
        return False

    def _times(self, name: str) -> tuple[Floats, str]:
        column = self._columns[name]
        if column.kind == "text":
            example = shorten(next(x for x in map(cells.tidy, column.cells) if x != ""))
            raise ModelError(f"{shorten(name)} has no numbers or dates, but {example}", "time")
        t, _, unit = self._values(name)
        if column.kind == "date":
            clocks = [k for k, x in self._columns.items() if x.kind == "clock"]
            t = t + np.nan_to_num(self._values(clocks[0]).numbers) if len(clocks) == 1 else t
            return np.round(t - np.fmin.reduce(t), 8), "d"
        if {"date", "datum", "fecha"}.intersection(words.tokens(name)):
            t, unit = self._numbered_dates(name, t) or (t, unit)
        implied = next(filter(None, map(words.TIMES.get, words.tokens(name))), "")
        return t, unit or column.unit or implied

    def _numbered_dates(self, name: str, t: Floats) -> tuple[Floats, str] | None:
        """Dates as a spreadsheet's serial numbers, or as 20240301."""
        if np.fmin.reduce(t) > _LEAST_PACKED_DATE:
            texts = [f"{x // 1e4:.0f}-{x // 100 % 100:.0f}-{x % 100:.0f}" for x in t]
            t = cells.dates_of(texts, self._table.lines, None).numbers
        return (t - np.fmin.reduce(t), "d") if np.fmin.reduce(t) > _LEAST_SERIAL_DATE else None

    def _timed_rows(self, name: str, t: Floats) -> Flags:
        kept = ~np.isnan(t)
        if not kept.all():
            self._note(name, np.flatnonzero(~kept).tolist(), "Rows without a time were left out")
        return kept

    def _numbers(self, name: str, kept: Flags) -> Floats:
        numbers, unread, _ = self._values(name)
        if unread := [k for k in unread if kept[k]]:
            self._note(
                name, unread, f"Cells of {shorten(name)} that are no number count as missing"
            )
        return numbers[kept]

    def _note(self, name: str, rows: Sequence[int], what: str) -> None:
        own, lines = self._columns[name].cells, self._table.lines
        listed = (
            f"{shorten(cells.as_text(own[k]))} on line {lines[k]}" for k in rows[:_LISTED_CELLS]
        )
        more = f", and {len(rows) - _LISTED_CELLS:,} more" * (len(rows) > _LISTED_CELLS)
        self._notes.append(f"{what}: {', '.join(listed)}{more}.")

    def _labels(self, name: str) -> list[str]:
        """Spellings that differ only in case are one label, spelt in the commonest way.

        A label that is written once for a block of rows, as in merged cells, holds for them all.
        """
        counts = Counter(self._columns[name].cells)
        texts = {cell: cells.as_text(cell) for cell, _ in counts.most_common()}
        usual: dict[str, str] = {}
        spelt = {k: usual.setdefault(folded(x).rstrip("."), x) for k, x in texts.items()}
        labels = [spelt[cell] for cell in self._columns[name].cells]
        for k in range(1, len(labels)) if 2 * counts[""] >= len(labels) else ():
            labels[k] = labels[k] or labels[k - 1]
        return labels

    def _variable_column(self, time: str, group: Any, given: Any) -> str:
        if given is not None:
            return matching(given, self._columns, "column", "variable") if given else ""
        asked = [group] if isinstance(group, str) else list(group or ())
        taken = {time, *(matching(each, self._columns, "column", "group") for each in asked)}
        texts = [x for k, x in self._columns.items() if x.kind == "text" and k not in taken]
        taken |= {*_named(self._columns.values(), words.REPLICATES)}
        found = _named(texts, words.QUANTITIES)
        return found[0] if len(found) == 1 and len(self._counted(taken)) == 1 else ""

    def _group_columns(self, given: Any, t: Floats, kept: Flags, taken: set[str]) -> list[str]:
        if given is not None:
            names = [given] if isinstance(given, str) else list(given or ())
            return [matching(each, self._columns, "column", "group") for each in names]
        others = [x for k, x in self._columns.items() if k not in taken and x.kind != "date"]
        fixed = [self._labels(x) for x in taken if x and self._columns[x].kind == "text"]

        def repeats(*names: str) -> int:
            keys = zip(t.tolist(), *fixed, *map(self._labels, names), strict=True)
            return int(kept.sum()) - len(
                {x for x, is_kept in zip(keys, kept, strict=True) if is_kept}
            )

        if not (pooled := repeats()):
            # Each row has a time of its own, so a column of labels must repeat to be a replicate.
            named = _named(others, words.REPLICATES - {"population", "pop"})
            return [x for x in named if 1 < len(set(self._labels(x))) <= len(t) / 2][:1]
        named = _named(others, words.REPLICATES) or [x.name for x in others if x.kind == "text"]
        named = [x for x in named if len(set(self._labels(x))) <= len(t) / 2]
        left = {name: count for name in named if (count := repeats(name)) < pooled}
        nearly_unique = [name for name, count in left.items() if count <= _SLIPS * pooled]
        if len(best := nearly_unique or list(left)) <= 1:
            return best
        if (
            not nearly_unique and repeats(*best) <= _SLIPS * pooled
        ):  # as a treatment and its replicates do
            return best
        raise _question("Several columns could name the replicate. Which does?", "group", best)
