"""How well the counts determine each unknown, from the slopes J of the residuals at the best fit.

An estimate moves by −J⁺ δ when the residuals move by δ, so its covariance is J⁺ Σ J⁺ᵀ. The
residuals' own covariance Σ is σ² I on the log scale. On the plain scale, where scatter grows with
the count, it is the sandwich estimate HC3. For a cycle's features it is that among blocks of time.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri, stdtrit

from pspm.numerics.core import Flags, Floats
from .comparisons import CycleComparison, PathComparison
from .options import INTERVALS


class Spread(NamedTuple):
    """In the coordinates of the unknowns.

    Attributes:
        sides: How far each interval reaches down, and up; infinite where it is undetermined.
        alone: Its `reach` if all the other unknowns were known.
        correlation: Of the estimates. It is near ±1 between those that are undetermined together.
        inert: Whether an unknown has no effect at all.
        serial: The correlation of successive residuals, if it is beyond chance; else 0.
        is_counted: Whether there were enough counts or cycles to measure the scatter.
    """

    covariance: Floats
    sides: Floats
    alone: Floats
    correlation: Floats
    inert: Flags
    serial: float
    is_counted: bool

    @property
    def reach(self) -> Floats:
        """The longer side of each interval."""
        return np.asarray(self.sides.max(axis=0))


def spread_of(
    comparison: PathComparison | CycleComparison, residuals: Floats, slopes: Floats
) -> Spread:
    """`residuals` and `slopes` are the weighted ones."""
    count, norms = len(residuals), np.linalg.norm(slopes, axis=0)
    inert = norms < INTERVALS.no_effect * math.sqrt(count)
    norms = np.where(inert, math.inf, norms)
    square = np.vstack([slopes / norms, np.zeros((max(len(norms) - count, 0), len(norms)))])
    left, sizes, right = np.linalg.svd(square, full_matrices=False)
    is_kept = sizes > INTERVALS.singular
    inverse = (right[is_kept].T / sizes[is_kept]) @ left[:count, is_kept].T / norms[:, None]
    unknown = inert | (np.linalg.norm(right[~is_kept], axis=0) > math.sqrt(INTERVALS.singular))
    serial, freedom = 0.0, count - int(is_kept.sum())
    if isinstance(comparison, CycleComparison):
        blocks = np.reshape([comparison.scaled(each) for each in comparison.blocks], (-1, count))
        freedom = len(blocks) - 1
        apart = (blocks - blocks.sum(axis=0) / max(len(blocks), 1)).T
        root = apart / math.sqrt(max(freedom * len(blocks), 1))
        noise, moves = float(np.sqrt(np.sum(root**2) / count)), inverse @ root
    else:
        serial = _serial_correlation(comparison, residuals)
        widening = math.sqrt((1 + serial) / (1 - serial))
        noise = widening * float(np.linalg.norm(residuals)) / math.sqrt(max(freedom, 1))
        leverage = np.minimum(np.sum(left[:count, is_kept] ** 2, axis=1), 0.99)
        is_even = comparison.scales[0].is_log
        moves = inverse * (noise if is_even else widening * residuals / (1 - leverage))
    covariance, is_counted = moves @ moves.T, freedom > 0
    quantile = float(stdtrit(max(freedom, 1), (1 + INTERVALS.level) / 2))
    reach = np.where(unknown | (not is_counted), math.inf, quantile * np.sqrt(np.diag(covariance)))
    loose = right.T / np.maximum(sizes, INTERVALS.singular**2)
    loose /= np.linalg.norm(loose, axis=1, keepdims=True)
    alone = quantile * noise / norms
    return Spread(
        covariance, np.array([reach] * 2), alone, loose @ loose.T, inert, serial, is_counted
    )


def _serial_correlation(comparison: PathComparison, residuals: Floats) -> float:
    match, group = comparison.match, comparison.group
    follows = (match[1:] == match[:-1]) & (group[1:] == group[:-1])
    if not (follows.any() and residuals.any()):
        return 0.0
    found = float(np.mean((residuals[1:] * residuals[:-1])[follows]) / np.mean(residuals**2))
    is_real = found > INTERVALS.serial / math.sqrt(follows.sum())
    return min(found, INTERVALS.most_serial) if is_real else 0.0


def as_good(least: float, count: int, unknowns: int, serial: float) -> float:
    """The greatest sum of squares that the F test cannot tell from the least."""
    freedom = max(count * (1 - serial) / (1 + serial) - unknowns, 1.0)
    return least * (1 + unknowns / freedom * float(fdtri(unknowns, freedom, INTERVALS.level)))


def in_a_list(names: Sequence[str]) -> str:
    """As "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def doubts(names: Sequence[str], spread: Spread) -> list[str]:
    """Sentences on the unknowns that the counts leave open."""
    found, is_wide = [], (spread.reach > INTERVALS.wide) & ~spread.inert
    if inert := list(compress(names, spread.inert)):
        found.append(f"Changing {in_a_list(inert)} does nothing to what is compared.")
    if not spread.is_counted:
        return [*found, "There are too few counts, or too few cycles, to give intervals."]
    is_shared = is_wide & (spread.reach > INTERVALS.inflation * spread.alone)
    partners = np.abs(spread.correlation[is_shared]).max(axis=0, initial=0.0) > INTERVALS.partner
    tangled = list(compress(names, partners)) if np.count_nonzero(partners) > 1 else []
    if tangled:
        found.append(
            f"The counts cannot tell {in_a_list(tangled)} apart: a change of one can be made up "
            "for by the rest. Hold one fixed, or match another column."
        )
    if vague := [name for name in compress(names, is_wide) if name not in tangled]:
        found.append(f"The counts say little about {in_a_list(vague)}.")
    if spread.serial:
        found.append(
            f"Successive residuals are alike (correlation {spread.serial:.2f}), so the model "
            "misses something. The intervals are widened for that, and may still be too narrow."
        )
    return found
