"""A second route to equilibria and roots, which shares only the parsed formulas with the engine.

SciPy follows one animal through life. The characteristic function comes from nudging that animal's
food and taking differences, so it uses no derivative and no rule for jumps between stages.
"""

import cmath
import math
import operator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import pspm
from pspm.models import tree

FILES = Path(__file__).parent / "files"
TOLERANCE = 1e-11
NOBODY_LEFT = 32.0  # e-foldings of survival
NUDGE = 2e-5

_PLAIN = {"div": operator.truediv, "min": min, "max": max}
_PLAIN |= {name: getattr(operator, name) for name in ("add", "sub", "mul", "pow", "neg", "abs")}
_PLAIN |= {"exp": lambda power: math.exp(min(power, 700))}  # Python raises where C overflows
_PLAIN |= {name: getattr(math, name) for name in ("log", "sqrt", "sin", "cos", "tanh")}


def load(name, **values):
    return pspm.model(FILES / f"{name}.toml", **values)


def function(node, model):
    """A formula as a Python function of (size, age, resource)."""
    if node in (variables := (tree.SIZE, tree.AGE, tree.RESOURCE)):
        return operator.itemgetter(variables.index(node))
    if not tree.depends(node, *variables):
        value = model.constant(node)
        return lambda state: value
    apply, (first, *rest) = _PLAIN[node.op], [function(arg, model) for arg in node.args]
    if not rest:
        return lambda state: apply(first(state))
    return lambda state: apply(first(state), rest[0](state))


class Life(NamedTuple):
    """Lifetime integrals of survival, each discounted by exp(−λ age)."""

    offspring: complex
    eaten: complex
    juvenile_time: complex
    adult_time: complex
    mass: complex
    maturation_age: float


def live(model, food, discount=0.0):
    """One life, with `food(age)` to eat."""
    ends = (*model.boundaries, math.inf)
    age, size, hazard, totals, matured = 0.0, model.birth_size, 0.0, [], math.inf
    for index, stage in enumerate(model.rates.stages):
        if index == model.adult_stage:
            matured = age
        growth, mortality, fecundity, ingestion, margin, mass = (
            function(each or tree.ONE, model) for each in stage
        )
        counted = (fecundity, ingestion, lambda state: 1.0, mass)

        def change(age, y, growth=growth, mortality=mortality, counted=counted):
            state = (max(y[0].real, 0.0), age, food(age))
            weight = cmath.exp(-y[1] - discount * age)
            return [growth(state), mortality(state), *(weight * rate(state) for rate in counted)]

        events = [
            lambda age, y, end=ends[index]: min(end - y[0].real, 1.0),
            lambda age, y, margin=margin: margin((y[0].real, age, food(age))),
            lambda age, y: NOBODY_LEFT - y[1].real,
        ]
        for event in events:
            event.terminal = True
        start = np.array([size, hazard, 0, 0, 0, 0], dtype=complex)
        if events[1](age, start) <= 0:
            break
        span = (age, min(model.max_age, 1e9))
        path = solve_ivp(
            change, span, start, "DOP853", events=events, rtol=TOLERANCE, atol=1e-3 * TOLERANCE
        )
        totals.append(path.y[2:, -1])
        if not len(path.t_events[0]):
            break
        age, size, hazard = path.t[-1], ends[index], path.y[1, -1].real
    totals = np.array(totals).reshape(-1, 4)
    times = (part[:, 2].sum() for part in np.split(totals, [model.adult_stage]))
    return Life(totals[:, 0].sum(), totals[:, 1].sum(), *times, totals[:, 3].sum(), matured)


def equilibrium(model, low, high):
    """The equilibrium whose resource lies between two levels, by the names of the engine's."""

    def surplus(resource):
        return live(model, lambda age: resource).offspring.real - 1

    resource = brentq(surplus, low, high, xtol=1e-12 * high)
    life = live(model, lambda age: resource)
    births = function(model.supply, model)((0, 0, resource)) / life.eaten.real
    return {
        "resource": resource,
        "birth_rate": births,
        "juveniles": births * life.juvenile_time.real,
        "adults": births * life.adult_time.real,
        "biomass": births * life.mass.real,
        "maturation_age": life.maturation_age,
    }


def characteristic(model, resource, births, root):
    """The function whose zeros are the characteristic roots."""

    def response(part):
        def nudged(by):
            def food(age):
                return resource * (1 + by * getattr(cmath.exp(root * age), part))

            return np.array(live(model, food, root)[:2])

        return (nudged(NUDGE) - nudged(-NUDGE)) / (2 * NUDGE * resource)

    offspring, eaten = live(model, lambda age: resource, root)[:2]
    more_offspring, more_eaten = response("real") + 1j * response("imag")
    supply = function(model.supply, model)
    above, below = (supply((0, 0, resource * (1 + by))) for by in (NUDGE, -NUDGE))
    slope = (above - below) / (2 * NUDGE * resource)
    return (1 - offspring) * (root - slope + births * more_eaten) + births * more_offspring * eaten


def nearest_root(model, resource, births, guess):
    """One secant step from a guess, which gives the true root if the guess is close."""
    beside = guess * 1.01
    here, there = (characteristic(model, resource, births, at) for at in (guess, beside))
    return guess - here * (beside - guess) / (there - here)
