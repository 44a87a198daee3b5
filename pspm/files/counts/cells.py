"""What the cells of one column mean: numbers or dates as people write them, or else text."""

import datetime as dt
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from pspm.models import AmbiguityError, ModelError
from pspm.models.errors import shorten
from pspm.numerics.core import Floats

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "none", "missing", "?", ".", "-", "--"}
    | {"\N{EN DASH}", "\N{EM DASH}"}
)
DATE_ORDERS = {"day-first": "The day comes first", "month-first": "The month comes first"}
DECIMALS = {"point": "The point is the decimal mark", "comma": "The comma is the decimal mark"}

_ERROR_CELL = re.compile(r"#[A-Z/0]+[!?]?")
_ODD_LETTERS = {0xFF01 + k: 0x21 + k for k in range(94)} | {0x2212: "-", 0x2019: "'", 0xFEFF: None}
#: Beyond this a cell counts as unreadable, since squares and differences of it would overflow.
_LARGEST = 1e150
_NUMBER = re.compile(
    r"([+-]?)(\d[\d.,' ]*?|[.,]\d+)(?:(?:[eE]| ?[x×*] ?10\^)([+-]?\d{1,3}))?"
    r"(?: ?((?:[^\W\d]|[%°/])[^,;]{0,30}))?",
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*")
#: 1,234 is 1234 in London and 1.234 in Amsterdam.
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DATE = re.compile(
    r"(?:\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}[- ][A-Za-z]{3,9}[- ]\d{2,4}"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4})(?=$|[ T])"
)
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?(?:Z|[+-]\d\d:?\d\d)?")
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y")
_SLASHED = {"day-first": ("%d %m %Y", "%d %m %y"), "month-first": ("%m %d %Y", "%m %d %y")}
_DAY = dt.timedelta(days=1)

Kind = Literal["number", "date", "clock", "text", "empty"]


class Values(NamedTuple):
    """A column as numbers, the rows that held something else, and any unit typed in the cells."""

    numbers: Floats
    unread: list[int]
    unit: str = ""


def tidy(cell: Any) -> Any:
    """Text with plain spaces, digits and accents; any other cell as it is."""
    if not isinstance(cell, str):
        return str(cell) if isinstance(cell, bool) else cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_ODD_LETTERS))
    return " ".join(cell.split())


def as_text(cell: Any) -> str:
    """As a name or a label. A whole number has no decimals."""
    text = str(tidy(cell))
    return re.sub(r"^(\d+)\.0+$", r"\1", text)


def is_missing(cell: Any) -> bool:
    """Of a tidy cell."""
    if isinstance(cell, str):
        return cell.lower() in MISSING or bool(_ERROR_CELL.fullmatch(cell))
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def kind_of(cell: Any) -> Kind:
    """Of a tidy cell. A number with a unit beside it counts as text."""
    if is_missing(cell):
        return "empty"
    if not isinstance(cell, str):
        is_clock = isinstance(cell, dt.time | dt.timedelta)
        return "date" if isinstance(cell, dt.date) else "clock" if is_clock else "number"
    if _DATE.match(cell) and not _GROUPED.fullmatch(cell):
        return "date"
    if _CLOCK.fullmatch(cell):
        return "clock"
    found = _NUMBER.fullmatch(cell[:80])
    return "number" if found and not found[4] else "text"


def column_kind(cells: Sequence[Any]) -> Kind:
    """That of most of its first cells. Numbers may all have one unit beside them."""
    filled = list(_first(each for each in map(tidy, cells) if not is_missing(each)))
    kinds = Counter(map(kind_of, filled))
    if not kinds:
        return "empty"
    (kind, _), *_ = kinds.most_common()
    return "number" if kind == "text" and _shared_unit(filled) else kind


def _first(cells: Iterable[Any], count: int = 300) -> Iterable[Any]:
    return (cell for cell, _ in zip(cells, range(count), strict=False))


def _shared_unit(filled: Sequence[Any]) -> str:
    found = (_NUMBER.fullmatch(each[:80]) for each in filled if isinstance(each, str))
    units = Counter(each[4] for each in found if each and each[4])
    # Labels such as 1A, 1B, 2A have several endings.
    return next(iter(units)) if len(units) == 1 and 2 * units.total() > len(filled) else ""


def _decimal_mark(digits: str) -> str:
    """The mark that these digits must have; "" if either will do, or they make no sense."""
    if _AMBIGUOUS.fullmatch(digits) or not (marks := re.findall("[.,]", digits)):
        return ""
    return {".": ",", ",": "."}[marks[0]] if len(set(marks)) == 1 < len(marks) else marks[-1]


def decimal_marks(cells: Sequence[Any]) -> set[str]:
    """The marks that are certainly decimal somewhere in a column."""
    texts = [each for each in cells if isinstance(each, str)]
    marks = {mark for mark in ".," if any(mark in each for each in texts)}
    found: set[str] = set()
    for text in texts if marks else ():
        if ("." in text or "," in text) and (parts := _NUMBER.fullmatch(tidy(text)[:80])):
            mark = _decimal_mark(parts[2]) or "".join(re.findall("[.,]", parts[2]) * bool(parts[3]))
            found |= {mark} - {""}
            if len(marks) == 1 and found:
                break
    return found


