"""Ways of life, each written twice: as part of a file of format 2, and as linear ODEs.

A species feels one number, its stress s, and just replaces itself at s = 1. Stress raises its death
rate, lowers its fecundity or slows its growth, so it increases exactly where s < 1. Others feel its
abundance, a weighted sum over its members. In the ODEs y' = M(s) y, y holds moments of the states,
or the Legendre coefficients of the density between two jumps (upwind discontinuous Galerkin).
"""

import functools
import itertools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from tests.generated.families import pick

#: In these, # stands for the species' number.
DEATH, BIRTH = "mu# * (1 - m# + m# * s#)", "b# / (1 - f# + f# * s#)"
PACE = "g# / (1 - k# + k# * s#)"
#: By growth rate, the size as a function of the time that it takes at a pace of 1.
CURVES = {"1": lambda u: 1 + u, "x#": np.exp, "(3 - x#)": lambda u: 3 - 2 * np.exp(-u)}


class Flows(NamedTuple):
    """y' = (changes + newborn ⊗ births) y. The last two give the abundance and the head count."""

    changes: np.ndarray
    newborn: np.ndarray
    births: np.ndarray
    weights: np.ndarray
    heads: np.ndarray

    @property
    def matrix(self):
        return self.changes + np.outer(self.newborn, self.births)

    @property
    def lifetime(self):
        return np.linalg.solve(-self.changes, self.newborn)


class Life(NamedTuple):
    """A species. `flows` takes the stress and the degree of the polynomials."""

    name: str
    values: dict[str, float]
    flows: Callable[[complex, int], Flows]
    variables: dict[str, dict]
    population: dict | None
    death: Callable[[float], float]


def _rates(v, s):
    return (
        v["mu"] * (1 - v["m"] + v["m"] * s),
        v["b"] / (1 - v["f"] + v["f"] * s),
        v["g"] / (1 - v["k"] + v["k"] * s),
    )


def one_variable(shape, rng, v):
    def flows(s, degree):
        death, birth, _ = _rates(v, s)
        return Flows(np.array([[-death]]), *np.array([[1], [birth], [1], [1]]))

    return flows, {"N#": {"rate": f"({BIRTH} - {DEATH}) * N#"}}, None


def two_variables(shape, rng, v):
    """Adults N and juveniles J, which are one species."""

    def flows(s, degree):
        death, birth, pace = _rates(v, s)
        changes = np.array([[-death, pace], [0, -death - pace]])
        return Flows(changes, *np.array([[0, 1], [birth, 0], [1, 0], [1, 0]]))

    adults, young = f"{PACE} * J# - {DEATH} * N#", f"{BIRTH} * N# - ({PACE} + {DEATH}) * J#"
    return flows, {"N#": {"rate": adults}, "J#": {"rate": young}}, None


def reserves(shape, rng, v):
    """A length x follows a reserve e. The sums of 1, e, x, e² and e x obey ODEs."""
    v["w"] = v["mu"] * 10 ** rng.uniform(-1, 2.5)

    def flows(s, degree):
        death, birth, pace = _rates(v, s)
        g, w, full = v["g"], v["w"], pace / v["g"]
        changes = [
            [0, 0, 0, 0, 0],
            [w * full, -w, 0, 0, 0],
            [0, g, -g, 0, 0],
            [0, 2 * w * full, 0, -2 * w, 0],
            [0, 0, w * full, g, -g - w],
        ]
        one, _, x, _, product = np.eye(5)
        newborn = np.array([1, 0.5, 0.1, 0.25, 0.05])
        return Flows(np.array(changes) - death * np.eye(5), newborn, birth * product, one + x, one)

    population = {
        "birth": {"x#": 0.1, "e#": 0.5},
        "growth": {"x#": "g# * (e# - x#)", "e#": f"w# * ({PACE} / g# - e#)"},
        "mortality": DEATH,
        "fecundity": f"{BIRTH} * e# * x#",
        "totals": {"N#": "1 + x#"},
    }
    return flows, {}, population


@functools.cache
def _quadrature(degree):
    nodes, shares = legendre.leggauss(degree + 8)
    return nodes, shares, legendre.legvander(nodes, degree)


def _chain(pieces, pace, degree, weight):
    """Flows through pieces (start, end, death, birth). One that never ends is a single number."""
    k = np.arange(degree + 1)
    odd = 2.0 * ((k[:, None] > k) & ((k[:, None] - k) % 2 == 1))
    nodes, shares, basis = _quadrature(degree)
    blocks = []
    for start, end, death, birth in pieces:
        if end == math.inf:
            one = np.ones(1)
            blocks.append(Flows(-death * np.eye(1), one, birth * one, weight(start) * one, one))
            continue
        width, scale = end - start, (2 * k + 1) / (end - start)
        changes = pace * scale[:, None] * (odd - 1) - death * np.eye(len(k))
        weights = shares * weight(start + width * (nodes + 1) / 2) * width / 2
        heads = width * (k == 0)
        weights = weights @ basis
        blocks.append(Flows(changes, scale * (-1.0) ** k, birth * heads, weights, heads))
    changes, inflows, *rest = zip(*blocks, strict=True)
    ends = [0, *itertools.accumulate(map(len, inflows))]
    own = [slice(*each) for each in itertools.pairwise(ends)]
    matrix, newborn = np.zeros((ends[-1],) * 2, np.result_type(*changes)), np.zeros(ends[-1])
    newborn[own[0]] = inflows[0]
    for j, block in enumerate(changes):
        matrix[own[j], own[j]] = block
        if j:
            matrix[own[j], own[j - 1]] = pace * inflows[j][:, None]
    return Flows(matrix, newborn, *map(np.concatenate, rest))


