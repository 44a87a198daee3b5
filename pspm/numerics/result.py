"""What every result can do: give a table, write CSV and draw itself."""

from __future__ import annotations

import csv
import io
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import singledispatch
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

#: Told the fraction done, every few tens of milliseconds. Raising from it cancels the work.
Progress = Callable[[float], None]
Table = Mapping[str, Iterable[Any]]

#: A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Result(ABC):
    """Base of every answer that the engine gives."""

    @abstractmethod
    def table(self) -> Table:
        """The result as named columns."""

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """The table as CSV text, also written to `path` if one is given."""
        text = csv_text(self.table())
        if path is not None:
            Path(path).write_text(text, encoding="utf-8", newline="")
        return text

    def figure(self) -> Figure:
        """The result as a plotly figure."""
        from plotly.graph_objects import Figure

        return Figure(draw(self))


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


def _cell(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return None if isinstance(value, float) and math.isnan(value) else value
