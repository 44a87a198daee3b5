"""Lessons 1 to 4: every number that a step states, and that its plots bear out its answer."""

import math

import numpy as np

import pspm
from pspm.numerics.analyses.demonstrations import boxcars, leslie
from pspm.ui.teaching.kinds.life import life_of
from tests.lessons.claims import WORK, adult_share, peaks_apart


def lives(step, plot=0):
    """The life before the prediction, and after it."""
    return [life_of(step.views(plot, before)[0].view, WORK) for before in (True, False)]


def roots(step):
    return [pspm.stability(step.models(1, before)[0]).roots[0] for before in (True, False)]


def test_one_animal_1(step):
    rings = [step.kind().marks(step.views(0, before)[0].view)["rings"] for before in (True, False)]
    before, after = (ring["x"] for (ring,) in rings)
    step.says("2.47 mm to 3.50 mm", before, after)
    step.answers("It rises, but less than doubles.", before < after < 2 * before)
    # The preset writes the budget out anew, so it must agree with the model's own growth.
    life = lives(step)[1]
    income, upkeep = (curve.points(life.model.environment(2e5)) for curve in step.kind().curves)
    gain = np.interp(life.size, income[0], income[1] - upkeep[1])
    assert np.allclose(gain, 27 * life.size**2 * life.growth, atol=0.01)


def test_one_animal_2(step):
    before, after = lives(step)
    step.says("2.5 mm long", before.model["l_j"])
    step.says("6.6 days", before.maturation_age)
    step.says("2.47 mm", after.size[-1])
    step.claims("It survives", after.age[-1] == after.model.max_age)
    step.answers("Never.", after.maturation_age == math.inf)


def test_one_animal_3(step):
    before, after = lives(step)
    step.says("5.5% of the animals", 1 - np.interp(1, before.age, before.survival), within=0.002)
    step.says("comes to 7.5", before.offspring)
    step.says("40% of the food", 1 - after.resource / before.resource)
    step.says("by 65%, to 2.6", 1 - after.offspring / before.offspring, after.offspring)
    step.claims("also mature later", after.maturation_age > before.maturation_age)
    step.answers("Much more than that.", after.offspring < before.offspring / 2)


def test_one_animal_4(step):
    before, after = lives(step)
    step.says("1.04×10⁵", before.resource)
    step.says("1.75×10⁵", after.resource)
    step.answers("They become more abundant.", after.resource > before.resource)


def test_one_animal_5(step):
    (grazed,) = (each for each in step.diagrams()[0].equilibria.stretches if each.consumers)
    for level in grazed["resource"]:
        step.says("1.75×10⁵", level)
    step.answers("The Daphnia only.", np.all(np.diff(grazed["total"]) >= 0))


def test_boxcar_train_1(step):
    matrix = leslie.classes(lives(step)[0], 5)
    shares = matrix.project(2 * len(matrix.ages))
    settled = np.allclose(shares[-1], shares[-2], atol=1e-3) and shares[-1].argmax() == 0
    step.answers("It settles to a fixed shape, with the youngest class the largest.", settled)
    step.says("0.040 per day", matrix.growth_rate)


def test_boxcar_train_2(step):
    life = lives(step)[0]
    wide, narrow = (leslie.classes(life, width).growth_rate for width in (5, 0.5))
    limit = leslie.growth_rate(life)
    step.says("from 0.040 to 0.036 per day. The limit, 0.035", wide, narrow, limit)
    step.answers("It changes a little, and nears a limit.", abs(narrow - limit) < abs(wide - limit))


def test_boxcar_train_3(step):
    film = WORK(boxcars.film, step.models()[0], "quick", width=4.0)
    gaps = np.abs(np.diff(film.sizes[:, :12])).mean(axis=0)
    step.answers("Closer together as they get older.", np.all(np.diff(gaps[1:]) < 0))
    step.claims("evenly spaced in age", abs(np.diff(film.ages[:, 1:12]) - 4).max() < 1.5)
    waiting = (film.sizes < 2.5) & (film.sizes > 2.3)
    step.claims("several cohorts wait", waiting.sum(axis=1).max() >= 4)


