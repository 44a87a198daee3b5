"""Communities in which every equilibrium has a closed form, and the roots are eigenvalues.

Each species' stress is a rising function of its pressure c, and is 1 at c = 0. So at an equilibrium
c = 0 for each species that is present, and one that is absent can invade where c < 0.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import block_diag
from scipy.optimize import brentq

from tests.generated.families import pick, slope
from tests.generated.judging import UndecidedError
from tests.generated.lives import STRUCTURED, UNSTRUCTURED, draw_life
from tests.generated.writing import build_community

STRESSES = {
    "exp(c#)": np.exp,
    "c# + sqrt(c#^2 + 1)": lambda c: c + np.sqrt(c**2 + 1),
    "2 / (1 + exp(-2 * c#))": lambda c: 2 / (1 + np.exp(-2 * c)),
}


class Point(NamedTuple):
    """An equilibrium: each species' abundance, and the variables that are no species."""

    abundances: np.ndarray
    others: np.ndarray


class Web:
    """Subclasses give `points`, and `pressures` and `supplies` as functions of a `Point`."""

    def __init__(self, shape, rng, count, structured):
        kinds = [STRUCTURED] * structured + [UNSTRUCTURED] * (count - structured)
        self.lives = [
            draw_life(shape, rng, k, kinds[j]) for k, j in enumerate(shape.permutation(count))
        ]
        self.stress = pick(shape, STRESSES)
        self.values = {name: v for life in self.lives for name, v in life.values.items()}
        self.others, self.defined = {}, {}

    def model(self, rng):
        """The model in random units, and those."""
        stresses = {f"s{k}": self.stress.replace("#", str(k)) for k in range(len(self.lives))}
        own = {name: each for life in self.lives for name, each in life.variables.items()}
        content = {
            "define": self.defined | stresses,
            "variables": self.others | own,
            "populations": {life.name: life.population for life in self.lives if life.population},
        }
        return build_community(content, self.values, rng)

    def subsets(self):
        sizes = range(len(self.lives) + 1)
        return [list(each) for n in sizes for each in itertools.combinations(sizes[:-1], n)]

    def names(self, chosen):
        return frozenset(life.name for life, own in zip(self.lives, chosen, strict=True) if own)

    def present(self, point):
        return self.names(point.abundances > 0)

    def invaders(self, point):
        return self.names((point.abundances == 0) & (self.pressures(point) < 0))

    def flows(self, point, degree, nudge=0.0):
        stresses = STRESSES[self.stress](self.pressures(point) + nudge)
        return [life.flows(s, degree) for life, s in zip(self.lives, stresses, strict=True)]

    def members(self, point, degree=16):
        """Each species' flows, with its y."""
        return [
            (each, each.lifetime * n / (each.weights @ each.lifetime) if n else 0 * each.heads)
            for each, n in zip(self.flows(point, degree), point.abundances, strict=True)
        ]

    def roots(self, point, degree=12):
        """The eigenvalues on and above the real axis, from the right."""
        members, count, others = self.members(point, degree), len(self.lives), len(point.others)
        responses = [
            (moved.matrix.imag / 1e-30 @ y).real[:, None]
            for moved, (_, y) in zip(self.flows(point, degree, 1e-30j), members, strict=True)
        ]

        def felt(x):
            there = Point(x[:count], x[count:])
            return np.append(self.pressures(there), self.supplies(there))

        x = np.append(*point)
        coupling = np.transpose([slope(lambda h, e=e: felt(x + h * e), 0) for e in np.eye(len(x))])
        sums = block_diag(*(each.weights.real for each, _ in members), np.eye(others))
        matrix = block_diag(*(each.matrix for each, _ in members), np.zeros((others, others)))
        matrix = matrix + block_diag(*responses, np.eye(others)) @ coupling @ sums
        found = np.linalg.eigvals(matrix).astype(complex)
        return found[found.imag >= 0][np.argsort(-found[found.imag >= 0].real)]

    def least_death(self, point):
        """No root of a population need lie left of minus this."""
        stresses = STRESSES[self.stress](self.pressures(point))
        return min(life.death(s) for life, s in zip(self.lives, stresses, strict=True))

    def is_stable(self, point):
        if self.invaders(point):
            return False
        leading = self.roots(point)[0]
        if leading.real > 0 and abs(self.roots(point, 18) - leading).min() > 1e-3 * abs(leading):
            raise UndecidedError("the polynomials have an unstable mode of their own")
        return leading.real < 0