def choose_mark(
    cells: Sequence[Any], lines: Sequence[int], elsewhere: set[str], separator: str
) -> str:
    """The decimal mark of a column: by its own cells, or else by those of the other columns."""
    for marks in (decimal_marks(cells), elsewhere):
        if len(marks) == 1:
            return next(iter(marks))
    texts = [
        (line, x) for line, x in zip(lines, map(tidy, cells), strict=True) if isinstance(x, str)
    ]
    doubtful = [(line, x) for line, x in texts if _AMBIGUOUS.fullmatch(x.lstrip("+-"))]
    if not doubtful:
        return "."
    (line, cell), has_whole = doubtful[0], any(x.isdecimal() and int(x[:9]) for _, x in texts)
    if "." in cell and (separator == "," or not (separator == ";" or has_whole)):
        return "."
    small, large = cell.replace(",", "."), re.sub("[.,]", "", cell)
    meant = (small, large) if "." in cell else (large, small)
    raise AmbiguityError(
        f"Is {shorten(cell)} on line {line} the number {small} or {large}?",
        "decimal",
        {name: f"{words}: {x}" for (name, words), x in zip(DECIMALS.items(), meant, strict=True)},
    )


def numbers_of(cells: Sequence[Any], mark: str) -> Values:
    """`mark` is the decimal one wherever a cell itself leaves that open."""
    if mark == "." and not any(isinstance(x, bool) or "_" in str(x) for x in _first(cells, 50)):
        with suppress(ValueError, TypeError):
            plain = np.array([math.nan if each == "" else float(each) for each in cells])
            is_endless = np.abs(plain) > _LARGEST
            return Values(np.where(is_endless, np.nan, plain), np.flatnonzero(is_endless).tolist())
    known = {each: tidy(each) for each in set(cells)}
    unit = _shared_unit([each for each in known.values() if not is_missing(each)])
    read = {raw: _number(cell, mark, unit) for raw, cell in known.items()}
    bad = {raw for raw, cell in known.items() if math.isnan(read[raw]) and not is_missing(cell)}
    unread = [k for k, each in enumerate(cells) if each in bad]
    return Values(np.array([read[each] for each in cells]), unread, unit)


def _number(cell: Any, mark: str, unit: str) -> float:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) and abs(cell) <= _LARGEST else math.nan
    parts = _NUMBER.fullmatch(cell[:80])
    if not parts or (parts[4] or unit) != unit:
        return math.nan
    whole, _, fraction = parts[2].strip().partition(_decimal_mark(parts[2]) or mark)
    if grouped := _GROUPED.fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    with suppress(ValueError):
        value = float(f"{parts[1]}{whole or 0}.{fraction}e{parts[3] or 0}")
        return value if abs(value) <= _LARGEST else math.nan
    return math.nan


def clocks_of(cells: Sequence[Any]) -> Values:
    """Times of day, or durations, in days."""
    tidied = list(map(tidy, cells))
    days = np.array([_clock(each) for each in tidied])
    return Values(days, _unread(days, tidied), "d")


def _unread(numbers: Floats, cells: Sequence[Any]) -> list[int]:
    return [k for k in np.flatnonzero(np.isnan(numbers)).tolist() if not is_missing(cells[k])]


def _clock(cell: Any) -> float:
    if isinstance(cell, dt.timedelta):
        return cell / _DAY
    if not (parts := _CLOCK.fullmatch(str(cell))):
        return math.nan
    hours = int(parts[1]) % 12 + 12 * (parts[4].lower() == "pm") if parts[4] else int(parts[1])
    return (hours + int(parts[2]) / 60 + float(parts[3] or 0) / 3600) / 24


def dates_of(cells: Sequence[Any], lines: Sequence[int], order: str | None) -> Values:
    """In days since the year 1. `order` is one of `DATE_ORDERS`, should the cells not show it."""
    tidied = list(map(tidy, cells))
    parts = {x: found for x in set(tidied) if isinstance(x, str) and (found := _DATE.match(x))}
    days = {found[0] for found in parts.values()}
    readings = {k: {x: _day(x, _PLAIN_DATES + own) for x in days} for k, own in _SLASHED.items()}
    counts = {k: sum(not math.isnan(x) for x in own.values()) for k, own in readings.items()}
    first, other = readings.values()
    doubtful = {x for x in days if first[x] != other[x] and not math.isnan(first[x] + other[x])}
    if doubtful and any(isinstance(each, dt.date) for each in tidied):
        raise ModelError(
            "some dates are dates to the spreadsheet and others are text, so it may have swapped "
            "days and months in the first; correct them there"
        )
    if order is None and doubtful and len(set(counts.values())) == 1 and "." not in min(doubtful):
        line, cell = next(
            (k, x)
            for k, x in zip(lines, tidied, strict=True)
            if x in parts and parts[x][0] in doubtful
        )
        said = (
            dt.date.fromordinal(int(x[parts[cell][0]])).strftime("%d %B %Y") for x in (first, other)
        )
        question = f"In {shorten(cell)} on line {line}, does the day or the month come first?"
        choices = {k: f"{x}: {day}" for (k, x), day in zip(DATE_ORDERS.items(), said, strict=True)}
        raise AmbiguityError(question, "dates", choices)
    own = readings[order or max(counts, key=counts.__getitem__)]
    known = {x: own[m[0]] + _clock(x[m.end() + 1 :] or "0:00") for x, m in parts.items()}
    numbers = np.array([known.get(each) or _typed_day(each) for each in tidied])
    return Values(numbers, _unread(numbers, tidied), "d")


def _day(text: str, forms: Sequence[str]) -> float:
    spaced = re.sub("[-/., ]+", " ", text)
    for form in forms:
        with suppress(ValueError):
            return float(dt.datetime.strptime(spaced, form).toordinal())
    return math.nan


def _typed_day(cell: Any) -> float:
    if isinstance(cell, dt.datetime):
        return cell.toordinal() + _clock(cell.time())
    return float(cell.toordinal()) if isinstance(cell, dt.date) else math.nan
