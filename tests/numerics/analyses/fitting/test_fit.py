"""Fits: values recovered, intervals against closed forms and by their coverage, and warnings."""

import json

import numpy as np
import pytest
from scipy import stats

import pspm
from pspm import Event, Start

GROWTH = """
format = 2
[parameters]
a = { value = 0.5, range = [0.05, 2] }
b = { value = 1, range = [0.1, 5] }
idle = { value = 1, range = [0.1, 5] }
[variables]
N = "a * b * N"
[start.variables]
N = 1
"""
# N = 2 + sin(omega t), so that counts at whole times cannot tell omega from omega + 2 pi.
SWING = """
format = 2
[parameters]
omega = { value = 1.2, range = [0.8, 7.5] }
[variables]
N = "omega * V"
V = { rate = "omega * (2 - N)", signed = true }
[start.variables]
N = 2
V = 1
"""
TRUTH = {"mu": 0.07, "r_m": 0.12, "X_max": 4e5}
INOCULUM, OWN = Start.cohorts(4e5, [0.8], [0.002]), Start.of_model()
MATCH = {"algae": "resource", "daphnia": "total"}


def noisy(values, seed, size=0.1):
    return values * np.random.default_rng(seed).lognormal(0, size, np.shape(values))


def daphnia_counts(seed):
    t = np.arange(0.0, 121, 3)
    run = pspm.simulate(pspm.model("daphnia", **TRUTH), 120, INOCULUM, accuracy="fine")
    algae, daphnia = noisy([run.at(t, name) for name in MATCH.values()], seed)
    return pspm.observations({"day": t, "algae": algae, "daphnia": daphnia})


def growth_counts(seed=0):
    t = np.linspace(0, 10, 25)
    return pspm.observations({"t": t, "n": noisy(3 * np.exp(0.3 * t), seed)})


def fit_growth(data, free=("a", "start"), **more):
    return pspm.fit(pspm.model_from_text(GROWTH), data, {"n": "N"}, free, OWN, starts=3, **more)


