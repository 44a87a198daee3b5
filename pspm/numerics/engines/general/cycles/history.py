"""A community's state as its history, and that history as a vector.

Every individual's stage and states follow from the environment since its birth. So the variables
now, with the birth rates and the felt environment over the past, determine all: this is the delay
formulation of Diekmann et al. (2010). Unlike a list of cohorts, it has a fixed length and changes
smoothly, however many states, stages and comparisons a life has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg.blas import dtbsv

from pspm.models import AccuracyError
from pspm.models.system import System
from pspm.numerics.core import Floats
from ..ebt import layout as at
from .coding import VariableCoding, are_alike
from .memory import Memory
from .options import CODING
from .residents import Residents

_LARGEST_EXPONENT = 700.0
_FAINT = (
    1e-9  # of the oldest stage: a smaller pool has the states that it had when the map was made
)


class History(NamedTuple):
    """`means` is [step, slot from the first variable on], oldest first.

    For each resident population, `pools` has the number who are older, and their sums by row.
    """

    variables: Floats
    means: Floats
    pools: Sequence[Floats]


class HistoryCoding:
    """A vector holds the variables, each birth rate's level, the pools, and then the history.

    The past is weighted by how much it still matters, and blurred.
    """

    def __init__(
        self,
        system: System,
        residents: Residents,
        variables: VariableCoding,
        memories: Sequence[Memory],
        means: Floats,
        step: float,
        count: int,
    ) -> None:
        """`means` is one period of a cycle, and `count` the steps to keep."""
        first, self._residents = system.variable_slots.start, residents
        self.variables, self.memories, self._shape = variables, memories, (count, means.shape[1])
        self._all_variables = len(system.variables)
        slots = [system.tallies[p].birth_rate for p in residents.populations]
        self._births, self._felt = np.array(slots, np.int64) - first, residents.felt - first
        self._states = [len(system.populations[p].states) for p in residents.populations]
        signed = [k for k, each in enumerate(system.variables) if each.signed]
        is_variable = self._felt < len(system.variables)
        self._least = np.where(is_variable & ~np.isin(self._felt, signed), 0.0, -np.inf)[:, None]

        ages = step * (np.arange(count, 0, -1) - 0.5)
        own = np.array([each.weights(ages) for each in memories]).reshape(-1, len(ages))
        shared = np.tile(own.max(axis=0, initial=0.0), (len(self._felt), 1))
        self._weights = np.vstack([own, shared])
        self._weights /= np.linalg.norm(self._weights, axis=1, keepdims=True)
        self._weights[len(own) :] /= math.sqrt(max(len(shared), 1))
        peaks = np.abs(means[:, self._felt]).max(axis=0, initial=0.0)
        scales = peaks * np.where(is_variable, CODING.linear_below, CODING.total_linear_below)
        for row, k in enumerate(self._felt):
            if k in signed:
                scales[row] = variables.scales[residents.variables == k][0]
        self._scales = np.where(scales > 0, scales, 1.0)[:, None]
        births = means[:, self._births].mean(axis=0).clip(at.NOBODY)
        self._per_birth = np.array([each.number for each in memories]) / births
        # Sharpening is a difference of neighbours, held as a banded matrix; blurring undoes it.
        kept = math.exp(-1 / (CODING.blur * len(means)))
        self._sharpen = np.tile(np.array([1, -kept]) / (1 - kept), (count, 1)).T

    def _levels(self, history: History) -> Floats:
        """For each population, a mean of the birth rates that have left those who are there."""
        births = history.means[:, self._births].T
        pools = zip(self.memories, history.pools, strict=True)
        pooled = [0.0 if each.oldest is None else pool[at.NUMBER] for each, pool in pools]
        levels: Floats = (self._weights[: len(births)] ** 2 * births).sum(axis=1)
        levels += pooled / self._per_birth
        if not np.all(levels > 0):
            raise AccuracyError("a population dies out")
        return levels

    def is_like(self, other: Self) -> bool:
        """Whether a coding that was fitted to another cycle differs little."""
        groups = ([(m.group, m.oldest is None) for m in each.memories] for each in (self, other))
        return (
            next(groups) == next(groups)
            and self.variables.is_like(other.variables)
            and are_alike(self._scales, other._scales, CODING.slack**3)
            and are_alike(self._per_birth, other._per_birth, CODING.slack**2)
        )

    def _state_scales(self, index: int) -> tuple[slice, Floats]:
        oldest, rows = self.memories[index].oldest, slice(at.STATE, at.STATE + self._states[index])
        assert oldest is not None
        return rows, np.where(oldest[rows], np.abs(oldest[rows]), 1.0)

    def packed(self, history: History) -> Floats:
        means, levels = history.means, self._levels(history)
        parts = [
            self.variables.coded(history.variables[self._residents.variables]),
            CODING.level_weight * np.log(levels),
        ]
        for index, (memory, pool) in enumerate(zip(self.memories, history.pools, strict=True)):
            if memory.oldest is not None:
                rows, scales = self._state_scales(index)
                apart = (pool[rows] - pool[at.NUMBER] * memory.oldest[rows]) / scales
                parts.append(np.append(pool[at.NUMBER], apart) / (levels * self._per_birth)[index])
        felt = np.arcsinh(means[:, self._felt].T / self._scales)
        past = self._weights * np.vstack([means[:, self._births].T / levels[:, None], felt])
        return np.concatenate([*parts, *(dtbsv(1, self._sharpen, row, lower=1) for row in past)])

    def unpacked(self, vector: Floats) -> History:
        own, populations = len(self._residents.variables), len(self.memories)
        variables = np.zeros(self._all_variables)
        variables[self._residents.variables] = self.variables.plain(vector[:own])
        logs = vector[own : own + populations] / CODING.level_weight
        levels, done = np.exp(np.minimum(logs, _LARGEST_EXPONENT)), own + populations
        pools = []
        for index, memory in enumerate(self.memories):
            pools.append(pool := np.zeros(0 if memory.oldest is None else len(memory.oldest)))
            if memory.oldest is not None:
                rows, scales = self._state_scales(index)
                share, *apart = vector[done : (done := done + 1 + len(scales))].tolist()
                pool[:] = memory.oldest
                pool[rows] += scales * np.array(apart) / max(share, _FAINT)
                pool[at.NUMBER] = 1.0
                pool *= share * (levels * self._per_birth)[index]
        blurred = vector[done:].reshape(self._weights.shape)
        past = self._sharpen[0] * blurred
        past[:, 1:] += self._sharpen[1, 1:] * blurred[:, :-1]
        past /= self._weights
        felt = self._scales * np.sinh(
            past[populations:].clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        )
        means = np.zeros(self._shape)
        means[:, self._births] = (past[:populations] * levels[:, None]).T
        means[:, self._felt] = np.maximum(felt, self._least).T
        return History(variables, means, pools)

    def kick(self, share: float, length: int) -> Floats:
        """A change of every variable and every birth rate."""
        levels = np.full(len(self.memories), CODING.level_weight * share)
        head = np.append(self.variables.kick(share), levels)
        return np.pad(head, (0, length - len(head)))
