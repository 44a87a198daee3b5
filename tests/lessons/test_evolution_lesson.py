"""Lesson 13: every number that a step states, and that its plots bear out its answer."""

import numpy as np

import pspm

SPAN = (0.05, 0.95)


def test_generalist_or_specialists_1(step):
    first, second = (pspm.invasion(step.models(0, x)[0], {"theta": 0.5}) for x in (True, False))
    step.says("leaves 1.64 offspring, and among the second 0.98", first.offspring, second.offspring)
    left = [each.resident.environment["X"] for each in (first, second)]
    step.claims("the second graze it down", left[1] < 0.7 * left[0])
    step.answers("It dies out.", second.fitness < 0 < first.fitness)


def test_generalist_or_specialists_2(step):
    (model,) = step.models()
    plot = pspm.invasibility(model, "theta", SPAN)
    (found,) = plot.strategies
    ends = [pspm.evolve(model.replace(theta=x), "theta").values["theta"] for x in SPAN]
    step.quotes("At 1:")
    step.quotes("Between 0.5 and 1.")
    step.says("At 0.64, from either side", max(ends), within=0)
    there = pspm.equilibrium(model.replace(theta=found.value))
    fitness = [pspm.invasion(there.model, {"theta": x}).fitness for x in np.linspace(*SPAN, 7)]
    step.claims("no mutant can invade", max(fitness) < 0 and found.kind == "css")
    step.answers("Between 0.5 and 1.", np.ptp([*ends, found.value]) < 1e-5)


def test_generalist_or_specialists_3(step):
    (model,) = step.models()
    (found,) = pspm.singular_strategies(model, "theta", SPAN)
    step.quotes("Below 1")
    step.quotes("Above 1")
    step.says("at 0.66", pspm.evolve(model, "theta").values["theta"])
    pair = pspm.invasion(model.replace(theta=found.value - 0.03), {"theta": found.value + 0.03})
    step.claims("can coexist", pair.fitness > 0 < pair.reverse)
    step.answers("It leads to a generalist, which then splits in two.", found.kind == "branching")


def test_generalist_or_specialists_4(step):
    (model,) = step.models()
    (found,), (hopf, *_) = (
        each(model, "q", (0.5, 1.1)) for each in (pspm.singular_strategies, pspm.hopf_points)
    )
    step.says("q = 0.94", found.value)
    step.says("Above q = 1.04", hopf.value)
    step.claims("population cycles", pspm.simulate(model.replace(q=1.05), 2e4).outcome == "cycle")
    others = [pspm.equilibrium(model.replace(q=q)).resource for q in np.linspace(0.5, 1.2, 15)]
    step.answers(
        "The one that can live on the least food.", found.equilibrium.resource < min(others)
    )
