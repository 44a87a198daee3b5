import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.engines.stage.flow import Flow
from tests.numerics.engines.stage.equation_25 import random_case
from tests.reference import load

REFERENCE = load("stage-biomass")
SERIES = ("resource", "juvenile_biomass", "adult_biomass")


@pytest.mark.parametrize("case", REFERENCE["cycles"], ids=lambda case: case["name"])
def test_reference_cycles(case):
    given = isinstance(case["start"], dict)
    start = pspm.Start.cohorts(**case["start"]) if given else pspm.Start.near_equilibrium(0, 0.05)
    run = pspm.simulate(pspm.model("stage-biomass", **case["parameters"]), case["t_end"], start)
    assert (run.outcome, run.period) == ("cycle", pytest.approx(case["period"], rel=2e-5))
    for name in SERIES:
        assert run.extent(name) == pytest.approx(case[name], rel=2e-3)


def test_reference_transient():
    run = pspm.simulate(pspm.model("stage-biomass"), 60, pspm.Start.of_model(), step=1)
    for t, *values in REFERENCE["transient"]:
        assert [getattr(run, name)[round(t)] for name in SERIES] == pytest.approx(values, rel=2e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_flow_is_that_of_the_printed_equations(seed):
    model, change = random_case(seed)
    state = np.array([1.0, *np.zeros(len(model.stage_sizes) - 1), 0.2])
    exact = solve_ivp(change, (0, 20), state, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
    assert Flow(model).advance(state, 20) == pytest.approx(exact, rel=2e-6)


@pytest.mark.parametrize("resource", ["chemostat", "logistic"])
def test_at_q_1_the_resource_follows_that_of_the_size_model(resource):
    def run(name, step, **values):
        model = pspm.model(name, resource=resource, R_max=2.5, **values)
        return pspm.simulate(model, 40, pspm.Start.of_model(), step=step)

    one, many = (run("stage-biomass", 0.01, juvenile_stages=n) for n in (1, 7))
    sized = run("size-biomass", 0.01)
    assert many.resource == pytest.approx(one.resource, rel=1e-6)
    assert sized.resource == pytest.approx(one.resource, rel=2e-3)
    assert sized.adult_biomass != pytest.approx(one.adult_biomass, rel=0.1)


def test_a_stiff_chemostat_is_followed_accurately():
    model = pspm.model("unstructured", mu=0.01, X_max=1e7, alpha=5)
    run = pspm.simulate(model, 300, pspm.Start.cohorts(1e7, [2.5], [1e-3]), step=1)

    def change(_, state):
        feeding = 2.5**2 * 7e-6 * state[0] / (1 + 7e-6 * state[0]) * state[1]
        return [5 * (1e7 - state[0]) - 1.8e6 * feeding, 0.1 * feeding - 0.01 * state[1]]

    exact = solve_ivp(change, (0, 300), [1e7, 1e-3], "Radau", run.t, rtol=1e-10, atol=1e-12).y
    assert np.array([run.resource, run.adults]) == pytest.approx(exact, rel=1e-5)


def test_the_equilibrium_rests_and_a_nudge_grows_at_the_leading_roots_rate():
    model = pspm.model("stage-biomass", resource="logistic", q=2, juvenile_stages=3)
    found = pspm.stability(model)
    rest = pspm.simulate(model, 5, pspm.Start.near_equilibrium(0))
    for name in CONSUMER_OUTPUTS:
        assert getattr(rest, name) == pytest.approx(getattr(found.equilibrium, name), rel=1e-9)
    period = 2 * np.pi / found.roots[0].imag
    run = pspm.simulate(model, 8 * period, pspm.Start.near_equilibrium(1e-6), step=period / 50)
    before, after = np.ptp(run.resource[300:350]), np.ptp(run.resource[350:400])
    assert np.log(after / before) / period == pytest.approx(found.roots[0].real, rel=0.01)


def test_a_run_continues_from_its_state_and_lends_it_to_other_models():
    model = pspm.model("stage-biomass", resource="logistic", R_max=2.5, juvenile_stages=5)
    half, whole = (pspm.simulate(model, t_end) for t_end in (30, 60))
    rest = pspm.simulate(model, 30, half.state)
    assert rest.state.numbers == pytest.approx(whole.state.numbers, rel=1e-6)
    for other in (model.replace(juvenile_stages=2), pspm.model("size-biomass")):
        run = pspm.simulate(other, 1, half.state)
        for name in SERIES:
            assert getattr(run, name)[0] == pytest.approx(getattr(half, name)[-1], rel=1e-9)


def test_only_consumers_that_cannot_recover_are_extinct():
    model = pspm.model("unstructured", resource="logistic", mu=0.02, X_max=1e7)
    crash = pspm.simulate(model)
    assert (crash.outcome, "recover" in crash.notes[0]) == ("unsettled", True)
    assert pspm.simulate(model.replace(mu=0.7)).outcome == "extinct"
    for resource, number in ((0, 1), (1e5, 0)):
        start = pspm.Start.cohorts(resource, [2.5], [number])
        assert pspm.simulate(model, start=start).outcome == "extinct"


@pytest.mark.parametrize("name", ["stage-biomass", "unstructured"])
@pytest.mark.parametrize("seed", range(10))
def test_anywhere_on_the_sliders_there_is_a_finite_answer(name, seed):
    random, model = np.random.default_rng(seed), pspm.model(name)
    values = {key: random.choice([p.low, p.default, p.high]) for key, p in model.parameters.items()}
    model = model.replace(resource=model.supplies[seed % 2], **values)
    run = pspm.simulate(
        model, 100, (None, pspm.Start.one_cohort())[seed % 3 == 0], accuracy="draft"
    )
    assert np.all(np.isfinite(run.series.values) & (run.series.values >= 0))
    assert np.isfinite(pspm.stability(model).roots).all()
