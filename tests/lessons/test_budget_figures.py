"""The captions of the 2008 figures and of Zhang et al.'s, against what the figures compute."""

import numpy as np
from scipy.optimize import brentq

import pspm
from pspm.numerics.engines.one_resource.life import viable_resource
from pspm.ui.teaching.kinds.life import life_of
from tests.lessons.claims import WORK, crossings, last_cycle, peaks_apart, swing

# A cycle whose resource peaks above this is the large one.
LARGE = 0.85


def peak(found, name):
    return found.extent(name)[1]


def same_course(one, other, name):
    return np.allclose(np.interp(one.t, other.t, other.series[name]), one.series[name], atol=0.01)


def same_cycle(one, other, name, share):
    return np.allclose(one.extent(name), other.extent(name), atol=share * peak(one, name))


def hopf_values(diagram):
    return [point.value for point in diagram.equilibria.hopf_points]


def where(diagram, chosen):
    """The values of the sweep at which some leg's attractor is of the chosen kind."""
    pairs = (
        pair for leg in diagram.sweep.legs for pair in zip(leg.values, leg.points, strict=True)
    )
    return np.unique([round(value, 9) for value, point in pairs if chosen(point)])


def is_large(point):
    return bool(point.period) and swing(point, "resource") > LARGE


def is_small(point):
    return 0 < (point.period or 0) < 10 and not is_large(point)


def test_deroos_2008_1(caption):
    size, stage = caption.runs()
    alike = all(same_course(size, stage, name) for name in ("resource", "biomass"))
    caption.claims("are the same in both", alike)
    caption.claims("almost at once", np.interp(0.25, stage.t, stage.adult_biomass) > 0.2)
    # The plot's longer step rounds this corner off.
    fine = pspm.simulate(size.model, 35, pspm.Start.of_model(), step=0.005)
    for run, within in ((size, 1.0), (fine, 0.0)):
        first = run.t[np.argmax(np.diff(run.adult_biomass) > 0)]
        caption.says("at time 32.4", first, within=within)
    levels = [pspm.equilibrium(run.model).adult_biomass for run in (size, stage)]
    caption.claims("the same equilibrium", np.isclose(*levels))
    caption.quotes("The text says 15")


def test_deroos_2008_2(caption):
    size, stage = caption.diagrams()
    own = [each.stability for each in stage.equilibria.stretches if each.consumers]
    caption.claims("stable wherever consumers persist", own == ["stable"])
    sliver, low, high = hopf_values(size)
    caption.says("from 0.907 to 1.708", low, high)
    caption.says("below q = 0.305", sliver)
    cycle, at_rest = size.sweep.up.nearest(0.5), stage.sweep.up.nearest(0.5)
    caption.claims("wide cohort cycles", cycle.period and swing(cycle, "adult_biomass") > 0.5)
    means = [each.mean("juvenile_biomass") for each in (cycle, at_rest)]
    caption.claims("means are far from the equilibrium", means[0] > 2 * means[1])
    beyond = size.sweep.up.nearest(1.9)
    caption.claims("swings are slight", swing(beyond, "biomass") < 0.05 * beyond.mean("biomass"))
    caption.claims("marks them as unsettled", beyond.outcome == "unsettled")
    caption.quotes("about 0.9 to 1.6")


def test_deroos_2008_3(caption):
    size, stage = caption.diagrams()
    for diagram in (size, stage):
        caption.says("R_max = 1.564", *hopf_values(diagram))
    for value in (2.0, 3.0, 2.5):
        sized, staged = (each.sweep.up.nearest(value) for each in (size, stage))
        alike = all(same_cycle(sized, staged, name, 0.04) for name in ("resource", "biomass"))
        caption.claims("the same prey-escape cycles", sized.period and alike)
        fewer = peak(staged, "juvenile_biomass") < peak(sized, "juvenile_biomass")
        caption.claims("fewer juveniles", fewer)
    ratio = peak(staged, "adult_biomass") / peak(sized, "adult_biomass")
    caption.says("a factor of 2.7 at R_max = 2.5", ratio, value, within=0.1)


