"""Check doubtful Floquet multipliers against those at half the time step.

A pulse of births or a front of starvation that is only a step or two wide leaves the cycle nearly
right, but can move its multipliers across the unit circle. Such an error falls with the time step.
"""

from dataclasses import replace

from .options import DETECTION
from .shooting import CyclePoint


def checked(point: CyclePoint, before: CyclePoint | None) -> CyclePoint:
    """The point, on a finer grid if half the time step contradicts its doubtful multipliers."""
    if not (point.has_grid and _in_doubt(point, before)):
        return point
    sure = point.trusted and not (before and _jumps(before, point))
    while point.work < DETECTION.max_checked_work and (finer := point.refined()):
        coarse, fine = point.spectral_radius, finer.spectral_radius
        if abs(coarse - fine) < DETECTION.agreement[0] + DETECTION.agreement[1] * abs(fine - 1):
            return point
        sure = (coarse < 1) == (fine < 1)
        if sure and (finer.work > DETECTION.max_refined_work or fine > DETECTION.surely_unstable):
            return point
        point, sure = finer, sure or (fine < DETECTION.clearly_stable and finer.trusted)
    return replace(point, sure=sure)


def _jumps(before: CyclePoint, after: CyclePoint) -> bool:
    one, other = before.spectral_radius, after.spectral_radius
    return abs(other - one) > DETECTION.jump * max(min(one, other), 1)


def _in_doubt(point: CyclePoint, before: CyclePoint | None) -> bool:
    if (modulus := point.spectral_radius) < DETECTION.clearly_stable:
        return False
    if before is None:
        return modulus > 1 or not point.trusted
    if (modulus < 1) != (before.spectral_radius < 1):
        # A real multiplier that passes smoothly through 1 makes a fold, which has its own check.
        leading = point.linearisation.multipliers[0]
        return bool(leading.imag or leading.real < 0 or _jumps(before, point))
    return not before.sure or (modulus < DETECTION.surely_unstable and not point.trusted)


def adjust_refinement(point: CyclePoint, before: CyclePoint) -> None:
    """Ask for shorter time steps while the multipliers are noisy, and longer ones afterwards."""
    problem, now, previous = point.problem, point.spectral_radius, before.spectral_radius
    if not point.has_grid or now > DETECTION.surely_unstable:
        return
    # Beside a fold or outside the unit circle, a fast change of the spectral radius is genuine.
    change = abs(now - previous) if now < 1 > previous else 0.0
    error, (tighten, relax) = point.linearisation.trivial_error, DETECTION.refinement_factors
    rough = error > DETECTION.rough[0] or change > DETECTION.rough[1]
    if rough and point.work < DETECTION.max_refined_work / 2:
        problem.refinement *= tighten
    elif error < DETECTION.smooth[0] and change < DETECTION.smooth[1]:
        problem.refinement = max(relax * problem.refinement, problem.least_refinement)
