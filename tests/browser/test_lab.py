"""The Lab page, and the files that any plot saves."""

import io
import xml.etree.ElementTree as ET

import pytest
from python_calamine import load_workbook

from pspm.ui.lab import example
from tests.serving import pspm_serve

SECRET, NUMBER = "<b>zq-secret</b>", "0.0713579"
DATED = f"date;jar;algae (10^3 cells/ml);{SECRET}\n" + "".join(
    f"0{day}/01/2024;{jar};{200 + 9 * day};{NUMBER}{day}\n"
    for day in range(1, 10)
    for jar in ("zq-jar", "=b")
)


def upload(visitor, text, name="zq-file.csv"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    visitor.page.locator(".drop input[type=file]").set_input_files(file)
    visitor.page.wait_for_selector(f".drop :text('{name}')")
    return visitor.settle()


def counts(visitor):
    return {x["name"]: x["y"] for x in visitor.traces("lab-series") if len(x["y"]) == 9}


def fitted(visitor):
    visitor.page.wait_for_selector("#lab-fit-results:not([hidden])")
    return visitor.settle().text("#lab-fit-words tbody")


def test_events_are_marked_beside_the_undisturbed_run_and_kept_in_the_link(visit):
    visitor = visit("/lab")
    verdict = visitor.text("#lab-verdict")
    visitor.press("Add an event").enter("event1-every", "150")
    assert visitor.enter("event1-amount", "120").message("event1-amount").startswith("A share is")
    visitor.enter("event1-amount", "80")
    traces = {each["name"]: each for each in visitor.traces("lab-series")}
    assert traces["Remove 80% of Daphnia"]["x"] == [100, 250]
    assert min(traces["All Daphnia"]["y"]) < 0.3 * min(traces["Undisturbed"]["y"])
    assert visitor.text("#lab-verdict") == verdict != ""
    link = visitor.query
    assert "event1-do" not in visitor.press("Delete event 1").query
    visitor.page.go_back()
    assert visitor.settle().query == link
    visitor.choose("run-start", "continue")
    assert visitor.traces("lab-series")[-1]["x"] == [400, 550, 700]
    visitor.choose("model", "rosenzweig-macarthur").press("Add an event")
    assert visitor.traces("lab-series")[-1]["name"].startswith("Remove 90% of")


def test_counts_are_the_visitors_own(visit, tmp_path):
    with pspm_serve(PSPM_CACHE_DIR=tmp_path, PSPM_LOG_LEVEL="debug") as server:
        visitor = upload(visit("/lab", server.url), DATED)
        assert "does the day or the month come first" in visitor.text(".question")
        visitor.press("The day comes first: 02 January 2024")
        assert SECRET in visitor.text(".cells")
        shown = counts(visitor)
        assert shown["zq-jar"][:2] == [209_000, 218_000]
        visitor.choose("data-follower", "mu")
        assert b",resource," in visitor.download("lab-series", "csv")[1]
        assert visitor.download("lab-series", "xlsx")[1].startswith(b"PK")
        assert "Put the path of your own file" in visitor.script("lab-series")
        visitor.choose("data-follower", "").press("Fit")
        result = fitted(visitor)

        visitor.page.reload()
        assert (fitted(visitor), counts(visitor)) == (result, shown)
        assert visitor.query == {"model": "daphnia", "run-length": "8"}
        other = visit("/lab?run-length=8", server.url)
        assert counts(other) == {}
        other.page.goto("about:blank")
        other.page.goto(visitor.press("Link with the counts").copied())
        assert counts(other.settle()) == shown
        assert "shared" not in other.page.url
        assert counts(visitor.press("Remove")) == {}
        assert "zq-" not in visitor.page.evaluate("JSON.stringify(sessionStorage)")

        stored = [each.read_bytes() for each in tmp_path.rglob("*") if each.is_file()]
        assert sum(map(len, stored)) > 10_000
        for content in (*stored, server.output.encode()):
            assert b"zq-" not in content
            assert b'"follow"' not in content
        for each in (visitor, other):
            each.page.close()


def test_pasted_cells_a_bad_file_and_a_large_one(visit):
    visitor = visit("/lab")
    visitor.page.get_by_label("Paste cells here").evaluate(
        """box => { const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", "day\\tadults\\n0\\t0,01\\n31\\t0,02\\n");
        box.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true})) }"""
    )
    visitor.page.wait_for_selector(".cells")
    assert visitor.settle().traces("lab-series")[-1]["y"] == pytest.approx([0.01, 0.02])
    assert visitor.query["series-outputs"] == "resource,total,adults"
    assert "No rows of numbers" in upload(visitor, "Dear all,\nhello\n").text("#lab-reading")
    assert "at most 200,000 rows" in upload(visitor, "1,2\n" * 200_002, "b.csv").text(
        "#lab-reading"
    )


def test_a_fit_can_be_cancelled_and_leads_to_the_map_and_to_its_verdicts(visit):
    visitor = visit("/lab").press("Try a synthetic example")
    assert "Synthetic counts, not measurements" in visitor.text("#lab-reading")
    for name in ("Fit", "Cancel"):
        visitor.page.locator(".buttons.fit").get_by_role("button", name=name).click()
    assert visitor.page.locator("#lab-fit-results").is_hidden()
    fitted(visitor.press("Go on"))
    assert b"name,value,low,high,unit" in visitor.download("lab-fitted", "csv")[1]
    found = visitor.press("How sure is the verdict?").query
    assert {k: float(found[k]) for k in example.TRUTH} == pytest.approx(example.TRUTH, rel=0.1)
    assert "At these values: Region III" in visitor.text("#lab-shares")
    visitor.choose("lab-part", "run").page.get_by_role("link", name="Show on the map").click()
    visitor.page.wait_for_selector("#explore-map")
    assert visitor.settle().query["mu"] == found["mu"]


def test_the_default_spreads_make_region_two_an_even_bet(visit):
    visitor = visit("/lab?lab-part=spread")
    assert "that is about an even bet" in visitor.text("#lab-shares")
    assert sum(len(x["x"]) for x in visitor.traces("lab-cloud") if "%" in x["name"]) == 500


def test_saved_files_say_what_they_hold_and_carry_their_link(explore):
    visitor = explore("?model=daphnia&mu=0.1&run-length=60")
    link = visitor.page.url
    name, data = visitor.download("explore-series", "xlsx")
    assert name == "daphnia-time-series_mu=0.1_run-length=60.xlsx"
    book = load_workbook(io.BytesIO(data))
    cells, about = (book.get_sheet_by_index(k, load_merged_cells=False).to_python() for k in (0, 1))
    assert (cells[0][1], cells[-1][0], about[2][:2]) == ("resource (cells/ml)", 60, ["Link", link])
    assert link.encode() in visitor.download("explore-series", "png")[1]
    screen, printed = (ET.fromstring(visitor.download("explore-map", "svg", x)[1]) for x in (0, 1))
    for svg, is_screen in ((screen, True), (printed, False)):
        assert svg.find("{*}desc").text == f"Link: {link}"
        assert (svg.find(".//{*}image") is not None) == is_screen
        assert ("Fig. 4" in "".join(svg.itertext())) == is_screen
        assert (b"stroke-width: 2.5px" in ET.tostring(svg)) == is_screen
    assert "pspm.simulate(" in visitor.script("explore-series")
