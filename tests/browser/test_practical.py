"""A practical as a student does it, and what a browser gets of answers that are withheld."""

import csv
from pathlib import Path

from pspm.ui.teaching import marking
from tests.ui.teaching.test_questions import LESSON


def answer(visitor, entry, reply, which=0):
    box = visitor.page.get_by_label("Your number").nth(which)
    box.fill(entry)
    box.press("Enter")
    visitor.page.locator(".reply").nth(which).get_by_text(reply).wait_for()


def sheet_of(visitor):
    with visitor.page.expect_download() as saved:
        visitor.press("Download answer sheet")
    with Path(saved.value.path()).open(encoding="utf-8-sig", newline="") as file:
        return saved.value, list(csv.DictReader(file))


def test_answers_are_checked_kept_and_handed_in(visit):
    visitor = visit("/lessons/practical")
    page = visitor.page
    answer(visitor, "soon", "is not a number")
    answer(visitor, "6,6", "Right, to within 10%")
    visitor.enter("food-level", "1.2e5")
    assert "You gave this with other values" in visitor.text(".asked")
    answer(visitor, "6.6", "not within 10%")
    visitor.press("Show the answer")
    page.get_by_text("The model gives 14").wait_for()
    answer(visitor, "14", "Right")

    visitor.open("/lessons/practical/3")
    assert not page.locator(".asked").count()
    visitor.enter("student-number", "s 123")
    assert "1.983×10⁵" in visitor.text("#lesson-own")
    assert "period" not in visitor.text(".scene-stage")
    page.get_by_label("Your explanation").fill('=1+1, "μ"\nand more')
    page.keyboard.press("ArrowLeft")  # moves the cursor, and not to another step
    visitor.open("/lessons/practical/3")
    page.wait_for_url("**student-number=S123")
    assert page.get_by_label("Your explanation").input_value() == '=1+1, "μ"\nand more'
    page.get_by_role("link", name="Back", exact=True).click()
    visitor.press("Algae.").press("Ask again").press("Daphnia.")
    assert "3 of 10 answered" in visitor.text(".answer-sheet")

    saved, rows = sheet_of(visitor)
    assert saved.suggested_filename == "answers-s-123.csv"
    assert [
        (row["answer"], row["check"], row["link"].partition("practical")[2]) for row in rows
    ] == [
        ("14", "right, after seeing the answer", "?food-level=1.2e5"),
        ("Algae.", "", "/2?my-guess=a&student-number=S123"),
        ('\'=1+1, "μ"\nand more', "", "/3?student-number=S123"),
    ]
    marks, _ = marking.marked([Path(saved.path())])
    assert [each.mark for each in marks] == ["right", "wrong", "to read"]

    visitor.open("/lessons")
    page.once("dialog", lambda dialog: dialog.accept())
    visitor.press("Delete my answers")
    assert (
        page.evaluate("Object.keys(localStorage).filter(key => /answer|student/.test(key))") == []
    )


def test_withheld_answers_never_reach_the_browser(visit, course):
    (course / "jars.md").write_text(LESSON, "utf-8")
    visitor, received = visit("/lessons"), []
    page = visitor.page
    page.on("response", lambda response: received.append(response))  # noqa: PLW0108 - a method is refused
    visitor.open("/lessons/jars?my-guess=skip&student-number=7")
    assert "Just show me" not in visitor.text(".story")
    visitor.press("No.")
    assert visitor.text(".prediction:not(.asked)").endswith("You said: No.")
    answer(visitor, "1", "Saved")
    page.get_by_label("Your explanation").fill("So.")
    assert "Compare" not in visitor.text(".story")
    request = {"question": sheet_of(visitor)[1][1]["id"], "reveal": True}
    assert page.evaluate("x => pspm.ask('check', {...pspm.viewNow(), ...x})", request) == {}
    sent = "".join(
        each.text() for each in received if "_dash-update" in each.url and each.status == 200
    )
    assert "How many?" in sent
    assert not any(secret in sent + page.content() for secret in ("Surely", "Because", '"right"'))
    (course / "jars.md").unlink()
