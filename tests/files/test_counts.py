"""Files as labs save them give what a clean one gives, or a question that names the cause."""

import datetime as dt
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xlsxwriter import Workbook

import pspm
from pspm.files.counts import sheets

DAYS, JARS = [0, 3, 7, 14], ["A", "B"]
ROWS = [(jar, day, 1234.5 * (day + 1) + k, day + k) for k, jar in enumerate(JARS) for day in DAYS]
HEAD = ("jar", "day", "algae (µg/l)", "Daphnia")


def text(rows=ROWS, head=HEAD, separator=",", end="\n"):
    return end.join(separator.join(map(str, row)) for row in (head, *rows) if row) + end


def workbook(**pages):
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in pages.items():
            sheet = book.add_worksheet(name)
            for k, row in enumerate(rows):
                sheet.write_row(k, 0, row)
    return buffer.getvalue()


def with_more_rows(content, rows):
    """XML for more rows, at the end of the first sheet."""
    source, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            xml = source.read(name).replace(b"</sheetData>", rows + b"</sheetData>")
            archive.writestr(name, xml.replace(b'ref="A1:D9"', b'ref="A1:D1048576"'))
    return buffer.getvalue()


def dated(form):
    first = dt.datetime(2024, 3, 1)
    days = {day: first + dt.timedelta(day) for day in DAYS}
    return [(jar, form(days[day]), *rest) for jar, day, *rest in ROWS]


def column(k):
    return [[row[k] for row in ROWS if row[0] == jar] for jar in JARS]


