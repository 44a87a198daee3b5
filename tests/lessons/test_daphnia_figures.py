"""The captions of the 1990 and 1992 figures, against what the figures compute."""

import numpy as np
import pytest

import pspm
from pspm.figures.theme import unpacked
from pspm.numerics.analyses.maps.probe import Cell
from tests.lessons.claims import (
    WORK,
    adult_share,
    crossings,
    extent_of,
    last_cycle,
    peaks_apart,
    swing,
)


def detail(run, name):
    return last_cycle(run, getattr(run.demography, name), run.demography.t)


def straying(run, share=1.0):
    """The resource's greatest distance from its pseudo-steady state, in this share of time."""
    resource = np.interp(detail(run, "t"), run.t, run.resource)
    return np.quantile(np.abs(detail(run, "pseudo_steady_resource") / resource - 1), share)


def variation(values):
    return np.ptp(values) / values.mean()


def test_deroos_1990_2(caption):
    chemostat, slow, fast = (caption.planes(k)[0] for k in range(3))
    least = [crossings(plane, "existence", x=0.2)[0] for plane in (chemostat, slow, fast)]
    caption.claims("the same in all three", np.ptp(least) < 1e-3 * least[0])
    caption.says("out to μ = 0.060", extent_of(chemostat, "hopf")[1])
    for height in (2e6, 9e6):
        caption.says("near μ = 0.049", *crossings(chemostat, "hopf", y=height))
    cycles = all(plane.region_at(0.3, 5e6) == "II" for plane in (slow, fast))
    caption.claims("cycles at high death rates too", cycles)
    x, y = np.meshgrid(slow.x_values, slow.y_values)
    inside = np.flatnonzero(slow.cells == Cell.STABLE_ESCAPE)
    at = inside[len(inside) // 2]
    simple = pspm.model("unstructured", resource="logistic", X_max=y.flat[at])
    food = pspm.equilibrium(slow.model.replace(mu=x.flat[at], X_max=y.flat[at])).resource
    # The unstructured animals that hold the algae at the same level.
    sated = simple["xi"] * food / (1 + simple["xi"] * food)
    simple = simple.replace(mu=simple["r_m"] * simple["l_u"] ** 2 * sated)
    caption.claims("an unstructured population would cycle", pspm.stability(simple).region == "II")


def test_deroos_1990_3(caption):
    full, none, reproduction = (max(crossings(plane, "hopf", y=3e6)) for plane in caption.planes())
    caption.says("X_max = 3×10⁶, the full model is stable above μ = 0.049", 3e6, full)
    caption.says("the limit is 0.015", none)
    caption.says("it is 0.079", reproduction)


def test_deroos_1990_4(caption):
    (run,) = caption.runs()
    caption.says("32.2 days", run.period)
    caption.claims("swing more widely", run.lag.consumer_amplitude > run.lag.resource_amplitude)
    caption.claims("close to their pseudo-steady state", straying(run) < 0.02)
    hungry = last_cycle(run, run.resource) < run.demography.minimum_food
    caption.says("40% of the time", hungry.mean(), within=0.02)
    caption.claims("youngest adult gets older", np.ptp(detail(run, "youngest_adult_age")) > 10)
    caption.claims("hardly vary in size", variation(detail(run, "adult_mean_square_size")) < 0.02)
    numbers = np.interp(detail(run, "t"), run.t, run.total)
    opposed = np.corrcoef(numbers, detail(run, "mean_square_size"))[0, 1] < -0.8
    caption.claims("low when their number is high", opposed)
    caption.says("0.43 and 0.33", run.lag.at_minima, run.lag.at_maxima, within=0.01)


def test_deroos_1990_5(caption):
    (wide,), (narrow,) = caption.runs(0), caption.runs(1)
    caption.claims("equilibrium is unstable", pspm.stability(wide.model).region == "II")
    caption.says("39.6 days", wide.period)
    caption.says("20.6 days", narrow.period)
    caption.claims("a narrow cycle", swing(narrow) < swing(wide) / 3)
    caption.says("34 days", pspm.equilibrium(wide.model).maturation_age)
    caption.claims("keep to their", max(straying(run, 0.8) for run in (wide, narrow)) < 0.005)


def test_deroos_1990_7(caption):
    (run,) = caption.runs()
    chemostat = pspm.simulate(run.model.replace(resource="chemostat"), detail=True)
    caption.says("38.7 days", run.period)
    caption.claims("swing more widely", run.lag.consumer_amplitude > run.lag.resource_amplitude)
    caption.claims("stray further", straying(run) > 5 * straying(chemostat))
    fecundities = [variation(detail(each, "mean_fecundity")) for each in (run, chemostat)]
    caption.claims("fecundity varies more", fecundities[0] > 2 * fecundities[1])
    caption.claims("fewer Daphnia", run.extent("total")[1] < chemostat.extent("total")[0])


def test_deroos_1990_8(caption):
    (run,) = caption.runs()
    caption.says("35.4 days", run.period)
    caption.claims("algae swing more", run.lag.resource_amplitude > run.lag.consumer_amplitude)
    lags = run.lag.at_maxima, run.lag.at_minima
    caption.says("0.34 of a period at the peaks, and by 0.21", *lags, within=0.01)
    caption.claims("rise and fall together", peaks_apart(run, "juveniles", "adults") < 0.06)
    caption.claims("within a week", detail(run, "youngest_adult_age").max() < 7.05)
    food = np.interp(detail(run, "t"), run.t, run.resource)
    follows = (detail(run, name) for name in ("mean_fecundity", "adult_mean_square_size"))
    caption.claims("follow the food", all(np.corrcoef(food, each)[0, 1] > 0.7 for each in follows))


def test_deroos_1992_1(caption):
    (run,) = caption.runs()
    caption.says("26% around their mean", run.lag.consumer_amplitude)
    caption.says("algae by 16%", run.lag.resource_amplitude)
    caption.claims("with it a peak of births", peaks_apart(run, "adults", "birth_rate") < 0.05)
    caption.says("0.48 of a period", run.lag.at_minima, within=0.01)
    caption.says("0.26 of a period", run.lag.at_maxima, within=0.01)
    assert run.period == pytest.approx(38.6923, rel=5e-4)


def test_deroos_1992_2(caption):
    (run,) = caption.runs()
    caption.says("57% around their mean", run.lag.resource_amplitude)
    caption.says("Daphnia by 41%", run.lag.consumer_amplitude)
    caption.says("30% to 36%", *adult_share(run))
    caption.says("0.21 at the troughs and 0.34", run.lag.at_minima, run.lag.at_maxima, within=0.01)


@pytest.mark.slow
def test_deroos_1990_6(caption):
    low, middle, high = (caption.diagrams(k)[0].cycles for k in (1, 2, 3))
    (branch,) = high
    folds = [point.value for point in branch.folds]
    caption.says("μ = 0.0428", min(folds), within=2e-4)
    caption.says("again at 0.0547", max(folds), within=2e-4)
    passes = np.flatnonzero(np.diff(branch.values > 0.045))
    periods, stable = branch.periods[passes], branch.stable[passes].tolist()
    both = stable == [True, False, True] and periods[[0, 2]] == pytest.approx([20.6, 39.6], rel=0.1)
    caption.claims("lie on one branch", both)

    (onset,) = low.onsets
    caption.claims("in fact subcritical", onset.kind == "subcritical")
    caption.says("about 0.0002", onset.reach - onset.value, within=1e-4)

    drawn = caption.preset.plots[0].draw(caption.preset.values, WORK).figures[0]
    edges = [trace for trace in drawn["data"] if trace.get("name") == "Fold of cycles"]
    x, y = (np.concatenate([unpacked(trace[axis]) for trace in edges]) for axis in "xy")
    fold = max(point.value for each in middle for point in each.folds)
    nearest = x[np.nanargmin(np.abs(np.log(y / 1e6)))]
    caption.claims("Its right edge is a fold", nearest == pytest.approx(fold, abs=1e-3))
