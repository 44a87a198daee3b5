"""Seasonal models on Explore and Bifurcation."""

import numpy as np

import pspm
from pspm.ui.link import write_query
from pspm.ui.model_sources import link_text, own_model


def without_a_map(name):
    """With one parameter, since a seasonal map takes seconds."""
    model = pspm.model(name)
    text = model.description.text.partition("[view]")[0]
    kept, *others = model.parameters
    lines = [line for line in text.splitlines() if line.partition(" =")[0] not in others]
    constants = "\n".join(f'{each} = "{model[each]}"' for each in others)
    text = "\n".join(lines).replace("[define]", f"[define]\n{constants}")
    return write_query({"model": link_text(own_model(text))}) + f"&{kept}="


def test_the_verdict_follows_the_orbit_and_year_classes_are_lines(visit):
    visitor = visit(f"/{without_a_map('spawners')}1.2&run-length=60")
    assert visitor.text("#explore-linear").startswith("The same every year")
    assert "fish can invade" in visitor.text("#explore-orbits")
    assert "A dominant one" not in {each["name"] for each in visitor.traces("explore-sizes")}
    assert visitor.download("explore-sizes", "csv")[1].startswith(b"t,born,numbers")

    visitor.page.locator("#explore-orbits input").last.click()
    assert "fish can invade this yearly orbit" in visitor.settle().text("#explore-linear")
    assert visitor.query["run-start"] == "orbit"
    visitor.page.go_back()
    assert visitor.settle().text("#explore-linear").startswith("The same every year")

    visitor.enter("mu", "0.12")
    assert visitor.text("#explore-linear").startswith("Years differ")
    assert "Lyapunov exponent" in visitor.text("#explore-outcome")
    assert "A dominant one" in {each["name"] for each in visitor.traces("explore-sizes")}


def test_a_doubled_orbit_is_picked_followed_and_opened_in_explore(visit):
    link = without_a_map("seasonal-predator")
    visitor = visit(f"/bifurcation{link}0.35&vary-from=0.3&vary-to=0.6&diagram-parts=cycles")
    assert "The same every year" in visitor.text("#bif-point")
    assert "a cycle of 2 years" in visitor.text("#bif-findings")
    lines = [
        each for each in visitor.traces("bif-diagram") if each["name"].endswith(", stable cycle")
    ]
    low = min(lines, key=lambda each: each["y"][-1])
    visitor.click_at("bif-diagram", low["x"][-3], low["y"][-3])
    assert "Stable cycle" in visitor.text("#bif-point")
    assert "Stable cycle" in visitor.enter("epsilon", "0.5").text("#bif-point")
    visitor.page.get_by_text("Open in Explore, on this cycle").click()
    visitor.page.wait_for_selector("#explore-series")
    assert "a cycle of 2 years" in visitor.settle().text("#explore-outcome")
    census = next(
        each for each in visitor.traces("explore-phase") if each["name"] == "Yearly census"
    )
    assert np.unique(np.round(census["y"], 2)).size == 2
