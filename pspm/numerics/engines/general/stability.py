"""Whether an equilibrium is stable, decided as cheaply as can be."""

from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError
from pspm.numerics.core.equilibria import LocalStability, NeutralError
from .equations import Equations, Precision, Solution
from .spectrum import resident_spectrum


class Judged(NamedTuple):
    """Stability, and a root that shows it: an unstable one, or a stable one beside the axis."""

    stability: LocalStability
    root: complex | None = None


def among_residents(
    equations: Equations, solution: Solution, precision: Precision, hint: complex | None = None
) -> Judged:
    """To perturbations of the species that are present."""
    if equations.determinant(solution) < 0 and not equations.totals_feed_back:
        return Judged(LocalStability.UNSTABLE)
    try:
        spectrum = resident_spectrum(equations, solution.point, precision)
        root = spectrum.unstable_root(hint)
    except NeutralError as error:
        return Judged(LocalStability.NEUTRAL, error.root)
    except AccuracyError:
        return Judged(LocalStability.UNDECIDED)
    if root is not None:
        return Judged(LocalStability.UNSTABLE, root)
    return Judged(LocalStability.STABLE, spectrum.leading_pair())


def judge(equations: Equations, solution: Solution, precision: Precision) -> LocalStability:
    """To any perturbation. An absent species adds an unstable root only if it can invade."""
    growth = equations.growth(solution.point, equations.absent(solution.members), precision)
    if np.any(growth > 0):
        return LocalStability.UNSTABLE
    found = among_residents(equations, solution, precision).stability
    is_open = found is LocalStability.STABLE and np.isnan(growth).any()
    return LocalStability.UNDECIDED if is_open else found
