import numpy as np
import pytest

from tests.browser.driver import LAPTOP, PHONE

ENRICHED = (
    "/bifurcation?model=stage-biomass&resource=logistic&q=2"
    "&vary-over=R_max&vary-from=0.1&vary-to=2.4&sweep-points=12&plot-output=resource"
)
FITTED = "plot => !plot.dataset.pending && plot.layout.width === plot.clientWidth"


def named(visitor, name, plot="bif-diagram"):
    return [trace for trace in visitor.traces(plot) if trace["name"] == name]


def shown_text(visitor):
    return visitor.plot("explore-map").text_content()


def test_an_unstable_cycle_can_be_clicked_and_opened_in_explore(visit):
    visitor = visit(ENRICHED)
    assert "Hopf point, supercritical at 0.8468" in visitor.text("#bif-findings")
    assert "two attractors" in visitor.text("#bif-findings")
    peaks = max(named(visitor, "Unstable cycle"), key=lambda trace: max(trace["y"]))
    x, y = (peaks[axis][len(peaks["x"]) // 2] for axis in "xy")
    visitor.click_at("bif-diagram", x, y)
    assert "Unstable cycle" in visitor.text("#bif-point")
    assert float(visitor.query["R_max"]) == pytest.approx(x, rel=1e-6)
    assert max(visitor.traces("bif-orbit")[0]["y"]) == pytest.approx(y, rel=1e-5)
    assert any(trace["name"].startswith("Growing") for trace in visitor.traces("bif-spectrum"))
    assert visitor.download("bif-diagram", "csv")[1].startswith(b"diagram_part,")

    period = visitor.traces("bif-orbit")[0]["x"][-1]
    visitor.page.get_by_role("link", name="Open in Explore, on this cycle").click()
    visitor.page.locator("#explore-series").wait_for()
    visitor.settle().enter("run-length", f"{period:.5g}")
    resource = visitor.traces("explore-series")[0]["y"]
    assert max(resource) == pytest.approx(y, rel=1e-2)
    assert resource[-1] == pytest.approx(resource[0], rel=1e-2)


def test_the_equilibrium_shows_at_once_and_a_cancelled_sweep_keeps_what_it_drew(visit):
    visitor = visit("/bifurcation?model=size-biomass&diagram-parts=none&sweep-points=500")
    assert named(visitor, "Unstable equilibrium")
    plot = visitor.plot("bif-diagram").element_handle()
    visitor.field("diagram-parts").get_by_label("Sweeps").click()
    visitor.page.wait_for_function(
        "plot => plot.data.some(trace => trace.name === 'Sweep up')", arg=plot
    )
    visitor.press("Cancel")
    swept = {x for trace in named(visitor, "Sweep up") for x in trace["x"]}
    assert 0 < len(swept) < 500
    assert named(visitor, "Unstable equilibrium")
    assert visitor.text(".status").startswith("Cancelled. What is drawn here is incomplete.")
    name, picture = visitor.download("bif-diagram", "svg")
    assert ("incomplete" in name, b"Incomplete" in picture) == (True, True)


def test_a_cancelled_diagram_keeps_nothing_of_the_cycle_chosen_before(visit):
    visitor = visit(ENRICHED + "&R_max=2&point-on=cycle:1000")
    assert visitor.page.locator("#bif-diagram .ring").count() == 2
    assert "Open in Explore" in visitor.text("#bif-point")
    name, picture = visitor.download("bif-diagram", "svg")
    assert ("incomplete" in name, b"Incomplete" in picture) == (False, False)
    assert b"stroke-width: 2.5px" in picture  # a ring

    visitor.page.route(lambda url: "cacheKey" in url, lambda route: None)  # no job comes to an end
    visitor.box("q").fill("1.9")
    visitor.box("q").press("Enter")
    visitor.page.wait_for_selector(".status-chosen_point")
    assert visitor.page.locator("#bif-point").evaluate("words => words.inert")
    visitor.press("Cancel")
    assert visitor.page.locator("#bif-diagram .ring, #bif-point *").count() == 0
    assert b"stroke-width: 2.5px" not in visitor.download("bif-diagram", "svg")[1]


def test_a_range_never_changes_by_itself_and_rings_no_point_outside_it(visit):
    visitor = visit("/bifurcation?diagram-parts=none&vary-from=0.04&vary-to=0.06")
    visitor.enter("vary-from", "0.1")
    assert "0.06 is not above 0.1" in visitor.message("vary-from")
    assert (visitor.query["vary-from"], visitor.query["vary-to"]) == ("0.04", "0.06")
    visitor.enter("vary-to", "0.2")
    assert (visitor.query["vary-from"], visitor.message("vary-from")) == ("0.1", "")
    assert "lies outside the range" in visitor.text("#bif-point")
    assert visitor.traces("bif-orbit") == visitor.traces("bif-spectrum") == []
    visitor.enter("mu", "0.15")
    assert "Stable equilibrium" in visitor.text("#bif-point")


@pytest.mark.slow
def test_the_slider_keeps_the_point_on_its_curve(visit):
    link = "X_max=3e6&vary-from=0.04&vary-to=0.06&diagram-parts=cycles&mu=0.054&point-on=cycle:26.9"
    visitor = visit(f"/bifurcation?{link}")
    for mu, words in [
        ("0.05", "Stable cycle"),
        ("0.058", "does not pass"),
        ("0.052", "Stable cycle"),
    ]:
        assert words in visitor.enter("mu", mu).text("#bif-point")
    said = visitor.text("#bif-point")
    visitor.page.reload()
    assert visitor.settle().text("#bif-point") == said


def test_labels_stay_clear_of_the_curves_and_the_legend_fits_a_phone(visit):
    visitor = visit("/bifurcation?model=size-biomass&diagram-parts=none")
    boxes = "all => all.map(each => each.getBoundingClientRect())"
    for size in (LAPTOP, PHONE):
        visitor.page.set_viewport_size(size)
        visitor.page.wait_for_function(FITTED, arg=visitor.plot("bif-diagram").element_handle())
        labels, (curves,) = (
            visitor.plot("bif-diagram").locator(part).evaluate_all(boxes)
            for part in (".annotation-text", ".scatterlayer")
        )
        assert len(labels) == 4
        assert max(label["bottom"] for label in labels) <= curves["top"]

    visitor.follow(ENRICHED)
    entries = visitor.page.locator("#bif-diagram .key li").evaluate_all(boxes)
    assert len(entries) > 8
    assert len({round(entry["top"]) for entry in entries}) <= 4
    assert b"Unstable cycle" in visitor.download("bif-diagram", "svg")[1]


@pytest.mark.slow
def test_the_map_takes_each_layer_in_turn(visit):
    visitor = visit("/?X_max=3e6&x-from=0.045&x-to=0.06&y-from=2e6&y-to=4e6&map-layer=coexistence")
    (fold,) = named(visitor, "Fold of cycles", "explore-map")
    assert np.interp(3e6, fold["y"], fold["x"]) == pytest.approx(0.05475, abs=2e-4)
    assert named(visitor, "Cycle as well", "explore-map")
    assert visitor.download("explore-map", "csv")[1].startswith(b"fold_curve,mu,X_max")
    for layer, title in (("period", "Period (d)"), ("delay", "Period / juvenile delay")):
        visitor.choose("map-layer", layer)
        assert title in shown_text(visitor)
        assert not named(visitor, "Fold of cycles", "explore-map")
    visitor.choose("map-layer", "none")
    assert "Period" not in shown_text(visitor)


@pytest.mark.slow
def test_a_slice_drawn_on_the_map_opens_as_a_diagram(visit):
    visitor = visit("/?model=unstructured&resource=logistic")
    visitor.press("Draw a slice")
    mouse = visitor.page.mouse
    mouse.move(*visitor.pixel("explore-map", 0.2, 2e5))
    mouse.down()
    mouse.move(*visitor.pixel("explore-map", 0.21, 8e5), steps=4)
    mouse.up()
    visitor.page.locator("#bif-findings").get_by_text("Hopf point").wait_for()
    query = visitor.query
    assert (query["vary-over"], query["resource"]) == ("X_max", "logistic")
    numbers = [float(query[key]) for key in ("mu", "vary-from", "vary-to")]
    assert numbers == pytest.approx([0.2, 2e5, 8e5], rel=0.04)


@pytest.mark.slow
def test_a_phone_needs_no_sideways_scrolling_and_findings_choose_their_point(visit):
    visitor = visit(ENRICHED, viewport=PHONE, has_touch=True, color_scheme="dark")
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    visitor.page.get_by_role("button", name="Fold of cycles at").click()
    assert "Fold of cycles" in visitor.settle().text("#bif-point")
