"""Lessons 5 to 8: every number that a step states, and that its plots bear out its answer."""

import numpy as np
from scipy.optimize import brentq

import pspm
from pspm.numerics.engines.one_resource.life import viable_resource
from pspm.ui.teaching.kinds.life import life_of
from tests.lessons.claims import WORK, crossings, swing


def edges(step):
    """The unstable region's edge at the height of the ring, before and after the switch."""
    after, before = (max(crossings(plane, "hopf", y=3e6)) for plane in step.planes())
    return before, after


def regions(step):
    views = (step.views(1, before)[0].view for before in (True, False))
    return [pspm.stability(view.model, view["plasticity-on"]).region for view in views]


def lives(step, plot=0, before=False):
    return [life_of(each.view, WORK) for each in step.views(plot, before)]


def test_plasticity_1(step):
    after, before = lives(step)
    step.says("about 1.05×10⁵", pspm.equilibrium(before.model).resource, within=1e3)
    step.says("25 days", before.maturation_age)
    step.says("5% to the food", after.resource / before.resource - 1)
    step.says("19 days", after.maturation_age)
    step.says("only 3%", after.size[-1] / before.size[-1] - 1)
    step.answers("By about a quarter.", 0.72 < after.maturation_age / before.maturation_age < 0.78)


def test_plasticity_2(step):
    step.says("μ = 0.049 to 0.079", *edges(step))
    step.answers("It grows.", regions(step) == ["III", "II"])


def test_plasticity_3(step):
    before, after = edges(step)
    step.says("μ = 0.079 to 0.075", before, after)
    step.answers("It shrinks a little.", 0.9 * before < after < before)
    step.claims("hardly grow", pspm.life_course(step.models()[0]).size[-1] < 1.03 * 2.5)


def test_plasticity_4(step):
    before, after = edges(step)
    step.says("μ = 0.015", after)
    step.claims("stable again", regions(step) == ["II", "III"])
    step.answers("Most of it goes.", after < before / 4)


def test_two_futures_1(step):
    cohort, near = step.runs()
    step.claims("swings die away", near.outcome == "steady")
    step.answers("In a lasting cycle.", cohort.outcome == "cycle")
    step.says("30 days", cohort.period)


def test_two_futures_2(step):
    diagram = step.diagrams(1)[0]
    (hopf,) = diagram.equilibria.hopf_points
    up = diagram.sweep.up
    last = up.values[np.isfinite(up.periods)].max()
    step.says("μ = 0.049", hopf.value)
    step.says("until nearly μ = 0.057", last, within=6e-4)
    step.answers("Well beyond the Hopf point.", last > 1.1 * hopf.value)
    step.claims("the yellow bar", diagram.sweep.hysteresis[-1][1] == last)


def test_two_futures_3(step):
    branch = max(step.diagrams(1)[0].cycles, key=lambda each: each.values.max())
    fold = max(branch.folds, key=lambda point: point.value)
    step.says("fold at μ = 0.057", fold.value)
    ridge = ~branch.stable & (branch.values > 0.053)
    widths = np.ptp(branch.extents("total"), axis=1)[ridge][np.argsort(branch.values[ridge])]
    widens = len(widths) > 2 and widths[-1] > 1.2 * widths[0]
    step.answers("It widens until it meets the stable cycle.", widens)


def test_two_futures_4(step):
    wide, narrow = step.runs()
    step.claims("equilibrium is unstable", pspm.stability(wide.model).region == "II")
    step.says("21 days", narrow.period)
    step.says("40 days, and is about 4 times", wide.period, swing(wide) / swing(narrow))
    step.answers("On a wider and slower cycle.", wide.period > narrow.period)


def test_stages_or_sizes_1(step):
    size, stage = step.runs(1)
    for run in (size, stage):
        step.says("0.139", pspm.equilibrium(run.model).adult_biomass)
    assert size.outcome == stage.outcome == "steady"
    smooth = np.all(np.diff(stage.adult_biomass[stage.t > 5]) < 1e-8)
    met = abs(size.adult_biomass[-1] - stage.adult_biomass[-1]) < 2e-3
    step.answers("It goes smoothly to the same level.", smooth and met)


def test_stages_or_sizes_2(step):
    size, stage = step.runs(1)
    step.says("period of 12.3", size.period)
    same = np.allclose(size.extent("resource"), stage.extent("resource"), atol=5e-3)
    step.answers("Exactly.", same and abs(size.period / stage.period - 1) < 1e-3)
    step.says("2.7 times", stage.extent("adult_biomass")[1] / size.extent("adult_biomass")[1])


def test_stages_or_sizes_3(step):
    step.says("At q = 1", step.models(before=True)[0]["q"])
    step.claims(
        "both models come to rest", {run.outcome for run in step.runs(before=True)} == {"steady"}
    )
    size, stage = step.runs()
    step.answers("Only the size model.", (size.outcome, stage.outcome) == ("cycle", "steady"))


def test_stages_or_sizes_4(step):
    size, ten = step.runs()
    forty = pspm.simulate(ten.model.replace(juvenile_stages=40), 300, pspm.Start.of_model())
    shares = [swing(run, "adult_biomass") / swing(size, "adult_biomass") for run in (ten, forty)]
    step.says("34% of the true swing. Even 40 stages give only 72%", shares[0], 40, shares[1])
    step.answers("It cycles, but less widely than the size model.", ten.outcome == "cycle")


def test_energy_budget_1(step):
    net, kappa = lives(step)
    step.claims("half of the intake", kappa.model["kappa"] == 0.5)
    step.says("0.9 days, against 2.2 days", net.maturation_age, kappa.maturation_age)
    first = net.maturation_age < kappa.maturation_age
    step.answers("The one with the net-production budget.", first)


def test_energy_budget_2(step):
    net, kappa = lives(step, 1)
    step.says("2.4×10⁵", net.resource)
    step.says("3.9×10⁵", kappa.resource)
    step.answers("Much more.", kappa.resource > 1.5 * net.resource)


def test_energy_budget_3(step):
    step.claims("both populations have", all(r.outcome == "steady" for r in step.runs(before=True)))
    net, kappa = step.runs()
    fates = net.outcome == "cycle" and kappa.outcome == "steady"
    step.answers("Only the one with the net-production budget.", fates)
    hopf = [crossings(plane, "hopf", x=net.model["mu_b"])[0] for plane in step.planes(1)]
    step.says("6.2×10⁵, and that of the kappa rule at 9.7×10⁵", *hopf)


def test_energy_budget_4(step):
    def lead(rate):
        net, kappa = (viable_resource(model.replace(mu_b=rate)) for model in step.models())
        return kappa - net

    step.answers("The kappa-rule one.", lead(0.15) > 0 > lead(0.06))
    step.says("μ_b = 0.09", brentq(lead, 0.06, 0.15, xtol=1e-4))
    net, kappa = lives(step)
    step.claims("keeps laying eggs", kappa.fecundity[-1] > 3 * net.fecundity[-1])
