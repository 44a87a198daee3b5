from functools import partial

import pytest

import pspm
from pspm.compute.load_control import LoadControl, WouldWait
from pspm.figures import theme
from pspm.figures.diagram.parts import Pick
from pspm.figures.region_map import region_map
from pspm.ui import map_view, run_view
from pspm.ui.diagram import examples, findings, map_layers, panel, point, request
from pspm.ui.link import change_view, parse_query, read_view, write_query
from pspm.ui.numbers import EntryError
from pspm.ui.work import Work

SETTINGS = (*point.POINT_SETTINGS, *request.PLOT_SETTINGS)
LINK = (
    "?model=stage-biomass&resource=logistic&q=2"
    "&vary-over=R_max&vary-from=0.6&vary-to=2.4&sweep-points=10"
)
PATIENT = Work(LoadControl(), patient=True)


def read(search, settings=SETTINGS):
    view, notices = read_view(parse_query(search), settings)
    assert notices == []
    return view


@pytest.fixture(scope="module")
def diagram():
    return request.diagram_of(read(LINK), PATIENT)


def test_slow_work_is_refused_in_a_request_and_found_there_once_it_is_done(diagram):
    with pytest.raises(WouldWait):
        request.diagram_of(read(LINK + "&delta=0.987"), Work(LoadControl()))
    moved = read(LINK + "&R_max=1.234&plot-output=period")
    assert request.diagram_of(moved, Work(LoadControl())).to_csv() == diagram.to_csv()


def test_a_computed_diagram_is_read_back_without_any_analysis(diagram, monkeypatch):
    monkeypatch.setattr("pspm.numerics.analyses.sweeps.legs.stability", None)
    request._whole.cache_clear()
    assert request.diagram_of(read(LINK), Work(LoadControl())).to_csv() == diagram.to_csv()


def test_a_link_finds_every_cycle_of_a_branch_again(diagram):
    for cycle in (cycle for branch in diagram.cycles for cycle in branch.cycles[::5]):
        changes = point.changes_for("R_max", Pick("cycle", cycle.value, cycle.period))
        view = read(write_query(change_view(read(LINK), changes, SETTINGS)[0].query))
        assert point.point_of(view, Work(LoadControl())).found.period == cycle.period


def test_a_link_names_the_cycle_of_nearest_period(diagram):
    def found(value, period):
        return point.point_of(
            read(f"{LINK}&R_max={value}&point-on=cycle:{period}"), Work(LoadControl())
        )

    assert found(2, 7).found.period == pytest.approx(7.41, rel=0.03)
    assert found(2, 12).found.period == pytest.approx(10.9, rel=0.05)
    assert found(0.7, 7) is None


@pytest.mark.parametrize("rank", range(3))
def test_the_slider_keeps_the_point_on_its_curve_through_values_that_the_curve_misses(
    diagram, rank
):
    def cycles_at(value):
        passages = [point._passages(branch, value)[1] for branch in diagram.cycles]
        found = [each.found for some in passages for _, each in some]
        return sorted(found, key=lambda cycle: cycle.extent("resource")[1])

    # A small and a large stable cycle, with an unstable one between them.
    assert [cycle.stable for cycle in cycles_at(2.35)] == [True, False, True]
    view = read(f"{LINK}&R_max=2.35&point-on=cycle:{cycles_at(2.35)[rank].period}")
    for value in (2.0, 0.7, 2.2):
        moved, _ = change_view(view, {"R_max": str(value)}, SETTINGS, Work(LoadControl()))
        view = read(write_query(moved.query))
        found = point.point_of(view, Work(LoadControl()))
        assert (found and found.found.period) == (
            cycles_at(value)[rank].period if value > 1 else None
        )


def test_explore_starts_on_an_unstable_cycle_and_goes_round_it(diagram):
    unstable = [cycle for branch in diagram.cycles for cycle in branch.cycles if not cycle.stable]
    cycle = unstable[len(unstable) // 2]
    chosen = point.changes_for("R_max", Pick("cycle", cycle.value, cycle.period))
    view = read(LINK)
    query = view.model_query | {"R_max": chosen["R_max"], "run-length": repr(cycle.period)}
    explore = read(write_query(query | run_view.start_on(view, chosen)), run_view.RUN_SETTINGS)
    run = run_view.run_of(explore, PATIENT, detail=False)
    assert run.resource[-1] == pytest.approx(run.resource[0], rel=1e-3)
    assert (run.resource.min(), run.resource.max()) == pytest.approx(
        cycle.extent("resource"), rel=1e-2
    )


def test_a_swept_cycle_gets_the_multipliers_of_its_branch(diagram, monkeypatch):
    monkeypatch.setattr("dash.get_relative_path", str)  # there is no app here
    shown = panel.panel_of(read(f"{LINK}&R_max=2.2&point-on=other"), PATIENT)
    (decaying,) = [trace for trace in shown.spectrum["data"] if trace["name"] == "Decaying"]
    on_branch = point.point_of(read(f"{LINK}&R_max=2.2&point-on=cycle:12"), PATIENT).found
    largest = abs(on_branch.multipliers).max()
    assert theme.unpacked(decaying["x"]).max() == pytest.approx(largest, abs=0.03)


def test_a_start_on_no_cycle_is_refused_in_words():
    with pytest.raises(EntryError, match="no cycle"):
        run_view.run_of(read("?run-start=cycle", run_view.RUN_SETTINGS), PATIENT)


@pytest.mark.parametrize(
    "entry", ["point-on=cycle:-1", "point-on=sideways", "sweep-points=1e9", "vary-to=0.1"]
)
def test_a_bad_value_gets_a_notice_and_its_default(entry):
    view, (notice,) = read_view(parse_query(f"{LINK}&{entry}"), SETTINGS)
    key = entry.partition("=")[0]
    assert key in notice
    assert key not in view.query


def test_findings_say_on_which_side_the_cycles_lie(diagram):
    hopf, fold = findings.findings(diagram)
    assert hopf.name == "Hopf point, supercritical"
    assert "stay on the unstable side" in hopf.words
    assert "only above it" in fold.words


def test_every_example_is_a_view_of_its_model():
    for name, offered in examples.EXAMPLES.items():
        for example in offered:
            changes = examples.changes_to(pspm.model(name), example)
            view, messages = change_view(read(f"?model={name}"), changes, SETTINGS)
            assert (messages, view["vary-over"]) == ({}, example.link["vary-over"])


def test_a_layer_colours_the_map_unless_plasticity_is_switched_off(monkeypatch):
    few = partial(map_layers.cycle_map_in_pieces, points=3)
    monkeypatch.setattr(map_layers, "cycle_map_in_pieces", few)
    kinds = (*map_view.AXIS_SETTINGS, map_view.PLASTICITY, map_layers.LAYER)
    link = "?model=unstructured&resource=logistic&x-from=0.05&x-to=0.07&y-to=3e5&map-layer=period"
    view = read(link, kinds)
    plain = region_map(map_view.plane_of(view, view, PATIENT))
    drawn = map_layers.layered("map", plain, view, PATIENT)["map"]["figure"]
    assert [trace["name"] for trace in drawn["data"] if "colorbar" in trace] == ["Period (d)"]
    assert map_layers.table(view, Work(LoadControl()))["run_outcome"].count("cycle") == 3
    altered = read(link + "&plasticity-on=none", kinds)
    assert map_layers.layered("map", plain, altered, PATIENT)["map"]["figure"] is plain
