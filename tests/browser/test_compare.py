"""Other models on the Explore page, and several at once."""

import csv
import io

import pytest

import pspm
from pspm.models import one_consumer_names
from pspm.ui.link import write_query
from pspm.ui.model_sources import link_text, own_model


def legend(visitor, plot):
    return visitor.plot(plot).locator(".legendtext").all_text_contents()


def titles(visitor, plot):
    return " ".join(visitor.plot(plot).locator("[class$=title]").all_text_contents())


@pytest.mark.slow
def test_each_kind_of_model_opens_with_panels_that_suit_it(explore):
    visitor = explore()
    offered = visitor.field("model").locator("option").evaluate_all("all => all.map(o => o.value)")
    assert offered == one_consumer_names()
    for name in ("stage-biomass", "size-biomass", "unstructured"):
        model = pspm.model(name)
        visitor.choose("model", name)
        assert visitor.text(".notice, .status, .message") == "", name
        assert visitor.text("#explore-linear").startswith("Region"), name
        assert visitor.page.locator("input[type=range]").count() == len(model.parameters)
        assert ("iomass" in titles(visitor, "explore-series")) == (model.view.measure == "biomass")
        has_sizes = isinstance(model, pspm.models.SizeModel)
        assert visitor.page.locator("#explore-sizes").is_visible() == has_sizes, name


def test_pins_overlay_boundaries_and_runs_and_stay_in_the_link(explore):
    visitor = explore().press("Pin this view").choose("resource", "logistic").enter("mu", "0.1")
    assert legend(visitor, "explore-series") == ["Now: logistic, μ = 0.1", "chemostat, μ = 0.055"]
    assert legend(visitor, "explore-map")[-2:] == ["Now: logistic", "chemostat"]
    assert visitor.query["pinned-views"] == "model:daphnia"
    assert b"chemostat" in visitor.download("explore-series", "csv")[1]

    more = "".join(f";resource:logistic,mu:{mu}" for mu in ("0.1", "0.11", "0.12"))
    explore(write_query(visitor.query | {"mu": "0.13", "pinned-views": "model:daphnia" + more}))
    visitor.press("Pin this view")
    assert "room for 4 pins" in visitor.text(".notice")
    assert len(legend(visitor, "explore-series")) == 5
    visitor.press("Unpin chemostat, μ = 0.055")
    assert legend(visitor, "explore-series") == ["Now: μ = 0.13", "μ = 0.1", "μ = 0.11", "μ = 0.12"]


def test_tables_hold_every_pin_under_a_name_of_its_own_and_with_its_units(explore):
    def table(plot):
        data = visitor.download(plot, "csv")[1]
        return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))

    pins = "plasticity-on:none;plasticity-on:feeding;model:stage-biomass,run-length:50"
    visitor = explore(f"?run-length=50&pinned-views={pins}")
    curves = {}
    for row in table("explore-map"):
        if row["curve_kind"] == "existence":
            curves.setdefault(row["view"], []).append(float(row["mu"]))
    drawn = [trace for trace in visitor.traces("explore-map") if trace["name"] in curves]
    assert len(curves) == 3
    for name, values in list(curves.items())[1:]:
        assert any(t["name"] == name and values[0] in t["x"] for t in drawn)

    units = {row["view"]: row["resource_unit"] for row in table("explore-series")}
    assert list(units.values()) == ["cells/ml"] * 3 + [""]

    # Excel reads μ only after a byte-order mark.
    data = explore("?run-length=50&pinned-views=mu:0.1").download("explore-series", "csv")[1]
    assert data.startswith(b"\xef\xbb\xbfview,t,")


def test_one_click_compares_a_natural_pair(explore):
    visitor = explore("?model=size-biomass&q=1.2").press("Compare with stage-biomass")
    assert legend(visitor, "explore-series") == ["Now: size-biomass", "stage-biomass"]
    assert "q:1.2" in visitor.query["pinned-views"]


def test_plasticity_moves_the_boundary_and_leaves_the_run_alone(explore):
    visitor = explore("?mu=0.06&X_max=3e6")
    run = visitor.traces("explore-series")
    assert "Region III" in visitor.text("#explore-linear")
    visitor.field("plasticity-on").get_by_label("Feeding").click()
    assert "Region II:" in visitor.settle().text("#explore-linear")
    assert visitor.page.get_by_text("alter the linear analysis only").is_visible()
    assert visitor.traces("explore-series") == run
    hopf = next(trace for trace in visitor.traces("explore-map") if trace["name"] == "Hopf")
    near = [x for x, y in zip(hopf["x"], hopf["y"], strict=True) if y and 2.5e6 < y < 3.6e6]
    assert any(abs(x - 0.0786) < 0.001 for x in near)  # the reference, at X_max = 3e6


def test_an_example_can_start_from_a_size_distribution(explore):
    model = pspm.model("net-production")
    example = next(each for each in model.view.examples if each.start == "model")
    visitor = explore("?model=net-production").press(example.label)
    chosen = visitor.field("run-start").locator("option:checked").inner_text()
    assert "size distribution" in chosen
    resource = model.replace(**example.values).start.resource
    assert abs(visitor.traces("explore-series")[0]["y"][0] / resource - 1) < 1e-6


def test_a_model_beyond_the_linear_analysis_is_simulated_and_the_rest_says_so(explore):
    text = pspm.model("daphnia").description.text
    text = text.replace('mortality = "mu"', 'mortality = "mu * (1 + 0.5 * sin(t^1.01 / 58))"')
    text = text.replace('consumer = "Daphnia"', 'consumer = "<a href=x>fleas</a>"')
    visitor = explore(write_query({"model": link_text(own_model(text))}))
    for place in (".status-region_map", "#explore-linear"):
        assert "change with time" in visitor.text(place)
    assert visitor.traces("explore-series")[0]["x"][-1] == 2000
    assert "<a href=x>fleas</a>" in titles(visitor, "explore-series")
    assert visitor.page.locator("#plots a").count() == 0
