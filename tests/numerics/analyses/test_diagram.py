import csv
import io
from itertools import pairwise

import numpy as np
import pytest

import pspm
from pspm.models import read_model
from pspm.numerics.analyses.diagram import seeds_of


def stable_cycles_at(cycles, value):
    """The period and the resource's extremes of each stable cycle there, interpolated."""
    for branch in cycles:
        for one, other in pairwise(branch.cycles):
            if one.stable and other.stable and (one.value - value) * (other.value - value) <= 0:
                part = (value - one.value) / (other.value - one.value)
                ends = np.array([(c.period, *c.extent("resource")) for c in (one, other)])
                yield (1 - part) * ends[0] + part * ends[1]


@pytest.fixture(scope="module")
def enriched():
    model = pspm.model("stage-biomass", resource="logistic", q=2)
    return pspm.bifurcation_diagram(model, "R_max", (0.6, 2.4), points=10)


@pytest.fixture(scope="module")
def subcritical():
    model = pspm.model("daphnia", resource="logistic", mu=0.12)
    return pspm.bifurcation_diagram(model, "X_max", (4.2e5, 5.2e5, "linear"), points=11)


@pytest.mark.parametrize("name", ["enriched", "subcritical"])
def test_every_swept_cycle_lies_on_a_stable_part_of_a_branch(name, request):
    diagram = request.getfixturevalue(name)
    swept = [
        (value, np.array([point.period, *point.extent("resource")]))
        for leg in diagram.sweep.legs
        for value, point in zip(leg.values, leg.points, strict=True)
        if point.period and diagram.axis.low < value < diagram.axis.high
    ]
    assert len(swept) >= 8
    for value, found in swept:
        scale = found[[0, 2, 2]]
        gaps = [abs(each - found) / scale for each in stable_cycles_at(diagram.cycles, value)]
        assert min(gap.max() for gap in gaps) < 2e-2  # half of it for the interpolation


def test_a_cycle_that_only_a_sweep_finds_is_followed_too(enriched):
    periods = sorted(each[0] for each in stable_cycles_at(enriched.cycles, 2.0))
    assert periods == pytest.approx([7.40659, 10.9041], rel=3e-3)


def test_seeds_stand_for_each_kind_of_swept_cycle(enriched):
    assert {seed.period > 10 for seed in seeds_of(enriched.sweep)} == {False, True}


def test_one_table_holds_every_part(enriched):
    rows = list(csv.DictReader(io.StringIO(enriched.to_csv())))
    assert {row["diagram_part"] for row in rows} == {
        "equilibrium",
        "no consumers",
        "sweep",
        "cycle",
        "bifurcation",
    }
    labelled = [x for x in rows if x["diagram_part"] == "bifurcation"]
    steady = enriched.equilibria
    assert sorted((x["point_status"], float(x[enriched.axis.name])) for x in labelled) == sorted(
        [("hopf", x.value) for x in steady.hopf_points]
        + [(x.kind, x.value) for x in steady.thresholds]
    )
    row = next(row for row in rows if row["curve_name"] == "other")
    point = enriched.sweep.other.points[0]
    assert (float(row["adults_min"]), float(row["adults_max"])) == point.extent("adults")
    assert float(row["adults_mean"]) == point.mean("adults")


def test_forcing_that_never_repeats_gets_its_sweep_and_a_word_on_what_is_missing():
    text = pspm.model("daphnia").description.text
    forced = text.replace("alpha * (X_max - x)", "alpha * (X_max * (1 + 0.3 * sin(t / 5)) - x)")
    forced = forced.replace('mortality = "mu"', 'mortality = "mu * (1 + exp(-t))"')
    diagram = pspm.bifurcation_diagram(read_model(forced, "forced"), "mu", (0.08, 0.1), points=2)
    assert (diagram.equilibria, diagram.cycles, len(diagram.notes)) == (None, None, 2)
    assert diagram.sweep.up.periods == pytest.approx(10 * np.pi, rel=1e-3)