DATED = ("jar", "date", *HEAD[2:])
LONG = [(*row[:2], HEAD[k], row[k]) for row in ROWS for k in (2, 3)]
WIDE = list(zip(DAYS, *column(2), *column(3), strict=True))
SAME = {
    "semicolons and decimal commas": text(separator=";").replace(".", ","),
    "pasted": text(separator="\t", end="\r\n"),
    "old line ends": text(end="\r"),
    "bars": text(separator=" | "),
    "Western Windows": text().encode("cp1252"),
    "UTF-16": text(separator="\t").encode("utf-16"),
    "byte-order mark": text().encode("utf-8-sig"),
    "title": "Grazing trial 4\nExported,2024-05-01\nBy,the second shift\n\n" + text(),
    "separator line": "sep=;\n" + text(separator=";"),
    "row of units": text([("", "d", "µg/l", "-"), *ROWS], ("jar", "day", "algae", "Daphnia")),
    "empty rows and columns": text([x for row in ROWS for x in ((*row, ""), ("",) * 5)]),
    "unsorted": text(ROWS[::-1][1::2] + ROWS[::-1][::2]),
    "totals": text([*ROWS, ("Total", 48, 9e4, 52)]),
    "thousands": text([(a, b, f'"{c:,}"', d) for a, b, c, d in ROWS]),
    "spaced thousands": text([(a, b, f"{c:,}".replace(",", "\u00a0"), d) for a, b, c, d in ROWS]),
    "units in cells": text(
        [(*x[:2], f"{x[2]} µg/l", x[3]) for x in ROWS], (*HEAD[:2], "algae", "Daphnia")
    ),
    "labels written once": text([(jar * (day == 0), day, *rest) for jar, day, *rest in ROWS]),
    "ISO dates": text(dated(lambda x: f"{x:%Y-%m-%d}"), DATED),
    "day first": text(dated(lambda x: f"{x:%d/%m/%Y}"), DATED),
    "month first": text(dated(lambda x: f"{x.month}/{x.day}/{x:%y}"), DATED),
    "named months": text(dated(lambda x: f"{x:%d-%b-%Y}"), DATED),
    "serial dates": text(dated(lambda x: x.toordinal() - 693594), DATED),
    "packed dates": text(dated(lambda x: f"{x:%Y%m%d}"), DATED),
    "date beside day": text(
        [(*x, y[1]) for x, y in zip(ROWS, dated(lambda x: f"{x:%F}"), strict=True)], (*HEAD, "date")
    ),
    "long": text(LONG, ("jar", "day", "species", "count")),
    "wide": text(WIDE, ("day", "algae A (µg/l)", "algae B (µg/l)", "Daphnia_A", "Daphnia_B")),
    "two rows of headers": text(
        [("day", *[HEAD[2]] * 2, *[HEAD[3]] * 2), *WIDE], ("", *JARS, *JARS)
    ),
    "times across": text(
        [(jar, HEAD[k], *column(k)[j]) for j, jar in enumerate(JARS) for k in (2, 3)],
        ("jar", "species", *DAYS),
    ),
    "workbook": workbook(
        About=[["These counts are from 2024."], ["Contact", "the lab"]],
        Counts=[["Trial 4"], [], [f"{each} " for each in DATED], *dated(lambda x: x)],
    ),
    "a million empty rows": with_more_rows(
        workbook(Counts=[HEAD, *ROWS]), b'<row r="1048576"><c r="D1048576" s="0"/></row>'
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_reads_as_the_clean_one(name):
    data = pspm.observations(SAME[name])
    found = zip(data.group, data.t, data["algae"], data["daphnia"], strict=True)
    assert list(found) == ROWS
    assert (data.groups, data.units["algae"], len(data.columns)) == (("A", "B"), "µg/l", 2)


def test_other_scripts_code_pages_are_read():
    data = pspm.observations(text(head=("jar", "day", "водоросли", "дафнии")).encode("cp1251"))
    assert list(data.columns) == ["водоросли", "дафнии"]


@pytest.mark.parametrize(
    ("content", "field", "cause", "answer", "last"),
    [
        (
            "date,n\n01/02/2024,1\n01/03/2024,2\n",
            "dates",
            "'01/02/2024' on line 2",
            "day-first",
            29,
        ),
        ("date,n\n01/02/2024,1\n01/03/2024,2\n", "dates", "day or the month", "month-first", 1),
        ("n;day\n1;0\n2;1,250\n", "decimal", "line 3 the number 1.250 or 1250", "comma", 1.25),
        ("n;day\n1;0\n2;1.250\n", "decimal", "1.250 or 1250", "comma", 1250),
        ("days,week,n\n0,0,1\n7,1,2\n", "time", "Several columns could be", "week", 1),
        ("x,n\n5,1\n2,2\n", "time", "No column is named", "x", 5),
        (workbook(a=[HEAD, *ROWS], b=[HEAD, *ROWS[:2]]), "sheet", "Several sheets", "b", 3),
        (text([(*x, x[0] * 2) for x in ROWS], (*HEAD, "flask")), "group", "replicate", "flask", 14),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_what_is_ambiguous_gets_a_question(content, field, cause, answer, last):
    with pytest.raises(pspm.AmbiguityError, match=cause) as asked:
        pspm.observations(content)
    assert (asked.value.field, answer in asked.value.choices) == (field, True)
    assert pspm.observations(content, **{field: answer}).t[-1] == last


def test_what_is_left_out_is_named():
    data = pspm.observations("day,n,m\n0,1,NA\n1,ca. 5,2\nlost,3,4\n2,7,#DIV/0!\n3,8,9\n")
    assert np.array_equal(data["n"], [1, np.nan, 7, 8], equal_nan=True)
    assert np.array_equal(data["m"], [np.nan, 2, np.nan, 9], equal_nan=True)
    assert [note.partition(": ")[2] for note in data.notes] == [
        "'lost' on line 4.",
        "'ca. 5' on line 3.",
    ]


def test_two_species_are_not_taken_for_replicates_and_jars_are_in_order():
    assert list(pspm.observations("t,R1,R2,instar 1,instar 2\n0,1,2,3,4\n").columns) == [
        *("R1", "R2", "instar 1", "instar 2")
    ]
    wide = "day,jar10,jar2\n0,1,2\n1,3,4\n"
    assert pspm.observations(wide).groups == ("jar2", "jar10")
    assert list(pspm.observations(wide, group=False).columns) == ["jar10", "jar2"]
    assert pspm.observations(wide).only("jar10").between(1, 5)["count"].tolist() == [3]


def test_a_time_of_day_joins_its_date():
    data = pspm.observations("date,time,n\n2024-03-01,06:00,1\n2024-03-02,6:00 PM,2\n")
    assert data.t.tolist() == [0, 1.5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no rows of numbers"),
        ("day,n\n", "no rows of numbers"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as xlsx or CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither a workbook nor plain text"),
        (workbook(a=[HEAD, *ROWS])[:900], "damaged or cut short"),
        (b"1" * (sheets.MAX_BYTES + 1), "at most 20 MB"),
        ("day,n\n" + "1,2\n" * sheets.MAX_ROWS, "at most 200,000 rows"),
        (",".join(["1"] * 1001) + "\n", "at most 1,000 columns"),
        (
            with_more_rows(workbook(a=[HEAD]), b'<row r="9999"><c r="XFD9999"><v>1</v></c></row>'),
            "at most",
        ),
        (workbook(a=[DATED, *dated(lambda x: x)[:2], ("A", "03/04/2024", 1, 2)]), "swapped"),
        ("missing.csv", "cannot read"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 40 else "",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, words):
    with pytest.raises(pspm.ModelError, match=words):
        pspm.observations(content)


def test_names_stay_text_in_a_saved_table():
    data = pspm.observations("jar,day,=1+1\n@a,0,1\n@a,1,2\n@b,0,3\n@b,1,4\n")
    assert data.to_csv().splitlines()[:2] == ["t,group,'=1+1", "0.0,'@a,1.0"]
    with pytest.raises(pspm.ModelError, match="is no column of numbers"):
        data["algae"]


CELLS = [
    "day",
    "date",
    "jar",
    "species",
    "n (1/l)",
    "n 1",
    "n 2",
    "",
    "NA",
    "0",
    "1",
    "2,5",
    "1.250",
]
CELLS += ["1e308", "-1e308"]
CELLS += ["1e999", "01/02/2024", "2024-13-01", "7:30", "Total", '"', "day 1", "A", "3 mm", "-", "²"]


@pytest.mark.filterwarnings("error")
def test_numbers_too_large_to_compute_with_are_left_out_and_named():
    data = pspm.observations("day,n\n0,1e308\n1,-1e308\n2,3\n3,4\n4,5\n5,6\n")
    assert np.nanmax(np.abs(data["n"])) == 6
    assert "1e308" in " ".join(data.notes)
    with pytest.raises(pspm.ModelError):
        pspm.observations("1e308,187\n-1e308,49\n0,62\n")


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=7), st.sampled_from(",;\t"))
def test_any_table_gets_an_answer_or_a_refusal(rows, separator):
    try:
        data = pspm.observations("\n".join(map(separator.join, rows)) + "\n")
    except pspm.ModelError:
        return
    assert np.isfinite(data.t).all()
    assert {len(each) for each in data.table().values()} == {len(data.t)} != {0}
