"""Lessons 14 and 15: each check against a second route, and each claim of their answers."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

import pspm
from pspm.ui.teaching import catalogue
from pspm.ui.teaching.prose import mark_of
from tests.lessons.claims import peaks_apart


def fenced(blocks, mark):
    return next(each.content for each in blocks if mark_of(each) == mark)


def test_your_own_model_1(step):
    step.quotes("to 0.15")
    step.claims("is twice μ, whatever", step.results() == step.results(K=3) == pytest.approx([0.3]))


def test_your_own_model_2(step):
    step.quotes("back to 0.1")
    step.says("61% of newborns", math.exp(-0.1 * 5))
    assert step.results() == pytest.approx([0.2 * math.exp(0.1 * 5)])


def test_your_own_model_3(step):
    step.quotes("size >= 3")
    food = brentq(lambda r: 0.5 * r / 0.1 * math.exp(-0.1 * 2 / r) - 1, 0.1, 2)
    assert step.results() == pytest.approx([2 / food])


def test_your_own_model_4(step):
    assert step.results() == pytest.approx([lambertw(1).real])  # exp(−μ) / μ = 1
    first = catalogue.lesson("your-own-model").content.steps[0]
    plain = pspm.model_from_text(fenced(first.text, "model"))
    step.says("up to μ = 1", pspm.equilibrium_branch(plain, "mu", (0.5, 2)).thresholds[0].value)


def test_following_the_instructions_gives_the_files_of_the_answers():
    one, two, three, four = catalogue.lesson("your-own-model").content.steps
    text = fenced(one.text, "model").partition("[variables]")[0] + fenced(two.text, "text")
    assert text == fenced(two.questions[0].answer, "model")
    heading = "[populations.grazers]\n"
    text = text.replace(heading, heading + fenced(three.text, "text"))
    text = text.replace("age >= 5", "size >= 3")
    assert {text} == {fenced(each.questions[0].answer, "model") for each in (three, four)}


def test_practical_1(step):
    (model,) = step.models()
    step.says("2.5 mm long", model["l_j"])
    for food in step.preset.sliders[0].ends:  # von Bertalanffy growth
        final = 6 * 7e-6 * food / (1 + 7e-6 * food)
        age = math.log((final - 0.8) / (final - 2.5)) / 0.15
        assert step.results(**{"food-level": food}) == pytest.approx([age], rel=1e-4)
    assert pspm.life_course(model, step.results(1)[0]).offspring == pytest.approx(1, rel=1e-4)


def test_practical_2(step):
    ends = step.preset.varied["X_max"]
    poor, rich = (pspm.simulate(step.models()[0].replace(X_max=x)) for x in ends)
    assert rich.mean("resource") == pytest.approx(poor.mean("resource"), rel=1e-3)
    step.answers("Daphnia.", rich.mean("total") > 2 * poor.mean("total"))
    assert step.results() == pytest.approx([step.runs()[0].total[-1]], rel=1e-3)


def test_practical_3(step):
    (run,) = step.runs()
    step.claims("peak at different times", peaks_apart(run, "juveniles", "adults") > 0.15)
    life = pspm.life_course(run.model)
    births = life.survival * life.fecundity
    generation = np.trapezoid(life.age * births, life.age)
    step.claims("about one generation", run.period == pytest.approx(generation, rel=0.2))
    ends = step.preset.varied["X_max"]
    assert all(40 < step.results(X_max=x)[0] < 50 for x in ends)
    poor, rich = (step.results(1, X_max=x)[0] for x in ends)
    assert poor < run.total[run.t > 1000].max() == pytest.approx(step.results(1)[0], rel=1e-2)
    assert rich > 2 * poor


def test_practical_4(step):
    ends = step.preset.varied["X_max"]
    hopf, extinct = (np.ravel([step.results(k, X_max=x) for x in ends]) for k in (0, 1))
    step.claims("The point of extinction does", np.ptp(np.log(extinct)) > 4 * np.ptp(np.log(hopf)))
    there = step.models()[0].replace(mu=extinct[0])
    assert pspm.life_course(there, ends[0]).offspring == pytest.approx(1, rel=1e-4)
    assert extinct[1] < 0.25  # on the plot
