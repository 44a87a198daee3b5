"""From a file's bytes to rows of cells, within limits that are checked before the work is done."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import charset_normalizer
from python_calamine import CalamineError, SheetTypeEnum, SheetVisibleEnum, load_workbook

from pspm.models import ModelError, encoding

MAX_BYTES, MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 20 * 2**20, 200_000, 1000, 3_000_000
TOO_LARGE = f"a file of counts may have at most {MAX_BYTES // 2**20} MB"
_MAX_UNPACKED = 15 * MAX_BYTES  # a million empty rows with a style take a tenth of a gigabyte
_SEPARATORS = ("\t", ";", ",", "|", " ")  # in order of preference
_SAMPLED_LINES = 200
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "save it as xlsx or CSV"
#: The place of a row or a cell that is not empty.
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*+(?<!/)>""")


class Sheet(NamedTuple):
    """Rows that are not empty, with their line numbers. `separator` is "" in a workbook."""

    name: str
    rows: list[list[Any]]
    lines: list[int]
    separator: str = ""


def sheets_of(content: bytes | str) -> list[Sheet]:
    """The visible sheets of a workbook, or the one that a text is."""
    if len(content) > MAX_BYTES:
        raise ModelError(TOO_LARGE)
    if isinstance(content, str):
        return [_from_text(content)]
    if content.startswith(_OLD_OFFICE):
        raise ModelError(f"this is an old or a locked Office file; {_SAVE_AGAIN}, with no password")
    return (
        _from_workbook(content) if content.startswith(b"PK\3\4") else [_from_text(_text(content))]
    )


def _text(content: bytes) -> str:
    try:
        return encoding.text_of(content, has_comments=False)
    except ModelError:
        # The library tells other scripts' code pages apart, but takes a lone µ or é for Chinese.
        guess = None if b"\0" in content else charset_normalizer.from_bytes(content).best()
        if guess is None:
            raise ModelError(f"this is neither a workbook nor plain text; {_SAVE_AGAIN}") from None
        return str(guess)


def _from_text(text: str) -> Sheet:
    text = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff")).encode(errors="replace").decode()
    if text.count("\n") > MAX_ROWS:  # a spreadsheet may save all its empty rows
        text = text.rstrip("\n\t;, ")
    _check_extent(text.count("\n") + 1, 0)
    first = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLED_LINES))
    separator = max(_SEPARATORS, key=lambda each: _regularity(first, each))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    rows, lines, cells = [], [], 0
    try:
        for row in reader:
            if "".join(row).strip() and not row[0].startswith(("```", "sep=")):
                rows.append(row)
                lines.append(reader.line_num)
                if (cells := cells + len(row)) > MAX_CELLS:
                    break
    except csv.Error:
        raise ModelError("a quotation mark is not closed", line=(lines or [0])[-1] + 1) from None
    _check_extent(len(rows), max(map(len, rows), default=0))
    return Sheet("", rows, lines, separator)


def _regularity(lines: list[str], separator: str) -> float:
    """The share of the lines that a separator cuts into the commonest number of cells, if above 1.

    Decimal commas and spaces can cut lines evenly too, so they must do clearly better.
    """
    with suppress(csv.Error):
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
        widths = Counter(len(row) for row in rows)
        if cut := sum(count for width, count in widths.items() if width > 1):
            even = max(count for width, count in widths.items() if width > 1)
            return (cut + even) / len(lines) * {",": 0.6, " ": 0.2}.get(separator, 1.0)
    return 0.0


def _check_extent(rows: int, columns: int) -> None:
    limits = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")
    for count, most, what in (*limits, (rows * columns, MAX_CELLS, "cells")):
        if count > most:
            raise ModelError(
                f"a file of counts may have at most {most:,} {what}, and this has more"
            )


def _from_workbook(content: bytes) -> list[Sheet]:
    try:
        _check_workbook(content)
        book, sheets = load_workbook(io.BytesIO(content)), []
        for each in book.sheets_metadata:
            if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible:
                cells = book.get_sheet_by_name(each.name, load_merged_cells=False)
                rows = enumerate(cells.to_python(skip_empty_area=False), 1)
                filled = {line: row for line, row in rows if row.count("") < len(row)}
                sheets.append(Sheet(each.name, list(filled.values()), list(filled)))
    except ModelError:
        raise
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
    ):
        raise ModelError(f"this workbook is damaged or cut short; {_SAVE_AGAIN} again") from None
    return sheets


def _check_workbook(content: bytes) -> None:
    """The reader makes room for all cells up to the furthest, so a stray one can fill memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ModelError(f"this is no xlsx workbook; {_SAVE_AGAIN}")
        if sum(each.file_size for each in archive.infolist()) > _MAX_UNPACKED:
            raise ModelError("this workbook is too large once unpacked; save its counts as CSV")
        cells = 0
        for name in archive.namelist():
            xml = archive.read(name) if name.startswith("xl/") and name.endswith(".xml") else b""
            if b"sheetData" not in xml:
                continue
            end, row, column = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0), 0, b""
            for place in _PLACE.finditer(xml, 0, end):
                row = max(row, int(place[2][:9]))
                if (len(place[1]), place[1]) > (len(column), column):
                    column = place[1]
                if row > MAX_ROWS:
                    break
            width = sum(26**k * (x - ord("@")) for k, x in enumerate(column.upper()[::-1][:4]))
            _check_extent(row, width)
            if (cells := cells + row * width) > MAX_CELLS:
                raise ModelError(f"a workbook of counts may have at most {MAX_CELLS:,} cells")
