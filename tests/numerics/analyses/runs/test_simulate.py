"""`simulate` as users call it: right answers at default settings, and clear refusals."""

import math

import numpy as np
import pytest

import pspm
from pspm.models import one_consumer_names
from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.analyses.runs.simulate import default_length, estimate_seconds
from tests.numerics.models import model_from, reference_start, with_jumps
from tests.reference import load

PERIOD, EXTREME = 5e-4, 2e-3


def cases(*names):
    return [
        pytest.param(name, case, id=f"{name}-{case.get('name', index)}")
        for name in names
        for index, case in enumerate(load(name)["cycles"])
    ]


def assert_matches(run, case):
    assert run.outcome == case.get("outcome", "cycle")
    assert run.period == pytest.approx(case.get("period"), rel=PERIOD)
    for name in set(CONSUMER_OUTPUTS) & set(case):
        trough = 1e-3 * case[name][1]  # deeper ones are held to this scale
        assert run.extent(name) == pytest.approx(case[name], rel=EXTREME, abs=EXTREME * trough)


@pytest.mark.parametrize(
    ("name", "case"), cases("daphnia", "size-biomass", "net-production", "kappa-rule")
)
def test_reference_cycles(name, case):
    run = pspm.simulate(
        pspm.model(name, **case["parameters"]), case["t_end"], reference_start(case)
    )
    assert_matches(run, case)
    assert run.notes == ()


@pytest.mark.parametrize(("name", "case"), cases("maturation-delay"))
def test_reference_cycles_after_long_transients(name, case):
    model = pspm.model(name, **case["parameters"])
    transient = pspm.simulate(model, case["t_end"], reference_start(case), accuracy="draft")
    assert transient.outcome == case.get("outcome", "cycle")
    if transient.outcome == "cycle":
        assert_matches(pspm.simulate(model, 6000, transient.state), case)


def test_reference_transient_from_adults_alone():
    t, *expected = np.array(load("size-biomass")["transient"]).T
    run = pspm.simulate(pspm.model("size-biomass"), 60, pspm.Start.cohorts(1, [1], [0.2]))
    for name, values in zip(
        ("resource", "juvenile_biomass", "adult_biomass"), expected, strict=True
    ):
        assert np.interp(t, run.t, getattr(run, name)) == pytest.approx(values, rel=EXTREME)


def test_fine_accuracy_is_ten_times_finer_and_the_estimate_is_honest():
    case = load("daphnia")["cycles"][0]
    runs = [pspm.simulate(pspm.model("daphnia"), accuracy=level) for level in ("standard", "fine")]
    errors = [np.abs(np.array(run.extent("total")) / case["total"] - 1).max() for run in runs]
    assert errors[1] < EXTREME / 10
    assert runs[1].period == pytest.approx(case["period"], rel=PERIOD / 10)
    assert all(error < 1.5 * run.error for error, run in zip(errors, runs, strict=True))


def test_a_model_without_stages_reaches_its_published_equilibrium():
    model = model_from(
        """
birth_size = 0
growth = "max(R / (1 + R) - s, 0)"
ingestion = "R / (1 + R) * s^2"
fecundity = "0.75 * R / (1 + R) * s^2"
mortality = 0.1
""",
        supply="0.5 * R * (1 - R / 3)",
    )
    run = pspm.simulate(model, 3000, pspm.Start.cohorts(3, [0], [1]))
    assert run.outcome == "steady"
    assert run.period is None
    assert (run.mean("resource"), run.mean("birth_rate")) == pytest.approx(
        (1.1552227693, 0.2663910827), rel=EXTREME
    )
    assert not run.juveniles.any()


@pytest.mark.parametrize(("day", "mm", "ml"), [(1 / 240, 1e-9, 1e9), (3650, 1e9, 1e-9)])
def test_units_change_nothing(day, mm, ml):
    plain = pspm.simulate(with_jumps(), 300)
    scaled = pspm.simulate(with_jumps(day=day, mm=mm, ml=ml), 300 * day)
    assert scaled.outcome == plain.outcome != "unsettled"
    assert scaled.step / day == pytest.approx(plain.step, rel=0.1)
    assert np.array(scaled.extent("resource")) / ml == pytest.approx(plain.extent("resource"), 5e-4)
    assert np.array(scaled.extent("total")) / ml == pytest.approx(plain.extent("total"), 5e-4)


def test_an_invasion_fails_in_region_one():
    run = pspm.simulate(pspm.model("daphnia", mu=0.2))
    assert run.outcome == "extinct"
    assert run.total[0] > 0
    assert run.resource[-1] == pytest.approx(2e5)
    assert "no equilibrium" in run.notes[0]


@pytest.mark.parametrize("name", one_consumer_names())
def test_anywhere_on_the_sliders_there_is_an_answer(name):
    model, random = pspm.model(name), np.random.default_rng(1990)
    answered = 0
    for _ in range(12):
        values = {"resource": random.choice(model.supplies)} if model.supplies else {}
        for p in model.parameters.values():
            if p.name in (model.view.x, model.view.y) or random.random() < 0.2:
                values[p.name] = random.choice([p.low, p.high, p.default, p.default])
        try:
            other = model.replace(**values)
        except pspm.ModelError:
            continue
        length = default_length(other)
        length *= min(1, 0.02 / estimate_seconds(other, length, "draft"))
        run = pspm.simulate(other, length, accuracy="draft", detail=True)
        assert np.all(np.isfinite(run.series.values) & (run.series.values >= 0)), other
        answered += 1
    assert answered >= 6


def test_progress_rises_to_one_and_can_cancel():
    seen = []
    pspm.simulate(pspm.model("daphnia"), progress=seen.append)
    assert seen == sorted(seen)
    assert len(seen) > 3
    assert seen[-1] == 1

    def cancel(fraction):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        pspm.simulate(pspm.model("daphnia"), 1e6, progress=cancel)


@pytest.mark.parametrize("t_end", [1e-6, 0.3, 17.77])
def test_a_run_ends_when_asked_and_a_short_one_is_unsettled(t_end):
    run = pspm.simulate(pspm.model("daphnia"), t_end, detail=True)
    assert (run.t[0], run.t[-1], run.outcome) == (0, t_end, "unsettled")
    assert run.state.time == pytest.approx(t_end)


def test_a_step_longer_than_the_run_is_cut_to_fit():
    run = pspm.simulate(pspm.model("daphnia"), 1, step=50)
    assert list(run.t) == [0, 1]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("t_end", bad) for bad in (0, -1, math.nan, math.inf, "9", True, 1e30, 10**400)),
        *(("step", bad) for bad in (0, -1, math.nan, 1e-12, 1e-300)),
        ("accuracy", "best"),
        ("start", "equilibrium"),
        ("start", pspm.Start.of_model()),
        ("model", "daphnia"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_arguments_are_named(field, value):
    with pytest.raises(pspm.ModelError) as caught:
        pspm.simulate(**{"model": pspm.model("daphnia"), field: value})
    assert caught.value.field == field


def test_a_run_exports_every_output():
    run = pspm.simulate(pspm.model("daphnia"), 10, step=1)
    header, first, *rest = run.to_csv().splitlines()
    assert header.split(",") == ["t", *CONSUMER_OUTPUTS]
    assert float(first.split(",")[1]) == run.resource[0]
    assert len(rest) == 10
    with pytest.raises(pspm.ModelError, match="did you mean 'resource'"):
        run.extent("resorce")
