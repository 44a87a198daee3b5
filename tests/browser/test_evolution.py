"""The Evolution page."""

import pytest


def test_a_pair_is_clicked_and_a_strategy_visited_and_back_returns(visit):
    visitor = visit("/evolution")
    assert "the end of the range" in visitor.text("#evo-strategies")
    visitor.press("Two specialists").click_at("evo-pairs", 0.3, 0.85)
    pair = [float(visitor.query[key]) for key in ("theta", "mutant-value")]
    assert pair == pytest.approx([0.3, 0.85], abs=0.01)
    assert "they coexist" in visitor.text("#evo-fate")
    assert {each["name"] for each in visitor.traces("evo-lives")} == {"Resident", "Mutant"}
    visitor.press("Branching point at 0.66078").enter("s", "0.7")
    assert visitor.query["theta"] == "0.6607838"
    assert visitor.text("#evo-strategies").startswith("CSS at 0.63713")
    assert "cannot be" in visitor.enter("mutant-value", "-1").message("mutant-value")
    visitor.page.go_back()
    assert visitor.settle().text("#evo-strategies").startswith("Branching point")
    visitor.choose("evolution-part", "path")
    assert "It ends at θ = 0.66078" in visitor.text("#evo-end")
    assert "Its end" in {each.get("name") for each in visitor.traces("evo-map")}
    visitor.choose("model", "rosenzweig-macarthur")
    assert "no structured population" in visitor.text("#evo-none")


def test_individual_gives_the_growth_rate_at_the_chosen_food(visit):
    visitor = visit("/individual?food-level=3e5")
    visitor.page.locator("#individual-stable").scroll_into_view_if_needed()
    assert "0.169 per d" in visitor.settle().text("#individual-rate")
    assert sum(sum(each["y"]) for each in visitor.traces("individual-stable")) == pytest.approx(2)