def test_deroos_2008_4(caption):
    size, stage = caption.runs()
    for run in (size, stage):
        caption.says("a period of 12.3", run.period)
    alike = all(same_cycle(size, stage, name, 0.005) for name in ("resource", "biomass"))
    caption.claims("agree on the resource and on total biomass", alike)
    caption.claims("together", peaks_apart(size, "juvenile_biomass", "adult_biomass") < 0.05)
    caption.says("63%", peak(stage, "juvenile_biomass") / peak(size, "juvenile_biomass"))
    caption.says("2.7 times", peak(stage, "adult_biomass") / peak(size, "adult_biomass"))


def test_deroos_2008_5(caption):
    size, stage = caption.diagrams()
    for diagram in (size, stage):
        large, small = where(diagram, is_large), where(diagram, is_small)
        caption.claims("each model has both", 2.0 in large and 2.0 in small)
        caption.says("sets in near R_max = 1.8", large.min(), within=0.11)
    caption.claims("to the end of the range", where(stage, is_small).max() == stage.axis.high)
    caption.says("lost near R_max = 2.4", where(size, is_small).max(), within=0.11)
    caption.says("0.847 for the stage model", *hopf_values(stage))
    caption.says("slow cycle above 0.290", *hopf_values(size))

    def fast_root(richness):
        roots = pspm.stability(size.model.replace(R_max=richness)).roots
        return roots[abs(roots.imag - 0.85) < 0.1].real.max()

    caption.says("1.251 for the size model", brentq(fast_root, 1.24, 1.27, xtol=1e-4))
    caption.quotes("from R_max = 0.9")


def test_deroos_2008_6(caption):
    size, stage = caption.runs()
    caption.says("7.53 in the size model, and 7.41", size.period, stage.period)
    caption.claims("far shorter", pspm.equilibrium(size.model).maturation_age > 4 * size.period)
    for name in ("juvenile_biomass", "adult_biomass"):
        caption.claims("present throughout", size.extent(name)[0] > peak(size, name) / 4)
    caption.claims("more adults", stage.extent("adult_biomass")[0] > peak(size, "adult_biomass"))
    far = [pspm.simulate(run.model, 400, pspm.Start.of_model()) for run in (size, stage)]
    caption.claims("reach the large cycle", all(map(is_large, far)))


def test_deroos_2008_7(caption):
    size, stage = caption.diagrams()
    caption.says("up to R_max = 1.24", *hopf_values(stage))
    caption.says("Above about 2.6", where(stage, is_large).min(), within=0.11)
    caption.claims("coexists with it", set(where(stage, is_large)) <= set(where(stage, is_small)))
    caption.says("from R_max = 0.68", *hopf_values(size))
    # Near 1.7, rounding decides between irregularity and a window of cycles of period 36 or more.
    restless = where(
        size, lambda point: point.outcome in ("irregular", "unsettled") or (point.period or 0) > 33
    )
    caption.says("about 1.45 and 1.8", restless[restless > 1].min(), restless.max(), within=0.11)
    beyond = np.round(size.sweep.up.values[size.sweep.up.values > 1.95], 9)
    caption.claims("give way to the large cycle", set(beyond) <= set(where(size, is_large)))
    caption.claims("no small cycle", not len(where(size, is_small)))


def test_deroos_2008_8(caption):
    (run,) = caption.runs()
    caption.says("a period of 15.3", run.period)
    stage = pspm.model("stage-biomass", resource="logistic", q=0.5, R_max=1.2)
    caption.claims("stage model is stable", pspm.stability(stage).region == "III")
    level = run.model.constant(caption.kind().levels["Adults starve below"])
    fed = last_cycle(run, run.resource) > level
    caption.claims("Once in each cycle", np.sum(fed & ~np.roll(fed, 1)) == 1)
    breeding = last_cycle(run, run.birth_rate) > 0.01 * peak(run, "birth_rate")
    caption.claims("and they breed", np.mean(fed != breeding) < 0.05)
    low, high = run.extent("adult_biomass")
    caption.claims("starves most of the adults", low < high / 10)


