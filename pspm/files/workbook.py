"""A table as an xlsx workbook, with a second sheet that says where it came from."""

import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from xlsxwriter import Workbook

from pspm.models import Model, ModelError
from pspm.numerics.core import Table
from pspm.version import __version__

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 1_048_575, 16_384, 32_767  # Excel's
_WIDTHS = 10, 40  # letters


def workbook(
    table: Table, units: Mapping[str, str], model: Model | None, facts: Mapping[str, str]
) -> bytes:
    """A header has its unit in brackets. Text is stored as text, so it can never run as a formula.

    `facts`, such as the link, stand above the model's parameters. Nothing touches the disk.
    """
    columns = {name: list(column) for name, column in table.items()}
    if len(columns) > _MOST_COLUMNS or max(map(len, columns.values()), default=0) > _MOST_ROWS:
        raise ModelError("this table is too large for a workbook; save it as CSV")
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        data, about = book.add_worksheet("Data"), book.add_worksheet("About")
        bold = book.add_format({"bold": True})
        data.freeze_panes(1, 0)
        for k, (name, cells) in enumerate(columns.items()):
            header = f"{name} ({units[name]})" if units.get(name) else name
            data.set_column(k, k, min(max(len(header) + 2, _WIDTHS[0]), _WIDTHS[1]))
            data.write_string(0, k, header, bold)
            for row, cell in enumerate(cells, 1):
                _write(data, row, k, cell)
        about.set_column(0, 2, 2 * _WIDTHS[0])
        for row, cells in enumerate(_about(model, facts)):
            for k, cell in enumerate(cells):
                _write(about, row, k, cell, bold if k == 0 or cells[0] == "Parameter" else None)
    return buffer.getvalue()


def _write(sheet: Any, row: int, column: int, cell: object, style: object = None) -> None:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell, style)
    elif isinstance(cell, int | float) and math.isfinite(cell):
        sheet.write_number(row, column, cell, style)
    elif cell not in (None, "") and not (isinstance(cell, float) and math.isnan(cell)):
        sheet.write_string(row, column, str(cell), style)


def _about(model: Model | None, facts: Mapping[str, str]) -> Iterable[list[Any]]:
    yield ["Program", "pspm-explorer"]
    yield ["Version", __version__]
    for name, words in facts.items():  # a link that holds a model may need several cells
        yield [name, *(words[k : k + _LONGEST_CELL] for k in range(0, len(words), _LONGEST_CELL))]
    if model is None:
        return
    yield ["Model", model.name, model.title]
    yield from (
        [name, x] for name, x in (("Source", model.source), ("Supply", model.resource)) if x
    )
    yield []
    yield ["Parameter", "Value", "Unit", "Meaning"]
    for name, each in model.parameters.items():
        yield [name, model[name], each.unit, each.about]
