"""Questions that ask for a number or for sentences, values by student, and marking."""

import csv
import dataclasses
import io
import json

import pytest

import pspm
from pspm.cli import main
from pspm.compute import settings
from pspm.compute.config import read_settings
from pspm.models import ModelError
from pspm.numerics.engines.general.engine import GeneralEngine
from pspm.ui.numbers import EntryError
from pspm.ui.teaching import catalogue, marking, views
from pspm.ui.teaching.lesson import read_lesson
from pspm.ui.teaching.prose import plain
from pspm.ui.teaching.step_link import search_of, view_of
from pspm.ui.teaching.students import values_for
from tests.lessons.claims import WORK

LESSON = """\
# Jars

```lesson
answers = "withheld"
```

## Food

```preset
set = { mu = 0.1 }
sliders = ["mu"]
vary = { X_max = [2e5, 3e5] }

[[plots]]
kind = "run"
```

### Predict

More?

- [ ] No.
- [x] Yes.

### Answer

Surely.

### Measure

How many?

```check
result = "equilibrium"
of = "total"
within = "2%"
```

### Explain

Why?

### Answer

Because.
"""


def check_of(block, values=""):
    text = (
        f"# T\n## S\n```preset\nset = {{ {values} }}\n```\n### Measure\nQ\n```check\n{block}\n```"
    )
    (step,) = read_lesson(text).steps
    return step.questions[0].check, step.preset.values


RM = 'model = "rosenzweig-macarthur"'


@pytest.mark.parametrize(
    ("block", "values", "expected"),
    [
        ('result = "equilibrium"\nof = "N"', RM, [1]),
        ('result = "hopf"\nof = "K"', RM, [3]),
        ('result = "invasion"\nof = "K"', RM, [1]),
        ('result = "leading-root"\nset = { K = 3 }', RM, [0]),
        ('result = "period"', "", [32.22]),
        ('result = "mean"\nof = "resource"', "mu = 0.1", [126849]),
        ('result = "min"\nof = "N"', f"{RM}, K = 2", [1]),
        ('result = "offspring"', "", [1]),
        ('result = "strategy"\nof = "q"', 'model = "indeterminate"', [0.93827]),
        ('result = "formula"\nof = "1 / mu"', "mu = 0.04", [25]),
    ],
)
def test_results(block, values, expected):
    check, query = check_of(block, values)
    assert check.results(query, WORK) == pytest.approx(expected, rel=1e-3, abs=1e-7)


def test_any_of_several_values_is_right():
    check, query = check_of('result = "fold"\nof = "R1_max"', 'model = "niche-shift"')
    low, high = sorted(results := check.results(query, WORK))
    assert [check.accepts(x, results) for x in (low, (low + high) / 2, high)] == [True, False, True]


@pytest.mark.parametrize(
    ("within", "right", "wrong"), [('"2%"', -10.19, -10.21), ('"0,5 %"', -9.96, -9.9), (1, -9, 10)]
)
def test_a_tolerance_is_a_share_or_an_amount(within, right, wrong):
    check, _ = check_of(f'result = "period"\nwithin = {within}')
    assert check.accepts(right, [-10])
    assert not check.accepts(wrong, [-10])


@pytest.mark.parametrize(
    ("values", "reason"), [("mu = 0.1", "No cycle was found"), ("run-length = 40", "not settled")]
)
def test_no_number_is_judged_without_a_result(values, reason):
    check, query = check_of(f'result = "period"\nset = {{ {values} }}')
    with pytest.raises(EntryError, match=reason):
        check.results(query, WORK)


@pytest.mark.parametrize(
    ("old", "new", "reason", "marked"),
    [
        ('"withheld"', '"witheld"', "withheld", "witheld"),
        ("answers =", "answer =", "did you mean 'answers'", "answer ="),
        ("```lesson", "```lessons", "belongs in a step", "```lessons"),
        ("X_max = [", "Xmax = [", "did you mean 'X_max'", "Xmax"),
        ("X_max = [2e5,", "mu = [0.1,", "cannot also be a slider", "vary"),
        ("[2e5,", "[-1,", "-1 is not possible", "vary"),
        ('"equilibrium"', '"equilibrum"', "equilibrium", "equilibrum"),
        ('"total"', '"totals"', "did you mean 'total'", "totals"),
        ('"equilibrium"', '"period"', "leave it out", 'of = "'),
        ('"2%"', '"0.02"', "a share in quotes", "within"),
        ('"2%"', "0", "above 0", "within"),
        ('within = "2%"', "set = { run-length = 5 }", "run", "run-length"),
        ("```check", "```text", "needs a ```check", "### Measure"),
        ("### Measure", "### Explain", "belongs below ### Measure", "```check"),
        ("How many?", "", "write the question", "### Measure"),
        ("How many?", "How many?\n\nAnswer: 12", "would be shown", "Answer: 12"),
        ("### Explain", "### Answer\n\nA.\n\n**Explain**", "has one ### Answer", None),
        ("Why?", "Why?\n\n- [x] So.", "would be shown", "So."),
        ("## Food", "## Food\n```model\nformat = 2\nnome = 1\n```", "unknown key", "nome"),
    ],
)
def test_a_mistake_is_named_at_its_line(old, new, reason, marked):
    text = LESSON.replace(old, new, 1)
    with pytest.raises(ModelError, match=reason) as caught:
        read_lesson(text)
    assert marked is None or marked in text.split("\n")[caught.value.line - 1]


