"""The characteristic roots at an equilibrium of the general model.

Multiplied by a constant matrix, M(λ) has λ − Ĝ on the diagonal of its differential rows and 1 on
that of the others. Far enough from 0 that diagonal dominates, so that M = diagonal × (I − X) where
the spectral radius of X is below 1. No root lies there, and arg det M is the sum of the arguments
of the diagonal and of 1 − each eigenvalue of X. The argument principle counts the roots within.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from pspm.models import AccuracyError
from pspm.numerics.core.arrays import Complexes, Flags, Floats
from pspm.numerics.core.equilibria import NeutralError, Roots, Spectrum
from pspm.numerics.engines.counted_spectrum import (
    QUICK_WORK,
    SAME,
    STABLE_ROOTS,
    UNDECIDED,
    CountedSpectrum,
    weight,
)
from pspm.numerics.engines.matrix_spectrum import MatrixSpectrum, eigenvalues
from pspm.numerics.methods.argument_principle import ON_THE_AXIS
from . import characteristic
from .assembly import Assembly
from .life import Accuracy
from .balance import TINY
from .equations import DRAWN, EXACT, Equations, Precision

#: The most by which the log of a state's response or of survival changes over a panel.
_REACH, _QUICK_REACH = 3.0, 4.5
#: For listing roots: lives that are followed further allow roots further left.
_LISTED, _DEEP = (Precision(Accuracy(1e-5, cut), EXACT.within) for cut in (1e-12, 1e-45))
#: χ is sampled so often per radian of its longest delay.
_SPACING = 1.25
#: Left of the axis, what is cut from a life grows. It may reach e^−9 of the whole, and nothing may
#: grow by more than the inverse of `_LEAST_SHARE`.
_CUT_ERROR, _LEAST_SHARE = 9.0, 1e-50
#: With more samples than this up to the root-free radius, a sharper bound is worth finding.
_MANY_SAMPLES = 300
#: A root nearer than this to the axis, relative to its size, does not count as right of it.
_BESIDE = 1e-3
_FEW_SEEDS = 4
#: That of an eigenvalue, relative to the largest.
_ROUNDING = 1e-14


class _Split(NamedTuple):
    """left × M × right = λ D − `instant` − left × K × right."""

    left: Floats
    right: Floats
    instant: Floats


def _split(instant: Floats, differential: Flags) -> _Split:
    """With the equations that have no λ solved for their own unknowns."""
    others = np.flatnonzero(~differential)
    left = np.eye(len(instant))
    try:
        inverse = np.linalg.inv(-instant[others[:, None], others])
    except np.linalg.LinAlgError:
        raise AccuracyError("the totals do not follow from the state of the population") from None
    left[:, others] = instant[:, others] @ inverse
    left[others[:, None], others] = inverse
    reduced = left @ instant
    reduced[:, others] = 0.0
    reduced[others, others] = -1.0
    return _Split(left, np.eye(len(instant)), reduced)


class GeneralSpectrum(CountedSpectrum):
    """The roots of det M, where some life has panels.

    An invading population can add hundreds of unstable roots. They are counted if that is quick.
    """

    def __init__(self, assembly: Assembly, is_invaded: bool) -> None:
        self._assembly, lives = assembly, assembly.lives
        self._ages = [np.cumsum(each.transfer.widths) for each in lives]
        self._spacings: dict[float, float] = {}
        self._radii: dict[float, tuple[float, _Split]] = {}
        leftmost = -math.inf
        for each, ages in zip(lives, self._ages, strict=True):
            edge = (math.log(max(each.error, _LEAST_SHARE)) + _CUT_ERROR) / ages[-1]
            leftmost = max(leftmost, min(edge, -1 / ages[-1]))
        slowest = self._spacing(0.0)
        shifts = np.maximum(abs(assembly.instant.diagonal()), slowest) * assembly.differential
        self._system = assembly.characteristic(shifts)
        cost = sum(3 + each.transfer.series.size // 50 for each in lives) + len(shifts) ** 3 // 40
        super().__init__(cost, slowest, leftmost, is_hasty=is_invaded)

    def roots(self, stable: int = STABLE_ROOTS) -> Roots:
        # A variable that nothing answers has a root of its own, which gives |χ| no dip to find.
        own = self._assembly.instant.diagonal()[: self._assembly.variables]
        self._add(own[own > self._leftmost].astype(complex))
        found = super().roots(stable)
        gaps = abs(found.listed[:, None] - self._assembly.poles)
        is_pole = (gaps < SAME * abs(found.listed[:, None])).any(axis=1) & (found.listed.real < 0)
        if not self._assembly.is_whole:
            return Roots(found.listed[:0], found.unstable, exact=False)
        return found._replace(listed=found.listed[~is_pole])

    def count_beside(self, root: complex) -> int:
        """How many roots are clearly right of one that is on the axis, or nearly."""
        line = 2 * abs(root.real) + _BESIDE * min(root.imag, self._slowest)
        return self._count_right_of(line, 10 * QUICK_WORK)[0]

    def leading_pair(self) -> complex | None:
        """The rightmost of the first few complex roots beside the axis."""
        self._add(self._quick_count()[1][:_FEW_SEEDS])
        return next((root for root in self._known.tolist() if root.imag), None)

    def _spacing(self, line: float) -> float:
        if line not in self._spacings:
            delay = sum(
                characteristic.longest_delay(ages, each.transfer.masses, each.tail, line)
                for each, ages in zip(self._assembly.lives, self._ages, strict=True)
            )
            self._spacings[line] = _SPACING / delay
        return self._spacings[line]

    @cached_property
    def _plain(self) -> _Split:
        return _split(self._assembly.instant, self._assembly.differential)

    @cached_property
    def _decoupled(self) -> _Split | None:
        """In the eigenvectors of Ĝ, so that fast, coupled variables do not set the bound."""
        left, right, instant = self._plain
        own = np.ix_(*[self._assembly.differential] * 2)
        if np.count_nonzero(self._assembly.differential) < 2:
            return None
        right = right.copy()
        try:
            balanced, scaling = scipy.linalg.matrix_balance(instant[own], permute=False)
            vectors = scipy.linalg.cdf2rdf(*np.linalg.eig(balanced))[1]
            if not np.linalg.cond(vectors) < 1e6:
                return None
            right[own] = scaling @ vectors
            inverse = np.linalg.inv(right)
        except ValueError:
            return None
        return _Split(inverse @ left, right, inverse @ instant @ right)

    def _radius(self, line: float) -> float:
        if line not in self._radii:
            bounds = self._bounds(line)
            found = self._dominant(self._plain, *bounds, line), self._plain
            if found[0] > _MANY_SAMPLES * self._spacing(line) and (other := self._decoupled):
                radius = self._dominant(other, *bounds, line)
                found = (radius, other) if radius < found[0] else found
            self._radii[line] = found
        return self._radii[line][0]

    def _bounds(self, line: float) -> tuple[Floats, Floats]:
        """Right of the line, |K| is at most the first plus the second over |λ|."""
        constant, falling = np.zeros((2, *self._system.instant.shape))
        for each, ages in zip(self._assembly.lives, self._ages, strict=True):
            found, size = each.transfer, len(each.start)
            bound = characteristic.life_bound(
                found.widths, found.gains, found.variations, each.start, line
            )
            bound[size:, :-1] += abs(found.leading)
            used = each.rows != characteristic.UNUSED
            falling[each.rows[used, None], each.columns] += (each.weights[:, None] * bound)[used]
            if used[size - 1]:
                constant[each.rows[size - 1], each.columns[-1]] = math.exp(-line * ages[-1])
        return constant, falling

    def _dominant(self, split: _Split, constant: Floats, falling: Floats, line: float) -> float:
        left, right, diagonal = abs(split.left), abs(split.right), split.instant.diagonal().copy()
        constant = left @ constant @ right + abs(split.instant - np.diag(diagonal))
        least = max(self._slowest, 2 * abs(line))
        return characteristic.dominant_radius(
            diagonal, self._system.shifts, constant, left @ falling @ right, line, least
        )

    def _winding(self, line: float, budget: int, seeds: Complexes) -> tuple[int, int]:
        radius, step, shift = self._radius(line), self._spacing(line), max(-line, 0.0)
        is_reached = radius / step < budget / 2
        intervals = math.ceil(radius / step) if is_reached else max(budget // 8, 1)
        turn, _, found = characteristic.turning(
            self._system, line, shift, step, intervals, 0.5, budget, seeds
        )
        if not is_reached or math.isnan(turn):
            return UNDECIDED, found
        count = (self._argument(complex(line, intervals * step), shift) - turn) / math.pi
        return (
            round(count) if abs(count - round(count)) < 0.01 < count + 0.5 else UNDECIDED
        ), found

    def _argument(self, rate: complex, shift: float) -> float:
        """That of what `turning` follows, beyond the root-free radius, and 0 at infinity."""
        left, right, instant = self._radii[rate.real][1]
        shifts, units = self._system.shifts, self._system.units
        diagonal = np.where(shifts, rate - instant.diagonal(), 1.0)
        rest = left @ characteristic.matrix(self._system, rate) @ right / diagonal[:, None]
        factors = np.linalg.eigvals(rest * units / units[:, None])
        poles = rate + shifts[shifts > 0] + shift
        return float(np.angle(factors).sum() + np.angle(diagonal).sum() - np.angle(poles).sum())

    def _polish(self, root: complex) -> complex:
        spacing = self._spacing(0.0)
        return characteristic.polish(self._system, root, self._leftmost, spacing, 1e-3 * spacing)


class OrdinarySpectrum(MatrixSpectrum):
    """The eigenvalues of Ĝ, where no life has panels."""

    def __init__(self, assembly: Assembly) -> None:
        own = assembly.differential
        instant = assembly.instant if own.all() else _split(assembly.instant, own).instant
        super().__init__(instant[own][:, own])
        self._is_whole = assembly.is_whole

    @cached_property
    def _blocks(self) -> list[Complexes]:
        """The eigenvalues. If they are far apart in size, they are found for each set of unknowns
        that affect each other, since rounding is relative to the largest of a set."""
        values = eigenvalues(self._jacobian)
        if not len(values) or abs(values.real).min() > 1e-8 * abs(values).max():
            return [values]
        count, labels = connected_components(abs(self._jacobian) > 1e30 * TINY, connection="strong")
        return [eigenvalues(self._jacobian[np.ix_(labels == k, labels == k)]) for k in range(count)]

    @cached_property
    def _roots(self) -> Complexes:
        values = np.concatenate(self._blocks)
        return values[(-values.real).argsort()]

    def roots(self) -> Roots:
        """All of them. One that rounding cannot tell from the axis is neutral."""
        unstable, is_near = 0, False
        for values in self._blocks:
            margins = np.maximum(
                _ROUNDING * abs(values).max(initial=0.0), ON_THE_AXIS * values.imag
            )
            unstable += weight(values[values.real > margins])
            is_near |= bool(np.any(abs(values.real) <= margins))
        if not self._is_whole:
            return Roots(self._roots[:0], unstable, exact=False)
        return Roots(self._roots, unstable, not is_near, is_near and not unstable)

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        """The leading root, if it is unstable."""
        if self.roots().neutral:
            raise NeutralError(complex(self._roots[0]))
        return super().unstable_root() if len(self._roots) else None

    def leading_pair(self) -> complex | None:
        """The rightmost complex root."""
        return next((root for root in self._roots.tolist() if root.imag), None)

    def count_beside(self, root: complex) -> int:
        """How many roots are clearly right of one that is on the axis, or nearly."""
        return weight(self._roots[self._roots.real > 2 * abs(root.real) + _BESIDE**2 * root.imag])


def whole_spectrum(
    equations: Equations, point: Floats, is_invaded: bool, is_deep: bool = False
) -> Spectrum:
    """At full accuracy, with the roots of absent populations."""
    return _spectrum(
        Assembly(equations, point, _DEEP if is_deep else _LISTED, _REACH, absent=True), is_invaded
    )


def resident_spectrum(
    equations: Equations, point: Floats, precision: Precision
) -> GeneralSpectrum | OrdinarySpectrum:
    """Accurate near the axis and right of it, and without the roots of absent populations."""
    reach = _QUICK_REACH if precision.within >= DRAWN.within else _REACH
    return _spectrum(Assembly(equations, point, precision, reach, absent=False), False)


def _spectrum(assembly: Assembly, is_invaded: bool) -> GeneralSpectrum | OrdinarySpectrum:
    return GeneralSpectrum(assembly, is_invaded) if assembly.lives else OrdinarySpectrum(assembly)