class Interactions(Web):
    """c = A N − r, as for Lotka and Volterra: competitors, predators and prey, or both.

    Species 0 may also feel N0² and N0³, which gives an Allee effect and folds, and may feel itself
    through a variable D that lags behind N0 − 1.
    """

    def __init__(self, shape, rng, count, structured):
        super().__init__(shape, rng, count, structured)
        self.a = rng.uniform(0, 2, (count, count)) + np.diag(rng.uniform(0.05, 1, count))
        r = rng.uniform(0.2, 3, count)
        for k in range(1, count):
            if rng.random() < 0.5:  # it eats the one before
                self.a[k, k - 1] *= -1
                self.a[k, k] *= 10 ** rng.uniform(-2, 0)
                r[k] = rng.uniform(-1.5, 0.3)
        self.curve = Polynomial([0, self.a[0, 0]])
        degree = pick(shape, [1, 2, 3])
        if degree > 1:
            turns = np.sort(rng.uniform(0.2, 2.5, degree - 1))
            self.curve = Polynomial.fromroots(turns).integ() * rng.uniform(1, 4)
            r[0] = self.curve(turns).mean() + rng.uniform(-0.5, 1.5) * abs(self.curve(turns[0]))
        self.a[0, 0] = 0
        self.values |= {f"r{i}": r[i] for i in range(count)}
        self.values |= {f"a{i}{j}": self.a[i, j] for i, j in np.ndindex(count, count)}
        self.values |= {f"q{n}": q for n, q in enumerate(self.curve.coef)}
        for i in range(count):
            terms = (f"a{i}{j} * N{j}" for j in range(count))
            self.defined[f"c{i}"] = f"{' + '.join(terms)} - r{i}"
        own, first = "N0", self.lives[0].population
        if shape.random() < 0.3:
            self.others["D"] = {"rate": "lag * (N0 - 1 - D)", "signed": True}
            self.values["lag"], own = 10 ** rng.uniform(-1.5, 1), "(D + 1)"
        powers = [own, "N0^2", "N0^3"][:degree]
        if first and degree > 1:  # a total that uses a total
            first["totals"]["square"], powers[1] = f"N0 * ({first['totals']['N0']})", "square"
        self.defined["c0"] += "".join(f" + q{n + 1} * {each}" for n, each in enumerate(powers))

    @property
    def r(self):
        return np.array([self.values[f"r{i}"] for i in range(len(self.lives))])

    def pressures(self, point):
        c = self.a @ point.abundances - self.r
        own, lagged = point.abundances[0], point.others.sum() + 1
        c[0] += self.curve(own) + self.curve.coef[1] * (lagged - own) * len(point.others)
        return c

    def supplies(self, point):
        return self.values.get("lag", 0) * (point.abundances[0] - 1 - point.others)

    def point(self, abundances):
        return Point(abundances, np.full(len(self.others), abundances[0] - 1))

    def lines(self):
        """For each set of the other species, the set, and N = base + N0 × direction."""
        for rest in (each for each in self.subsets() if 0 not in each):
            base, direction = np.zeros(len(self.lives)), np.eye(len(self.lives))[0]
            among = self.a[np.ix_(rest, rest)]
            base[rest] = np.linalg.solve(among, self.r[rest])
            direction[rest] = -np.linalg.solve(among, self.a[rest, 0])
            yield rest, base, direction

    def needed(self, base, direction):
        """The r0 at which species 0 has an equilibrium on a line, as a polynomial in N0."""
        return self.curve + Polynomial([self.a[0] @ base, self.a[0] @ direction])

    def points(self):
        found = []
        for rest, base, direction in self.lines():
            levels = (0.0, *positive_zeros(self.needed(base, direction) - self.r[0]))
            solutions = (base + own * direction for own in levels)
            found += [self.point(each) for each in solutions if each[rest].min(initial=1) > 0]
        return found


def positive_zeros(polynomial):
    return [each.real for each in polynomial.roots() if each.imag == 0 and each.real > 0]


class TwoFoods(Web):
    """Two consumers on two foods in a chemostat: c = r − E R, and R' = d (K − R) − R Uᵀ N."""

    def __init__(self, shape, rng, count, structured):
        super().__init__(shape, rng, 2, structured)
        share = rng.uniform(0.55, 1, 2)
        self.gains = np.array([[share[0], 1 - share[0]], [1 - share[1], share[1]]])
        self.gains *= 10 ** rng.uniform(-0.5, 0.7, (2, 1))
        self.uses, self.r = rng.uniform(0.1, 1, (2, 2)), self.gains @ rng.uniform(0.5, 1.5, 2)
        self.flow, self.top = 10 ** rng.uniform(-1.5, 1, 2), 10 ** rng.uniform(-0.3, 1.2, 2)
        if rng.random() < 0.6:  # a supply at which both can persist
            both = np.linalg.solve(self.gains, self.r)
            self.top = both * (1 + rng.uniform(0.1, 3, 2) @ self.uses / self.flow)
        for i, life in enumerate(self.lives):
            self.values |= {f"r{i}": self.r[i], f"d{i}": self.flow[i], f"K{i}": self.top[i]}
            self.defined[f"c{i}"] = f"r{i} - E{i}0 * R0 - E{i}1 * R1"
            self.others[f"R{i}"] = {"rate": f"d{i} * (K{i} - R{i})"}
            for j in range(2):
                self.values |= {f"E{i}{j}": self.gains[i, j], f"U{i}{j}": self.uses[i, j]}
                if life.population:
                    totals = life.population["totals"]
                    totals[f"eaten{j}"] = f"U{i}{j} * R{j} * ({totals[f'N{i}']})"
        for j, food in enumerate(self.others.values()):
            food["rate"] += f" - eaten{j}" * bool(structured)
            grazers = (i for i, life in enumerate(self.lives) if not life.population)
            food["rate"] += "".join(f" - U{i}{j} * R{j} * N{i}" for i in grazers)

    def pressures(self, point):
        return self.r - self.gains @ point.others

    def supplies(self, point):
        return self.flow * (self.top - point.others) - point.others * (point.abundances @ self.uses)

    def point(self, abundances):
        return Point(abundances, self.top / (1 + abundances @ self.uses / self.flow))

    def points(self):
        found = [self.point(np.zeros(2))]
        for i, alone in enumerate(np.eye(2)):
            if self.pressures(found[0])[i] < 0:
                log = brentq(
                    lambda x, i=i, e=alone: self.pressures(self.point(math.exp(x) * e))[i],
                    -50,
                    50,
                    xtol=1e-14,
                )
                found.append(self.point(math.exp(log) * alone))
        foods = np.linalg.solve(self.gains, self.r)
        both = np.linalg.solve(self.uses.T, self.flow * (self.top / foods - 1))
        return found + [self.point(both)] * bool(both.min() > 0)
