"""What every result can do: give a table, write CSV and draw itself."""

from __future__ import annotations

import csv
import dataclasses
import io
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import singledispatch
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

import numpy as np

from pspm.models.errors import ModelError, shorten, suggest
from pspm.models.model import Model
from pspm.numerics.core.arrays import Floats

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

#: Told the fraction done, every few tens of milliseconds. Raising from it cancels the work.
Progress = Callable[[float], None]
Table = Mapping[str, Iterable[Any]]
T = TypeVar("T")

#: A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
#: An array with more items than this is shown by its shape.
_MOST_SHOWN = 20


class Brief:
    """A dataclass that a notebook shows in a few lines, however much it holds."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__repr__" not in vars(cls):  # `dataclass` leaves a class's own alone
            cls.__repr__ = _outline  # type: ignore[method-assign]


def _outline(result: Any) -> str:
    fields = (each.name for each in dataclasses.fields(result) if each.repr)
    shown = ", ".join(f"{name}={_briefly(getattr(result, name))}" for name in fields)
    return f"{type(result).__name__}({shown})"


def _briefly(value: object) -> str:
    if isinstance(value, np.ndarray) and value.size > _MOST_SHOWN:
        return f"<array of {' × '.join(map(str, value.shape))}>"
    if isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
        return f"<{len(value)} of {type(value[0]).__name__}>"
    return value.brief if isinstance(value, Model) else repr(value)


class Result(Brief, ABC):
    """The base of every result."""

    __iter__: Any = None  # or Python would iterate by calling `__getitem__` with integers

    @abstractmethod
    def table(self) -> Table:
        """The result as named columns."""

    def __getitem__(self, name: str) -> Any:
        """A column of the table."""
        table = self.table()
        return np.asarray(table[checked_output(name, table)])

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """The table as CSV text, also written to `path` if one is given."""
        text = csv_text(self.table())
        if path is not None:
            Path(path).write_bytes(csv_file(text))
        return text

    def figure(self) -> Figure:
        """The result as a plotly figure."""
        from plotly.graph_objects import Figure

        return Figure(draw(self))


class ListResult(Result, Sequence[T]):
    """A result that also reads like a list."""

    @abstractmethod
    def _items(self) -> Sequence[T]: ...

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[T]: ...
    @overload
    def __getitem__(self, index: str) -> Any: ...
    def __getitem__(self, index: int | slice | str) -> Any:
        return super().__getitem__(index) if isinstance(index, str) else self._items()[index]

    def __iter__(self) -> Iterator[T]:
        return iter(self._items())

    def __len__(self) -> int:
        return len(self._items())


class OutputAttribute:
    """An attribute that gives the result's output of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Result | None, owner: type) -> Floats:
        return cast(Floats, self if result is None else result[self._name])


def checked_output(name: object, offered: Collection[str], field: str = "output") -> str:
    """The name, if it is one of those offered."""
    if not isinstance(name, str) or name not in offered:
        raise ModelError(f"{shorten(name)} is not an output; {suggest(str(name), offered)}", field)
    return name


@singledispatch
def draw(result: Result) -> dict[str, Any]:
    """A result as a figure dictionary. `pspm.figures` registers one drawing for each kind."""
    raise TypeError(f"no drawing is registered for {type(result).__name__}")


def csv_text(columns: Table) -> str:
    """Columns as CSV. Missing numbers are empty cells, and text can never run as a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip_longest(*columns.values()))
    return buffer.getvalue()


def csv_file(text: str) -> bytes:
    """CSV text as a file's bytes: UTF-8, with a byte-order mark only if it is not all ASCII.

    Without the mark Excel garbles μ. With it, a reader that expects none finds it in the first
    column's name, so a file that reads the same either way goes without.
    """
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return None if isinstance(value, float) and math.isnan(value) else value


def stacked(tables: Sequence[Table], **constants: Sequence[object]) -> dict[str, list[Any]]:
    """Tables one below the other, with empty cells where one lacks a column.

    Each of the `constants` is a further column, with one value for all the rows of each table.
    """
    columns: dict[str, list[Any]] = {name: [] for table in (*tables, constants) for name in table}
    for number, table in enumerate(tables):
        own = {name: list(column) for name, column in table.items()}
        rows = max(map(len, own.values()))
        own |= {name: [values[number]] * rows for name, values in constants.items()}
        for name, column in columns.items():
            column.extend(own.get(name, [None] * rows))
    return columns