@pytest.mark.parametrize("slip", ["**Answer**", "#### Answer:", "###answer", "Solution:"])
def test_an_answer_under_another_mark_stays_an_answer(slip):
    head, _, tail = LESSON.rpartition("### Answer")
    asked = read_lesson(head + slip + tail).steps[0].questions[1]
    assert (plain(*asked.question), plain(*asked.answer)) == ("Why?", "Because.")


def test_students_values_are_spread_and_never_change():
    model, varied = pspm.model("daphnia"), {"X_max": (2e5, 3e5)}
    values = [float(values_for(str(k), varied, model)["X_max"]) for k in range(1000, 1060)]
    assert len(set(values)) > 40
    assert 2e5 <= min(values) < 2.1e5
    assert 2.9e5 < max(values) <= 3e5
    # Sheets that have been handed in are marked at this value.
    assert values_for("S123", {"X_max": (1.7e5, 2.6e5)}, model) == {"X_max": "1.983e5"}


def test_a_link_cannot_set_a_varied_value_or_skip_a_withheld_prediction():
    (step,) = read_lesson(LESSON).steps
    own, _ = view_of(step, "?student-number=s%2012&mu=0.11", "/")
    other, notices = view_of(step, "?student-number=S12&mu=0.11&X_max=1e6&my-guess=skip", "/")
    assert own.model["X_max"] == other.model["X_max"] != 2e5
    assert search_of(step, other) == "?student-number=S12&mu=0.11"
    assert "“X_max”, “my-guess”" in notices[0]


@pytest.fixture
def sheet(tmp_path, monkeypatch):
    """Writes a sheet with these answers to the lesson's three questions."""
    (tmp_path / "jars.md").write_text(LESSON)
    own = dataclasses.replace(settings(), lessons=tmp_path)
    monkeypatch.setattr(catalogue, "settings", lambda: own)
    (step,) = read_lesson(LESSON).steps

    def write(name, answers, search="?my-guess=b&student-number=7&mu=0.12", **dialect):
        text, link = io.StringIO(), f"https://example.edu/pspm/lessons/jars/1{search}"
        rows = [
            ["7", "Jars", "1", "?", x, "right", link, k]
            for x, k in zip(answers, step.asked, strict=True)
        ]
        head = ["student", "lesson", "step", "question", "answer", "check", "link", "id"]
        csv.writer(text, **dialect).writerows([head, *rows])
        (path := tmp_path / "in" / name).parent.mkdir(exist_ok=True)
        path.write_text(text.getvalue(), "utf-8-sig")
        return path

    own_model = pspm.model(
        "daphnia",
        mu=0.12,
        **{
            k: float(x)
            for k, x in values_for("7", step.preset.varied, pspm.model("daphnia")).items()
        },
    )
    return write, pspm.equilibrium(own_model).total


def test_marking_goes_by_the_link_and_not_by_the_sheets_word(sheet, tmp_path, capsys):
    write, total = sheet
    write("a.csv", ["Yes.", f"{total * 1.01}", "'=1+1"])
    write(
        "b.csv", ["No.", f"{total:.4f}".replace(".", ","), "So"], "?student-number=8", delimiter=";"
    )
    write("c.csv", ["Yes.", "about 3", "So"]).with_name("notes.txt").write_text("a,b\n1,2\n")
    write("d.csv", ["Yes.", f"{total}", "So"], "")
    out = tmp_path / "marks.csv"
    assert main(["mark", str(tmp_path / "in"), "--json", "--out", str(out)]) == 0
    printed = capsys.readouterr()
    assert [each["mark"] for each in json.loads(printed.out)] == [
        *("right", "right", "to read"),
        *("wrong", "wrong", "to read"),
        *("right", "to read", "to read"),
        *["undecided"] * 3,
    ]
    assert "notes.txt is left out: it is not an answer sheet" in printed.err
    rows = list(csv.DictReader(out.read_text("utf-8-sig").splitlines()))
    assert (rows[2]["answer"], rows[3]["student"]) == ("'=1+1", "8")
    assert float(rows[1]["expected"]) == pytest.approx(total, rel=1e-5)


def test_an_added_step_displaces_no_answer(sheet, tmp_path):
    write, total = sheet
    path = write("a.csv", ["Yes.", f"{total}", "So"])
    changed = LESSON.replace("## Food", "## New\n\nWords.\n\n## Food").replace("Why?", "How?")
    (tmp_path / "jars.md").write_text(changed)
    assert [each.mark for each in marking.marked([path])[0]] == ["right", "right", "undecided"]


def test_listing_the_lessons_solves_no_model(monkeypatch):
    views._resolve.cache_clear()
    monkeypatch.setattr(GeneralEngine, "communities", lambda self: pytest.fail("it would compile"))
    assert all(read_lesson(path.read_text("utf-8")) for path in catalogue.BUILT_IN.glob("*.md"))


def test_the_host_can_withhold_the_answers_of_every_lesson(monkeypatch):
    first = catalogue.lesson("two-futures").content.steps[0]
    assert view_of(first, "?my-guess=skip", "/")[0]["my-guess"] == "skip"
    own = read_settings({"PSPM_ANSWERS": "off"})
    monkeypatch.setattr("pspm.ui.teaching.step.settings", lambda: own)
    assert first.is_withheld
    assert view_of(first, "?my-guess=skip", "/")[0]["my-guess"] == "none"
