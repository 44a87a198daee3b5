"""The Individual page."""

import pytest

import pspm


def test_the_food_level_follows_the_equilibrium_until_it_is_moved(visit):
    visitor = visit("/individual")
    assert "just holds its own" in visitor.text("#individual-summary")
    visitor.enter("mu", "0.1")
    assert "just holds its own" in visitor.text("#individual-summary")
    visitor.enter("food-level", "90 000")
    assert "never matures" in visitor.text("#individual-summary")
    visitor.choose("life-against", "size")
    assert visitor.query.items() >= {"food-level": "90000", "life-against": "size"}.items()
    assert visitor.traces("individual-survival")[-1]["x"][0] == pytest.approx(0.8)
    assert (
        visitor.download("individual-root", "csv")[1].decode("utf-8-sig").startswith("parameter,")
    )


def test_each_kind_of_model_is_drawn_and_typeset(visit):
    visitor = visit("/individual")
    for name in ("net-production", "stage-biomass"):
        visitor.choose("model", name)
        assert visitor.traces("individual-sizes")
        visitor.page.wait_for_selector("#individual-equations mjx-container")
        assert visitor.page.locator("[data-mjx-error]").count() == 0
        assert pspm.model(name).source in visitor.text("#individual-equations")


def test_sizes_fill_their_plot_for_animals_born_at_size_zero(visit):
    plot = visit("/individual?model=fixed-delay").plot("individual-sizes")
    whole, juveniles = (
        plot.locator(part).first.bounding_box() for part in (".nsewdrag", ".js-fill")
    )
    assert juveniles["width"] > 0.8 * whole["width"]
    assert juveniles["height"] > 0.8 * whole["height"]