def _two_jumps(shape, rng, v, measure, level):
    """Maturation, and escape from an extra death rate, in either order.

    Gives the pieces at a stress, and the rates as stages or as comparisons of the measure.
    """
    ends = np.sort(rng.uniform(0.05, 1.5, 2)).tolist()
    ripe, safe = ends[:: pick(shape, [1, -1])]
    v |= {"ripe": level(ripe), "safe": level(safe), "risk": v["g"] * rng.uniform(0, 3)}

    def pieces(s, last=math.inf):
        death, birth, _ = _rates(v, s)
        return [
            (start, end, death + v["risk"] * (start < safe), birth * (start >= ripe))
            for start, end in zip([0, *ends], [*ends, last], strict=True)
        ]

    if shape.random() < 0.5:
        mortality = f"{DEATH} + risk# * ({measure} < safe#)"
        return pieces, {"mortality": mortality, "fecundity": f"{BIRTH} * ({measure} >= ripe#)"}
    stages = [
        {"name": "adult", "begins": f"{measure} >= ripe#", "fecundity": BIRTH},
        {"name": "safe", "begins": f"{measure} > safe#", "mortality": DEATH},
    ]
    return pieces, {"mortality": f"{DEATH} + risk#", "stages": stages[:: 1 if ripe < safe else -1]}


def aged(shape, rng, v):
    """Age alone, and in half the models a maximum age."""
    v["k"] = 0.0
    pieces, population = _two_jumps(shape, rng, v, "age", lambda u: u / v["g"])
    last = rng.uniform(1.6, 4) if shape.random() < 0.5 else math.inf
    if last < math.inf:
        v["last"], population["max_age"] = last / v["g"], "last#"

    def flows(s, degree):
        return _chain(pieces(s, last), v["g"], degree, np.ones_like)

    return flows, {}, population | {"totals": {"N#": 1}}


def sized(shape, rng, v):
    """Growth at a pace that stress sets. It goes on for ever, or ends at the second jump."""
    curve, stops = pick(shape, CURVES), shape.random() < 0.5
    pieces, population = _two_jumps(shape, rng, v, "x#", lambda u: float(CURVES[curve](u)))
    population |= {"birth": {"x#": 1}, "growth": {"x#": f"{PACE} * {curve}"}, "mass": 1}
    population["totals"] = {"N#": "x#" if stops else 1}
    if stops and "stages" in population:
        population["stages"][-1]["growth"] = {"x#": 0}
    elif stops:
        population["growth"]["x#"] += " * (x# < max(ripe#, safe#))"

    def flows(s, degree):
        weight = CURVES[curve] if stops else np.ones_like
        return _chain(pieces(s), _rates(v, s)[2], degree, weight)

    return flows, {}, population


def two_sizes(shape, rng, v):
    """Two states that feed each other, with jumps at levels of their ratio."""
    angle = rng.uniform(0.1, 0.5)
    v["turn"] = angle
    pieces, population = _two_jumps(
        shape, rng, v, "e# / x#", lambda u: math.tanh(angle * u + math.atanh(0.1))
    )
    growth = {"x#": f"turn# * {PACE} * e#", "e#": f"turn# * {PACE} * x#"}
    population |= {"birth": {"x#": 1, "e#": 0.1}, "growth": growth, "mass": 1}

    def flows(s, degree):
        return _chain(pieces(s), _rates(v, s)[2], degree, np.ones_like)

    return flows, {}, population | {"totals": {"N#": 1}}


UNSTRUCTURED = (one_variable, one_variable, two_variables)
STRUCTURED = (reserves, aged, sized, sized, two_sizes)


def _numbered(content, number):
    if isinstance(content, dict):
        return {_numbered(k, number): _numbered(each, number) for k, each in content.items()}
    if isinstance(content, list):
        return [_numbered(each, number) for each in content]
    return re.sub("#", str(number), content) if isinstance(content, str) else content


def draw_life(shape, rng, number, kinds):
    """A species whose stress is s<number> and whose abundance is N<number>."""
    mu = 10 ** rng.uniform(-1, 1)
    v = {"mu": mu, "g": mu * 10 ** rng.uniform(-0.5, 1), "b": 1.0}
    v["m"], v["f"] = pick(rng, [(1.0, 0.0), (0.0, 1.0), rng.uniform(0.1, 1, 2).tolist()])
    v["k"] = rng.uniform(0, 1) * (rng.random() < 0.7)
    flows, variables, population = pick(shape, kinds)(shape, rng, v)
    steady = flows(1.0, 16)
    v["b"] = float(1 / (steady.births @ steady.lifetime))
    return Life(
        f"p{number}" if population else f"N{number}",
        {f"{name}{number}": value for name, value in v.items()},
        flows,
        _numbered(variables, number),
        _numbered(population, number),
        lambda s: _rates(v, s)[0] if population else math.inf,
    )
