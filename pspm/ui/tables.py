"""Several results in one table, for a plot that compares them."""

from collections.abc import Sequence
from typing import Any

from pspm.numerics.core import Run, Table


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


def compared_runs(names: Sequence[str], runs: Sequence[Run]) -> Table:
    """Each run under its name, and in its own units, which the last columns give."""
    units = {
        name: [getattr(run.model.labels, name) for run in runs]
        for name in ("time_unit", "resource_unit", "number_unit", "mass_unit")
    }
    table = stacked([run.table() for run in runs], view=names, **units)
    return {"view": table["view"]} | table
