"""Lesson 12: every number that a step states, and that its plots bear out its answer."""

import math

import numpy as np
import pytest

import pspm
from tests.lessons.claims import swing


def doublings(branches):
    return sorted(x.value for each in branches for x in each.special if x.kind == "period-doubling")


def test_rhythm_to_chaos_1(step):
    (weak,), (strong,) = step.runs(before=True), step.runs()
    step.claims("about three times as widely", round(swing(strong, "y") / swing(weak, "y")) == 3)
    leading = (pspm.seasonal_orbit(run.model).multipliers[0].real for run in (weak, strong))
    step.says("from −0.62 to −0.86", *leading)
    step.answers("It swings wider, and still repeats every year.", round(strong.period, 3) == 1)


def test_rhythm_to_chaos_2(step):
    (run,) = step.runs()
    step.quotes("on its way to −1")
    step.says("has passed −1", max(pspm.seasonal_orbit(run.model).multipliers[0].real, -1))
    step.says("0.393", *doublings(pspm.cycle_branches(run.model, "epsilon", (0.3, 0.5), [])))
    step.answers("It settles on a cycle of two years.", round(run.period, 3) == 2)


def test_rhythm_to_chaos_3(step):
    (run,), (diagram,) = step.runs(), step.diagrams(1)
    found = doublings(diagram.cycles)
    step.says("at 0.393, and the second is at 0.665", *found[:2])
    step.says(
        "4 years doubles at 0.709, and that of 8 years at 0.718", run.period, found[2], 8, found[3]
    )
    gaps = np.diff(found)
    step.claims("about a fifth", gaps[1:] / gaps[:-1] == pytest.approx(0.2, abs=0.04))
    step.says("over by 0.72", found[3] + gaps[-1] / 3.67)
    step.answers("Much sooner.", gaps[1] < gaps[0] / 4)


def test_rhythm_to_chaos_4(step):
    def parting(one, other):
        return one.t[np.abs(one["y"] - np.interp(one.t, other.t, other["y"])) > 0.05]

    runs = step.runs()
    step.claims("cannot be told apart", not len(parting(*step.runs(before=True))))
    rate = pspm.lyapunov_exponent(runs[0].model).value
    step.says("every 1.6 years", math.log(2) / rate, within=0.1)
    step.says("0.44 a year", rate, within=0.025)
    step.says("only 16 years", math.log(1000) / rate, within=1)
    step.answers("For ten or twenty years.", 9 < parting(*runs)[0] < 22)


def test_rhythm_to_chaos_5(step):
    (run,) = step.runs()
    branch = pspm.cycle_branches(run.model, "mu", (0.15, 0.2), [])[0]
    (torus,) = branch.special
    step.says("= 0.18", torus.value)
    step.says("about 7 years", math.tau / abs(np.angle(branch.cycles[torus.index].multipliers[0])))
    born = np.interp(np.arange(50, 79) + 0.5, run.t, run["birth_rate"])
    step.answers("A few dominate, with weak ones between.", born.max() > 20 * born.min())
