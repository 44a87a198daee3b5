"""Which parts of a model can be absent, found from its formulas.

A set of variables and populations is a *siphon* if all of them stay at 0 once they are all 0. A
species is a population, or a smallest siphon of variables. What is 0 only while some species is
absent, such as its detritus, follows that species and is none itself, unless it can increase alone,
as the healthy hosts of a disease do.

Whether a rate vanishes is tried at many points, with the parameters at their current values.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models.model import Model
from pspm.models.tree import TIME, Node, evaluate, jumps, number, substitute

_PROBES = 96
#: Each probe has a scale, within so many decades of 1, and its quantities lie near that.
_DECADES, _SCATTER = 9.0, 3.0


class Species(NamedTuple):
    """A population, or variables that are absent together. The first of `names` is its `name`."""

    name: str
    names: frozenset[str]
    variables: tuple[int, ...]
    population: int | None


def species_of(model: Model) -> tuple[Species, ...]:
    """The species among the variables, and then the populations."""
    return _siphons(model).species


def vanishing(model: Model, present: Collection[Species]) -> frozenset[int]:
    """The variables that stay at 0 while only these species are present."""
    siphons = _siphons(model)
    count = len(siphons.system.variables)
    there = {k for each in present for k in each.variables}
    there |= {count + each.population for each in present if each.population is not None}
    return frozenset(k for k in siphons.largest(siphons.unsigned - there) if k < count)


class _Siphons:
    """Members are numbered with the variables first, and then the populations."""

    def __init__(self, model: Model) -> None:
        self.system = system = model.system
        self._values = model.environment()
        count = len(system.variables)
        self.unsigned = frozenset(
            [k for k, each in enumerate(system.variables) if not each.signed]
            + [count + p for p in range(len(system.populations))]
        )
        states = max((len(each.states) for each in system.populations), default=0)
        random = np.random.default_rng(0)
        rows = count + len(system.populations) + states + 2
        scatter = random.uniform(-_SCATTER, _SCATTER, (rows, _PROBES))
        self._probes = 10 ** (np.linspace(-_DECADES, _DECADES, _PROBES) + scatter)
        self._probes[-states - 2 :] = random.permuted(self._probes[-states - 2 :], axis=1)
        self._rates = [_either_side(each.rate) for each in system.variables]
        self._weights = [
            [
                dict.fromkeys(_either_side(stage.weights[t]) for stage in population.stages)
                for population in system.populations
            ]
            for t in range(len(system.totals))
        ]
        self._known: dict[frozenset[int], frozenset[int]] = {}
        self.species = self._species()

    def _rates_without(self, zero: frozenset[int], wanted: list[int]) -> list[NDArray[np.float64]]:
        system, probes, count = self.system, self._probes, len(self.system.variables)
        env = [*self._values, *(probes[k] * (k not in zero) for k in range(count))]
        env[TIME.value] = probes[-1]
        states = probes[count + len(system.populations) :]
        with np.errstate(all="ignore"):
            for weights in self._weights:
                total = np.zeros(_PROBES)
                for p, formulas in enumerate(weights, count):
                    for weight in () if p in zero else formulas:
                        total += probes[p] * evaluate(weight, env, age=probes[-2], states=states)
                env.append(total)
        return [np.broadcast_to(evaluate(self._rates[k], env), _PROBES) for k in wanted]

    def largest(self, zero: frozenset[int]) -> frozenset[int]:
        """The largest siphon among these members. A rate of 0 / 0 is taken to vanish."""
        if zero not in self._known:
            variables = [k for k in zero if k < len(self._rates)]
            rates = self._rates_without(zero, variables) if variables else []
            leaving = {k for k, rate in zip(variables, rates, strict=True) if np.any(abs(rate) > 0)}
            self._known[zero] = self.largest(zero - leaving) if leaving else zero
        return self._known[zero]

    def _species(self) -> tuple[Species, ...]:
        variables, found = self.system.variables, list[Species]()
        whole = self.largest(self.unsigned)
        for k in sorted(whole):
            if k >= len(variables) or any(k in each.variables for each in found):
                continue
            around = whole
            for other in sorted(whole - {k}, reverse=True):
                if other in around and k in (smaller := self.largest(around - {other})):
                    around = smaller
            needs = self.largest(around - {k})
            own = sorted(around - needs)
            if not needs or np.all(np.array(self._rates_without(needs, own)) > 0, axis=0).any():
                names = frozenset(variables[j].name for j in own)
                found.append(Species(variables[k].name, names, tuple(own), None))
        for p, each in enumerate(self.system.populations):
            found.append(Species(each.name, frozenset([each.name]), (), p))
        return tuple(found)


_siphons = lru_cache(maxsize=64)(_Siphons)


@lru_cache(maxsize=1024)
def _either_side(formula: Node) -> Node:
    """With each comparison at a value between 0 and 1, so that both of its sides count."""
    return substitute(formula, dict.fromkeys(jumps(formula), number(0.37)))
