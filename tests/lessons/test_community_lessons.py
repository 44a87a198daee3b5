"""Lessons 9 to 11: every number that a step states, and that its plots bear out its answer."""

import numpy as np
import pytest

import pspm
from tests.lessons.claims import last_cycle


def equilibria(step, plot=0):
    """Before the prediction, and after it."""
    return [pspm.equilibrium(step.models(plot, before)[0]) for before in (True, False)]


def ratio(step, name):
    before, after = equilibria(step)
    return after[name] / before[name]


def without_perch(model):
    return next(x for x in pspm.equilibria(model, boundary=True) if x.present == {"roach"})


def threshold(diagram, kind):
    (found,) = (each.value for each in diagram.equilibria.thresholds if each.kind == kind)
    return found


def test_paradox_of_enrichment_1(step):
    before, after = equilibria(step)
    step.says("stay at 1", after["N"])
    step.says("from 0.67 to 1.2", before["P"], after["P"])
    step.answers(
        "Only the predators.", ratio(step, "N") == pytest.approx(1) and ratio(step, "P") > 1
    )


def test_paradox_of_enrichment_2(step):
    (run,) = step.runs()
    (hopf,) = pspm.hopf_points(run.model, "K", (2, 5))
    step.says("at K = 3,", hopf.value)
    step.claims("just as the hump crosses the line", (hopf.value - 1) / 2 == pytest.approx(1))
    step.says("27 time units", run.period)
    prey, predators = (last_cycle(run, run.t)[last_cycle(run, run[k]).argmax()] for k in "NP")
    step.claims("peak after the prey", 0 < (predators - prey) % run.period < run.period / 2)
    step.answers("It spirals out to a lasting cycle.", run.outcome == "cycle")


def test_paradox_of_enrichment_3(step):
    (inner,), (outer,) = step.runs(before=True), step.runs()
    step.says("from 0.11 to 3.2", *outer.extent("N"))
    step.claims("far outside", outer["N"][0] > 1.3 * outer.extent("N")[1])
    step.answers("On the same cycle.", outer.extent("N") == pytest.approx(inner.extent("N"), 1e-2))


def test_paradox_of_enrichment_4(step):
    before, after = (step.runs(before=each)[0].extent("N")[0] for each in (True, False))
    step.says("fall to 0.11", before)
    step.says("0.00008", after)
    step.answers("Less than a thousandth as many are left.", after < before / 1000)


def test_collapsed_predator_1(step):
    perch, none = equilibria(step)[0], without_perch(step.models()[0])
    step.says("12% more", perch["B_v"] / none["B_v"] - 1)
    step.says("131 days instead of 302", *(x["roach.maturation_age"] for x in (perch, none)))
    step.says("15 times", perch["roach.adult_biomass"] / none["roach.adult_biomass"])
    step.answers(
        "The one where perch eat them.", "P" in perch.present and perch["B_v"] > none["B_v"]
    )


def test_collapsed_predator_2(step):
    (before,), (after,) = step.runs(before=True), step.runs()
    step.says("at δ = 0.03.", step.views()[0].view["run-from"][0].model["delta"])
    step.claims("a quarter of the perch", 0.7 < before["P"][-1] / before["P"][0] < 0.8)
    diagram = pspm.bifurcation_diagram(after.model, "delta", (0.02, 0.04), None, False)
    step.says("δ = 0.0329", threshold(diagram, "fold"))
    step.answers("All are lost.", after.extinct == {"P"})


def test_collapsed_predator_3(step):
    (run,) = step.runs()
    step.says("δ = 0.0268", threshold(step.diagrams(1)[0], "invasion"))
    step.claims("used to thrive", "P" in pspm.equilibrium(run.model).present)
    step.answers("No, they die out again.", run["P"][0] > 0 and run.extinct == {"P"})


def test_collapsed_predator_4(step):
    (before,), (after,) = step.runs(before=True), step.runs()
    step.claims("too high for perch to invade", before.extinct == {"P"})
    small = [without_perch(run.model)["B_v"] for run in (before, after)]
    step.says("by 10%", small[1] / small[0] - 1)
    step.answers("They take over.", after["P"][-1] > 100 * after["P"][0] > 0)


def test_overcompensation_1(step):
    before, after = equilibria(step)
    step.says("from 7.5 to 0.3", before["yield"], after["yield"])
    step.claims("near its limit", after["R"] > 0.95 * after.model["R_max"])
    (stock,) = (each for each in step.diagrams()[0].equilibria.segments if each.present)
    falls = (np.diff(stock.outputs[f"fish.{k}_biomass"]) < 0 for k in ("juvenile", "adult"))
    step.claims("both decline", all(each.all() for each in falls))
    step.answers("It almost vanishes.", ratio(step, "yield") < 0.1)


def test_overcompensation_2(step):
    step.says("2.4 times", ratio(step, "adult_biomass"))
    step.says("by 28%", 1 - ratio(step, "biomass"))
    step.answers("It more than doubles.", ratio(step, "adult_biomass") > 2)


def test_overcompensation_3(step):
    step.says("2.9 times", ratio(step, "juvenile_biomass"))
    step.claims("a little more food", 1 < ratio(step, "resource") < 1.05)
    step.answers("It rises.", ratio(step, "juvenile_biomass") > 1)


def test_overcompensation_4(step):
    step.says("by 42%", ratio(step, "juvenile_biomass") - 1)
    step.claims(
        "breed far more", ratio(step, "birth_rate") > 3 and ratio(step, "adult_biomass") < 1
    )
    step.answers("It rises.", ratio(step, "juvenile_biomass") > 1)
