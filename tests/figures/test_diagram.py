from dataclasses import replace

import numpy as np
import pytest

import pspm
from pspm.figures import overlay, theme
from pspm.figures.diagram import whole_diagram
from pspm.figures.diagram.parts import output_names
from pspm.models import read_model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles.coexistence import Coexistence
from pspm.numerics.analyses.cycles.outlines import FoldCurve, Patch
from pspm.numerics.analyses.sweeps.attractors import Attractor
from pspm.numerics.core.result import draw


@pytest.fixture(scope="module")
def diagram():
    model = pspm.model("stage-biomass", resource="logistic", q=2)
    return pspm.bifurcation_diagram(model, "R_max", (0.1, 2.3), points=8)


def named(figure, name):
    return [trace for trace in figure["data"] if trace["name"] == name]


def test_the_equilibrium_is_solid_where_stable_and_dashed_where_not(diagram):
    figure = whole_diagram(diagram)
    hopf = diagram.equilibria.hopf_points[0].value
    (stable,), (unstable,) = (named(figure, f"{k} equilibrium") for k in ("Stable", "Unstable"))
    assert stable["line"]["dash"] == "solid" != unstable["line"]["dash"]
    assert (
        theme.unpacked(stable["x"])[-1] == theme.unpacked(unstable["x"])[0] == pytest.approx(hopf)
    )
    words = [label["text"] for label in figure["layout"]["annotations"]]
    assert words == ["Invasion threshold", "Hopf, supercritical"]


def test_unstable_cycles_are_dashed_and_meet_the_stable_ones_at_the_fold(diagram):
    figure = whole_diagram(diagram, "period")
    (fold,) = theme.unpacked(named(figure, "Fold of cycles")[0]["x"])
    (unstable,) = named(figure, "Unstable cycle")
    assert unstable["line"]["dash"] != "solid"
    assert theme.unpacked(unstable["x"]).min() == pytest.approx(fold, rel=1e-3)


@pytest.mark.parametrize("log", [False, True])
def test_every_output_is_drawn_within_its_axes(diagram, log):
    for output in output_names(diagram.model):
        figure = whole_diagram(diagram, output, log)
        heights = np.concatenate([theme.unpacked(trace["y"]) for trace in figure["data"]])
        top = figure["layout"]["yaxis"]["range"][1]
        assert np.nanmax(heights) < (10**top if log else top)


def test_unsettled_and_irregular_points_are_marked_as_such(diagram):
    cycle = diagram.sweep.up.points[-1]
    extremes = {"resource": np.array([0.1, 0.4, 0.2])}
    points = (
        replace(cycle, outcome=pspm.Outcome.UNSETTLED, period=None),
        replace(cycle, outcome=pspm.Outcome.IRREGULAR, period=None, extremes=extremes),
        Attractor.failed(diagram.model, "refused"),
    )
    up = replace(diagram.sweep.up, values=np.array([1.0, 1.1, 1.2]), points=points)
    figure = whole_diagram(replace(diagram, sweep=replace(diagram.sweep, up=up)), "resource")
    assert set(theme.unpacked(named(figure, "Unsettled")[0]["x"])) == {1.0}
    assert theme.unpacked(named(figure, "Local extremes")[0]["y"]) == pytest.approx([0.1, 0.4, 0.2])


def test_each_result_is_a_valid_plotly_figure(diagram):
    layer = pspm.cycle_map(diagram.model, x=("q", 0.5, 2), y=("R_max", 0.5, 2), points=4)
    for result in (diagram, diagram.equilibria, diagram.sweep, diagram.cycles, layer):
        assert len(result.figure().data) == len(draw(result)["data"]) > 1
    branch = diagram.cycles[0]
    assert branch.figure().data[0].name == branch.cycles[3].figure().data[0].name == "Stable cycle"


def test_a_layer_is_grey_around_a_run_without_a_value():
    model = pspm.model("unstructured", resource="logistic")
    found = pspm.cycle_map(model, x=("mu", 0.05, 0.08), y=("X_max", 2e5, 3e5), points=2)
    found.measures[0] = np.nan
    _, colours, grey = (t for t in draw(found)["data"] if t["type"] == "heatmap")
    coloured, blank = (np.isfinite(theme.unpacked(trace["z"])) for trace in (colours, grey))
    assert blank[tuple(found.cells[0])]
    assert coloured[tuple(found.cells[1])]
    np.testing.assert_array_equal(coloured ^ blank, found.plane.cells == pspm.Cell.UNSTABLE)


def test_coexistence_is_hatched_and_bounded_by_its_fold():
    model = pspm.model("daphnia", resource="logistic")
    x, y = np.array([0.12, 0.13]), np.array([4.5e5, 4.8e5])
    axes = Axis("mu", 0.1, 0.15), Axis("X_max", 4e5, 6e5)
    empty = Coexistence(model, *axes, (), ())
    assert empty.figure().layout.annotations[-1].text == "No coexisting cycle found."
    found = replace(empty, patches=(Patch(x, y),), folds=(FoldCurve(x, y, np.array([28.0, 29])),))
    drawn = {trace.name: trace for trace in found.figure().data}
    assert drawn["Cycle as well"].fillpattern.shape == "/"
    assert "Fold of cycles" in drawn


def test_a_models_own_words_stay_text():
    text = pspm.model("daphnia").description.text.replace('"Daphnia"', '"<b>fleas</b>"')
    figure = draw(pspm.equilibrium_branch(read_model(text, "own"), "X_max", (1e5, 2e5)))
    assert "&lt;b&gt;fleas" in figure["layout"]["yaxis"]["title"]["text"]


def test_an_overlay_leaves_out_only_the_marks_that_others_would_hide(diagram):
    leg = diagram.sweep.up
    extents = [point.extent("resource") for each in diagram.sweep.legs for point in each.points]
    low, high = np.min(extents), np.max(extents)
    deep = low * np.array([1e-9, 1e-6, 1e-3])  # these part only on a log axis
    turns = np.append(np.linspace(low, high, 20 * overlay.LEVELS), deep)
    last = replace(leg.points[-1], extremes={"resource": turns})
    sweep = replace(diagram.sweep, up=replace(leg, points=(*leg.points[:-1], last)))
    (trace,) = named(overlay.sweeps([("Ours", sweep)], "resource"), "Irregular")
    drawn = theme.unpacked(trace["y"])
    assert len(drawn) < 1.5 * overlay.LEVELS
    assert np.sort(drawn)[:3] == pytest.approx(deep, rel=1e-6, abs=0)
    assert np.abs(turns[:, None] - drawn).min(axis=1).max() < 2 * (high - low) / overlay.LEVELS