def test_three_of_daphnias_parameters_are_recovered_from_far_away():
    fit = pspm.fit(pspm.model("daphnia", mu=0.2), daphnia_counts(0), MATCH, list(TRUTH), INOCULUM)
    for name, true in TRUTH.items():
        low, high = fit.intervals[name]
        assert 0.75 * true < low < true < high < 1.3 * true
        assert fit.model[name] == fit.values[name]
    assert (fit.warnings, min(fit.explained.values()) > 0.9) == ((), True)
    assert fit.residuals.values.std() == pytest.approx(0.1, rel=0.2)
    assert fit.to_csv().startswith("name,value,low,high,unit\r\nmu,")
    assert len(fit.figure().data) > len(fit.residuals.figure().data) == len(fit.data.figure().data)
    drawn = pspm.uncertainty(pspm.model("daphnia"), fit, draws=300)
    assert np.cov(np.log(drawn.values).T) == pytest.approx(fit.covariance, rel=0.3, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("scale", ["log", "plain"])
def test_the_intervals_cover_the_truth_as_often_as_they_say(scale):
    covered = dict.fromkeys(TRUTH, 0)
    for seed in range(100):
        model, data = pspm.model("daphnia"), daphnia_counts(seed)
        fit = pspm.fit(model, data, MATCH, list(TRUTH), INOCULUM, scale=scale)
        for name, (low, high) in fit.intervals.items():
            covered[name] += low < TRUTH[name] < high
    print(covered)
    assert all(88 <= count <= 99 for count in covered.values()), covered


def test_exponential_growth_on_a_log_scale_is_a_linear_regression():
    data = growth_counts()
    fit, line = fit_growth(data), stats.linregress(data.t, np.log(data["n"]))
    quantile = stats.t.ppf(0.975, len(data.t) - 2)
    assert fit.values == pytest.approx({"a": line.slope, "start.N": np.exp(line.intercept)}, 1e-5)
    reach = quantile * line.intercept_stderr
    assert np.log(fit.intervals["start.N"]) - line.intercept == pytest.approx([-reach, reach], 1e-3)
    # The slope is sought by its logarithm. The profile corrects the end that this makes too short.
    reach, (low, high) = quantile * line.stderr, fit.intervals["a"]
    assert [line.slope - low, np.log(high / line.slope)] == pytest.approx(
        [reach, reach / line.slope], rel=2e-3
    )


def test_the_plain_scale_minimises_plain_squares_with_sandwich_errors():
    data = growth_counts()
    fit = fit_growth(data, scale="plain")
    model = fit.values["start.N"] * np.exp(fit.values["a"] * data.t)
    slopes, misses = np.array([model * fit.values["a"] * data.t, model]).T, data["n"] - model
    assert fit.residuals.values == pytest.approx(misses, abs=1e-4)
    inverse = np.linalg.pinv(slopes)
    assert inverse @ misses == pytest.approx([0, 0], abs=1e-4)
    moves = inverse * misses / (1 - np.diag(slopes @ inverse))
    assert fit.covariance == pytest.approx(moves @ moves.T, rel=1e-3)


def test_parameters_that_cannot_be_told_apart_or_do_nothing_are_named():
    fit = fit_growth(growth_counts(), ["a", "b", "idle", "start"])
    assert fit.values["a"] * fit.values["b"] == pytest.approx(0.3, rel=0.05)
    assert [fit.intervals[name] for name in ("a", "b", "idle")] == [(0, np.inf)] * 3
    assert 2.6 < fit.intervals["start.N"][0] < fit.intervals["start.N"][1] < 3.4
    assert "Changing idle does nothing" in fit.warnings[0]
    assert "cannot tell a and b apart" in fit.warnings[1]
    with pytest.raises(pspm.ModelError, match="leaves a open"):
        pspm.uncertainty(fit.model, fit)


def test_equally_good_fits_are_reported():
    t = np.arange(6.0)
    data = pspm.observations({"t": t, "n": noisy(2 + np.sin(t), 0, 0.02)})
    fit = pspm.fit(pspm.model_from_text(SWING), data, {"n": "N"}, "omega", OWN)
    found = sorted(each["omega"] for each in (fit.values, *fit.alternatives))
    assert found[:2] == pytest.approx([1, 1 + 2 * np.pi], abs=0.03)
    assert any("fit equally well" in each for each in fit.warnings)


def test_replicates_with_their_own_starts_events_factors_and_clocks():
    hours, starts = np.arange(0.0, 241, 24), {"x": 2.0, "y": 7.0}
    # A count on day 5 is taken before half is removed.
    true = [n * np.exp(0.3 * hours / 24) * np.where(hours > 120, 0.5, 1) for n in starts.values()]
    columns = {"jar": np.repeat(list(starts), 11), "time (h)": np.tile(hours + 5000, 2)}
    data = pspm.observations(columns | {"n": noisy(np.ravel(true), 0, 0.01) / 1000})
    model = pspm.model_from_text(GROWTH + '[labels]\ntime_unit = "d"\n')
    asked = {"n": ("N", 1000)}, ["a", "start"], OWN, [Event.remove(5, 0.5)]
    fit = pspm.fit(model, data, *asked, separate_starts=True, starts=2)
    assert fit.values == pytest.approx({"a": 0.3, "start.N[x]": 2, "start.N[y]": 7}, rel=0.02)
    assert (fit.clock, fit.warnings) == ((5000, pytest.approx(1 / 24)), ())


def test_a_wrong_model_zeros_and_bounds_are_said():
    t = np.arange(40.0)
    data = pspm.observations({"t": t, "n": np.round(3 + 3 * np.sin(t / 3))})
    fit = fit_growth(data, {"a": (0.1, 0.2), "start": None})
    said = " ".join((*fit.warnings, *fit.notes))
    for words in (
        "Successive residuals",
        "less than half",
        "end of the range of a",
        "0.5 is added",
    ):
        assert words in said


def test_a_cycle_whose_phase_wanders_is_fitted_by_its_period_mean_and_range():
    true = pspm.model("rosenzweig-macarthur")
    capacity = true.view.x
    true = true.replace(
        **{capacity: 1.6 * pspm.hopf_points(true, capacity, true.view.x_range)[0].value}
    )
    settled = pspm.simulate(true)
    random, prey = np.random.default_rng(0), true.system.variables[0].name
    t = np.arange(0, 14, 1 / 16) * settled.period
    phases = t + np.cumsum(random.normal(0, settled.period / 60, len(t)))
    run = pspm.simulate(true, 20 * settled.period, settled.state)
    data = pspm.observations({"t": t, "n": noisy(run.at(np.abs(phases), prey), 1)})
    far = true.replace(**{capacity: 0.5 * true[capacity]})
    fit = pspm.fit(far, data, {"n": prey}, capacity, to="cycle", starts=4)
    assert fit.values[capacity] == pytest.approx(true[capacity], rel=0.05)
    assert fit.residuals.feature == ("period", "mean", "low", "high")
    assert fit.residuals.observed[0] == pytest.approx(settled.period, rel=0.04)
    assert np.isfinite(fit.intervals[capacity]).all()
    with pytest.raises(pspm.ModelError, match="fewer than two cycles"):
        pspm.fit(far, data.between(0, 1.5 * settled.period), {"n": prey}, capacity, to="cycle")


def test_a_fit_can_be_cancelled_and_resumed_from_its_pieces():
    data, kept, seen = growth_counts(), [], []
    whole = fit_growth(
        data, piece=lambda work: kept.append(work()) or kept[-1], progress=seen.append
    )
    assert (seen == sorted(seen), seen[-1]) == (True, 1)
    known = iter(json.loads(json.dumps(kept[:-2])))
    assert fit_growth(data, piece=lambda work: next(known, None) or work()).values == whole.values

    def out_of_time(fraction):
        if fraction > 0.2:
            raise pspm.ModelError("too long")

    with pytest.raises(pspm.ModelError, match="too long"):
        fit_growth(data, progress=out_of_time)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"match": {"algea": "resource"}}, "did you mean 'algae'"),
        ({"match": {"algae": "resorce"}}, "did you mean 'resource'"),
        ({"match": {"algae": ("resource", 0)}}, "factor: must be above 0"),
        ({"free": ["m_u"]}, "did you mean 'mu'"),
        ({"free": []}, "needs a parameter"),
        ({"free": {"mu": (2, 1)}}, "least value and a greater"),
        ({"free": "start", "to": "cycle"}, "two cycles|forgotten its start"),
        ({"data": "counts.csv"}, "must come from pspm.observations"),
        ({"scale": "ln"}, "must be log or plain"),
        ({"origin": 500}, "no count from the run's start on"),
        ({"events": [Event.remove(1, 0.5, "fish")]}, "'fish' is no variable"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(changes, words):
    data = pspm.observations({"day": range(9), "algae": [2e5] * 9})
    asked = {"data": data, "match": {"algae": "resource"}, "free": ["mu"], "starts": 1}
    with pytest.raises(pspm.ModelError, match=words):
        pspm.fit(pspm.model("daphnia"), **asked | changes)