def test_boxcar_train_4(step):
    model = step.models()[0]
    found = WORK(boxcars.convergence, model, "quick")
    widest, wide, narrow = (found.of(boxcars.settled_run(model, width)) for width in (8, 2, 1))
    step.says("off by 6%", wide)
    step.says("falls to 1.4%", narrow)
    step.answers("About a quarter.", 3.3 < wide / narrow < 5)
    step.claims("badly wrong", widest > 0.5)


def test_bifurcation_diagram_1(step):
    step.says("need 3.7×10⁵", pspm.equilibrium(step.models(0, before=True)[0]).resource)
    step.says("at 3.7×10⁵", step.diagrams(1)[0].equilibria.thresholds[0].value)
    step.claims("comes to rest", step.runs(before=True)[0].outcome == "steady")
    step.answers("They die out.", step.runs()[0].outcome == "extinct")


def test_bifurcation_diagram_2(step):
    before, after = roots(step)
    step.says("12 days to halve", math.log(2) / -before.real)
    step.says("130 days", math.log(2) / -after.real, within=5)
    late = [np.ptp(step.runs(0, b)[0].resource[-500:]) for b in (True, False)]
    step.answers("They fade more slowly.", before.real < after.real < 0 and late[1] > 10 * late[0])


def test_bifurcation_diagram_3(step):
    (run,), (before, after) = step.runs(), roots(step)
    step.says("9.27×10⁵", pspm.hopf_points(run.model, "X_max", (5e5, 2e6))[0].value)
    step.answers("They level off in a regular cycle.", before.real < 0 < after.real and run.period)
    step.says("35 days. The roots said 32 days", run.period, 2 * math.pi / after.imag)


def test_bifurcation_diagram_4(step):
    diagram = step.diagrams(1)[0]
    down = diagram.sweep.down
    beyond = down.values > diagram.equilibria.hopf_points[0].value
    widths = (down.maximum("resource") - down.minimum("resource"))[beyond][::-1]
    gradual = widths[0] < widths[-1] / 4 and np.all(np.diff(widths) > 0)
    step.answers("Tiny at first, and wider further on.", gradual)
    step.claims("supercritical", not np.isfinite(down.periods[~beyond]).any())


def test_bifurcation_diagram_5(step):
    (plane,) = step.planes()
    step.claims("inside Region II", step.runs(1, before=True)[0].outcome == "cycle")
    step.answers("It comes to rest.", step.runs(1)[0].outcome == "steady")
    regions = [plane.region_at(rate, 1e6) for rate in (0.25, 0.3, 0.39)]
    step.claims("all three regions", regions == ["II", "III", "I"])


def test_who_pursues_whom_1(step):
    (run,) = step.runs(1)
    step.says("12 days after the algae", run.lag.at_maxima * run.period)
    step.says("35 days", run.period)
    step.answers("Well after the algae.", 0.2 < run.lag.at_maxima < 0.5)


def test_who_pursues_whom_2(step):
    after, before = step.runs()
    step.says("1.8×10⁵", before.extent("resource")[0])
    step.says("2.4×10⁴", after.extent("resource")[0], within=600)
    step.answers("It falls a long way.", after.extent("resource")[0] < 5e4)
    step.claims("more deeply too", after.extent("total")[0] < before.extent("total")[0] / 2)


def test_who_pursues_whom_3(step):
    after, before = step.runs()
    step.answers("It disappears.", before.period and after.outcome == "steady")
    step.claims("no enrichment", not len(pspm.hopf_points(after.model, "X_max", (5e5, 1e7))))


def test_who_pursues_whom_4(step):
    lag = step.runs()[0].lag
    step.says("by 4%", lag.resource_amplitude)
    step.says("by 15%", lag.consumer_amplitude)
    step.answers("Several times as much.", lag.consumer_amplitude > 3 * lag.resource_amplitude)


def test_who_pursues_whom_5(step):
    (chase,), (cohort,) = step.runs(0), step.runs(1)
    step.says("30% to 36%", *adult_share(chase))
    step.says("12% to 33%", *adult_share(cohort))
    step.claims("nearly the same period", abs(cohort.period / chase.period - 1) < 0.1)
    apart = [peaks_apart(run, "juveniles", "adults") for run in (chase, cohort)]
    step.answers("They peak at different times.", apart[0] < 0.06 and apart[1] > 0.15)
