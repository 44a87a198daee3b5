"""Compare an answer with the one that is known. A wrong answer fails an assertion."""

from typing import NamedTuple

import numpy as np

import pspm
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.maps.line import samples_at
from pspm.numerics.analyses.maps.probe import Probe
from pspm.numerics.core.engine import PLASTICITY

CELLS = {
    "I": [pspm.Cell.NO_CONSUMERS],
    "II": [pspm.Cell.UNSTABLE],
    "III": [pspm.Cell.STABLE, pspm.Cell.STABLE_ESCAPE],
    "neutral": [pspm.Cell.NEUTRAL],
}


class UndecidedError(Exception):
    """The answer says that it does not know."""


class Truth(NamedTuple):
    """In the model's original units. `leading` is given if it lies where roots must be found.

    `condition` is the factor by which an error in the resource grows in the supply, and so in the
    total: it is large beside a threshold.
    """

    region: str
    unstable: int = 0
    resource: float | None = None
    total: float | None = None
    leading: complex | None = None
    condition: float = 1.0


def spread(rng, count):
    """Rates up to 1e4 apart."""
    return (10 ** rng.uniform(-2, 2, count)).tolist()


def check_stability(model, units, truth):
    """Check the verdict at the point, and the one that maps get there. Gives the roots."""
    found = pspm.stability(model)
    region = "neutral" if found.neutral else found.region
    axis = Axis("u_number", units.number, 2 * units.number)
    (site,) = samples_at([0.0], Probe(model, [axis], PLASTICITY, [[0.0]]).sites([0.0]))
    assert region in (truth.region, "undecided"), f"{region} for {truth}"
    assert site.cell in (*CELLS[truth.region], pspm.Cell.UNDECIDED), f"{site} for {truth}"
    if region == "undecided" or site.cell is pspm.Cell.UNDECIDED:
        raise UndecidedError(found.notes)
    roots = found.roots * units.time
    if region != "I":
        state, allowed = found.equilibrium, 1e-7 * truth.condition
        assert relative(state.resource / units.resource, truth.resource) < 1e-7, (state, truth)
        assert relative(state.total / units.number, truth.total) < allowed + 1e-6, (state, truth)
        counted = found.unstable_roots
        is_right = counted == truth.unstable if found.count_is_exact else counted <= truth.unstable
        assert is_right, f"{counted} unstable roots for {truth}"
    if truth.leading is not None:
        assert len(roots), f"the root {truth.leading} is lost"
        assert relative(roots[0], truth.leading) < allowed + 1e-5, (roots, truth)
    return roots


def check_error(run, true_error):
    """A run may be off, so long as it says by about how much, or that it cannot be trusted."""
    if run.error is None or any("cannot be trusted" in note for note in run.notes):
        raise UndecidedError(run.notes)
    # A twentieth of the standard aim is the ripple that merging cohorts may leave.
    assert true_error <= max(3 * run.error, 1e-4), f"off by {true_error:.2g}, not {run.error:.2g}"


def relative(found, expected):
    return float(np.max(np.abs(np.divide(found, expected) - 1)))