def test_zhang_1(caption):
    net, kappa = (life_of(each.view, WORK) for each in caption.views())
    caption.says("0.61 days, against 0.89", net.maturation_age, kappa.maturation_age)
    masses = np.linspace(net.model["m_0"], net.model["m_a"], 9)
    rates = [np.interp(masses, life.size, life.growth) for life in (net, kappa)]
    caption.claims("grows faster", np.all(rates[0] > rates[1]))
    adult = [np.interp(0.01, life.size, life.growth) for life in (net, kappa)]
    caption.claims("Adults grow faster", adult[1] > adult[0])
    jumps = [np.diff(life.fecundity)[np.diff(life.age) == 0].max() for life in (net, kappa)]
    caption.claims("jump at maturation", jumps[0] < 1e-6 * jumps[1])
    caption.claims("the same final mass", np.isclose(net.size[-1], kappa.size[-1], rtol=0.02))


def test_zhang_2(caption):
    (plane,) = caption.planes()
    caption.says("K = 2.43×10⁵", *crossings(plane, "existence", x=0.4))
    caption.says("6.16×10⁵", *crossings(plane, "hopf", x=0.4))
    limits = [crossings(plane, "hopf", x=rate)[0] for rate in np.linspace(0.06, 0.5, 12)]
    caption.claims("More deaths stabilise", np.all(np.diff(limits) > 0))
    regions = [plane.region_at(x, y) for x, y, _ in caption.kind().stars]
    caption.claims("one on each side", regions == ["III", "II"])
    warned = [bool(pspm.stability(plane.model.replace(mu_b=mu)).notes) for mu in (0.052, 0.065)]
    caption.says("Below about μ_b = 0.06", 0.06 if warned == [True, False] else np.nan)


def test_zhang_3(caption):
    net, kappa = caption.planes()
    regions = [[each.region_at(x, y) for each in (net, kappa)] for x, y, _ in caption.kind().stars]
    caption.claims("At B only the kappa", regions == [["III", "III"], ["II", "III"], ["II", "II"]])

    def lead(rate):
        foods = [viable_resource(plane.model.replace(mu_b=rate)) for plane in (net, kappa)]
        return foods[0] - foods[1]

    def unstable_sooner(rate):
        return crossings(net, "hopf", x=rate)[0] - crossings(kappa, "hopf", x=rate)[0]

    caption.claims("on less food, and also", lead(0.4) < 0 and unstable_sooner(0.4) < 0)
    caption.says("above μ_b = 0.090", brentq(lead, 0.06, 0.2, xtol=1e-5))
    caption.says("sooner above 0.047", brentq(unstable_sooner, 0.035, 0.2))


def test_zhang_4(caption):
    at_a, kappa_b, at_b, kappa_c = (caption.runs(k)[0] for k in range(4))
    for run in (at_a, kappa_b):
        found = pspm.stability(run.model)
        caption.claims("fade slowly", found.region == "III" and found.roots[0].real > -0.02)
    caption.says("27.5 days for net production and 36.1 days", at_b.period, kappa_c.period)
    lines = at_b.model.description.text.splitlines()
    text = "\n".join(line for line in lines if not line.startswith("survives"))
    hardy = pspm.models.read_model(text, "hardy").replace(**at_b.model.values)
    caption.says("33.7 days", pspm.simulate(hardy, 400, pspm.Start.of_model()).period)


def test_zhang_5(caption):
    planes = caption.planes()
    net, low, middle, high = (crossings(plane, "hopf", x=0.3)[0] for plane in planes)
    caption.says("μ_b = 0.3, net production cycles first, from K = 4.4×10⁵", 0.3, net)
    caption.says("5.9×10⁵", high)
    caption.says("6.3×10⁵ for κ = 0.5", middle, planes[2].model["kappa"])
    caption.says("1.2×10⁶", low)
    # A curve that has left the top of the map lies above all the others.
    kappas = [min(crossings(plane, "hopf", x=0.05), default=np.inf) for plane in planes[1:]]
    caption.says("0.05 the order of the three", 0.05 if kappas == sorted(kappas) else np.nan)

    def lead(rate):
        first, *others = (min(crossings(plane, "hopf", x=rate), default=np.inf) for plane in planes)
        return first - min(others)

    caption.says("above μ_b = 0.073", brentq(lead, 0.05, 0.3))
