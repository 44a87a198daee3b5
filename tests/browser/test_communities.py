"""Models of format 2 on each page."""

import numpy as np
import pytest

import pspm
from tests.browser.editing import checked, text_of

# A small map, since the default one takes seconds.
LAKE = "?model=tritrophic&mu_b=0.022&x-from=2.9e-4&x-to=3.1e-4&y-from=0.0215&y-to=0.023"


def line(visitor, plot, name):
    return next(np.array(x["y"], float) for x in visitor.traces(plot) if x["name"] == name)


def test_perch_collapse_and_do_not_come_back(visit):
    visitor = visit(f"/{LAKE}&delta=0.03")
    assert visitor.text("#explore-linear").startswith("Perch and roach: the equilibrium is stable")
    assert "roach; or perch and roach" in visitor.text("#explore-map").lower()
    assert "A cycle can resist an invader" in visitor.text("#explore-layers")
    perch = line(visitor.enter("delta", "0.04"), "explore-series", "Perch")
    assert perch[-1] < 1e-6 * perch[0]
    visitor.enter("delta", "0.03")
    assert "perch cannot invade" in visitor.text("#explore-linear")
    assert not line(visitor, "explore-series", "Perch").any()
    perch = line(visitor.press("Add a few perch"), "explore-series", "Perch")
    assert 0 < perch[-1] < 1e-3 * perch[0]

    visitor.page.locator("#explore-equilibria input").first.click()
    assert line(visitor.settle(), "explore-series", "Perch").min() > 4e-5
    visitor.page.go_back()
    assert visitor.settle().query["run-few"] == "P"
    visitor.choose("series-outputs", "B_v").choose("phase-x", "roach.adults")
    assert line(visitor, "explore-series", "Biomass of vulnerable roach").min() > 0
    assert visitor.traces("explore-sizes")[0]["type"] == "heatmap"
    assert visitor.download("explore-series", "csv")[1].startswith(b"t,R,P,")


def test_a_click_in_the_phase_plane_starts_the_run_there(visit):
    visitor = visit("/?model=rosenzweig-macarthur")
    names = [each["name"] for each in visitor.traces("explore-phase")]
    assert {"Prey constant", "Predators constant"} <= set(names)
    visitor.click_at("explore-phase", 3.5, 2)
    starts = [line(visitor, "explore-series", name)[0] for name in ("Prey", "Predators")]
    assert starts == pytest.approx([3.5, 2], abs=0.03)
    assert visitor.page.locator("#explore-inside").is_hidden()


def test_any_equilibrium_or_cycle_of_a_diagram_opens_in_explore(visit):
    visitor = visit("/bifurcation?model=rosenzweig-macarthur&diagram-parts=cycles")
    visitor.click_at("bif-diagram", 5, 0)
    assert "predators can invade" in visitor.text("#bif-point")
    cycles = next(x for x in visitor.traces("bif-diagram") if x["y"][-1] and x["y"][-1] > 4)
    visitor.click_at("bif-diagram", cycles["x"][-4], cycles["y"][-4])
    assert "Present: prey and predators" in visitor.text("#bif-point")
    visitor.page.get_by_text("Open in Explore, on this cycle").click()
    visitor.page.wait_for_selector("#explore-series")
    predators = line(visitor.settle(), "explore-series", "Predators")
    assert predators[: len(predators) // 10].max() == pytest.approx(cycles["y"][-4], rel=0.02)


def test_a_life_of_either_population_at_chosen_levels(visit):
    visitor, model = visit("/individual?model=two-grazers"), pspm.model("two-grazers")
    second = model.system.populations[1].name
    visitor.choose("shown-population", second).enter("held-Y", "5e5")
    life = pspm.life_course(model, population=second, environment={"Y": 5e5})
    assert line(visitor, "individual-growth", "This life")[-1] == pytest.approx(life.size[-1], 1e-5)
    assert "the population grows" in visitor.text("#individual-summary")
    visitor.choose("model", "rosenzweig-macarthur")
    assert visitor.page.locator("#individual-none").is_visible()
    assert len(visitor.traces("individual-elasticities")) == 2


def test_one_click_rewrites_daphnia_as_format_2(visit):
    visitor = visit("/editor?model=daphnia&resource=logistic")
    assert "format = 1" in text_of(visitor)
    visitor.press("Rewrite as format 2").page.wait_for_url("**~*")
    assert (checked(visitor), "format = 2" in text_of(visitor)) == ("ready", True)
    expected = pspm.equilibrium(pspm.model("daphnia", resource="logistic")).total
    assert f"{expected:.4g}" in visitor.text("#editor-verdict")
    assert visitor.page.get_by_text("Rewrite as format 2").count() == 0
    visitor.page.go_back()
    assert "format = 1" in text_of(visitor.settle())
