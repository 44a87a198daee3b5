"""`evolve`: the canonical equation of adaptive dynamics (Dieckmann & Law 1996).

Mutants arise in proportion to the birth rate b, and a good one's chance to take over goes with the
slope of its R0. So, with the covariance C of mutations,

    dx/dτ = (b / b at the start) C ∇ ln R0

It is integrated by the exponential Rosenbrock–Euler method, of order 2. That is exact for a linear
equation, so that long steps end on an attractor and never on a repeller.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.analyses.axis import checked_range
from pspm.numerics.core import Equilibrium, Flags, Floats, Progress, Result, Table
from pspm.numerics.core.arguments import listed
from pspm.numerics.core.parallel import portion
from .options import PATH
from .residents import Lack, Resident, Residents
from .results import KINDS, UNSTABLE, which
from .selection import Kind, Selection

Outcome = Kind | Lack | Literal["range", "cycle", "unfinished"]
_OUTCOMES = {
    "range": "Selection runs to the end of the range.",
    "extinct": "Selection runs to extinction: beyond here, the population cannot persist.",
    "impossible": "Selection runs to the last values that the model allows.",
    "cycle": "The traits cycle: selection drives the resident from one equilibrium to another.",
    "unfinished": "The path could not be followed further, and the traits were still changing.",
    "repeller": "The traits stay where they began, on a repeller. Any change would lead away.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(Result):
    """The path of some traits. `result["q"]` is one of them at each `t`, in arbitrary units.

    Attributes:
        outcome: The kind of singular strategy at which it ends; "range", if every trait is at an
            end of its own; "cycle", between alternative equilibria; or "extinct", "impossible" or
            "unfinished".
        held: The traits that end at a limit of their range. The kind is that of the others.
        states: The stability of the resident's equilibrium at each `t`.
    """

    model: Model
    traits: tuple[str, ...]
    t: Floats
    path: Floats
    states: tuple[str, ...]
    outcome: Outcome
    held: tuple[str, ...]
    resident: Resident = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def evolved(self) -> Model:
        """The model with the traits at which the path ends."""
        return self.resident.model

    @property
    def values(self) -> dict[str, float]:
        """Those traits, by name."""
        return dict(zip(self.traits, self.path[-1].tolist(), strict=True))

    @property
    def equilibrium(self) -> Equilibrium:
        """The resident's, at the end."""
        return self.resident.equilibrium

    @property
    def words(self) -> str:
        """How it ends."""
        parts = [_OUTCOMES.get(self.outcome) or KINDS[self.outcome][1]]  # type: ignore[index]
        if self.held and self.outcome != "range":
            parts.append(f"Selection would take {' and '.join(self.held)} beyond the range.")
        if "unstable" in self.states:
            where = "at the end" if self.states[-1] == "unstable" else "on part of the way"
            parts.append(f"The resident's equilibrium is unstable {where}, and {UNSTABLE}.")
        return " ".join(filter(None, [*parts, which(self.resident)]))

    def table(self) -> Table:
        """One row for each step."""
        traits = dict(zip(self.traits, self.path.T, strict=True))
        return {"evolutionary_time": self.t, **traits, "resident_state": self.states}

    def __repr__(self) -> str:
        ends = ", ".join(f"{name}={value:.7g}" for name, value in self.values.items())
        return f"<Evolution of {self.model.brief}: {self.outcome} at {ends}>"


def evolve(
    model: Model,
    traits: str | Iterable[str] | Mapping[str, Sequence[float] | None],
    variances: ArrayLike | None = None,
    *,
    population: str | None = None,
    at: Equilibrium | None = None,
    progress: Progress | None = None,
) -> Evolution:
    """Let one to three traits evolve from the model's own values, until selection stops.

    Args:
        traits: Their names, which keeps each within its slider's range; or by name, (low, high).
        variances: Those of a mutation in each trait, or their covariance matrix. By default a
            mutation changes each trait by the same share of its first value.
    """
    names = [model.parameter(name).name for name in listed(traits)]
    if not 0 < len({*names}) == len(names) <= PATH.most_traits:
        raise ModelError(f"must be one to three different names, not {shorten(traits)}", "traits")
    spans = list(traits.values()) if isinstance(traits, Mapping) else [None] * len(names)
    bounds = np.array([_bounds(model, *each) for each in zip(names, spans, strict=True)]).T
    residents = Residents(model, names, population, at)
    first = residents.required({})
    scales = Selection(residents, names).scales(first)
    path = _Path(residents, first, bounds, _covariance(variances, scales))
    outcome, report = None, portion(progress, 0, 1)
    for steps in range(PATH.most_steps):
        report(steps / (steps + 40))
        if outcome := path.advance():
            break
    return Evolution(
        model,
        residents.traits,
        np.array(path.times),
        np.array([[each.model[name] for name in names] for each in path.visited]),
        tuple(str(each.stability) for each in path.visited),
        outcome or "unfinished",
        tuple(name for name, is_free in zip(names, path.free, strict=True) if not is_free),
        path.visited[-1],
        tuple(residents.notes()),
    )


def _bounds(model: Model, name: str, span: Sequence[float] | None) -> tuple[float, float]:
    own, value = model.parameters[name], model[name]
    if span is None:
        return min(own.low, value), max(own.high, value)
    axis = checked_range(model, name, span)
    if not axis.low <= value <= axis.high:
        raise ModelError(f"starts at {value:g}, outside {axis.low:g} to {axis.high:g}", name)
    return axis.low, axis.high


def _covariance(given: ArrayLike | None, scales: Floats) -> Floats:
    try:
        matrix = np.array(scales**2 if given is None else given, float, ndmin=1)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    if matrix.shape == (len(scales),) * 2 and np.isfinite(matrix).all():
        own = matrix / np.outer(scales, scales)
        if np.allclose(own, own.T, atol=0) and np.linalg.eigvalsh(own)[0] > 0:
            return matrix
    reason = "must be a number above 0 for each trait, or a positive definite matrix"
    raise ModelError(reason, "variances")


class _Path:
    """A trait that selection presses against its bound is held there, and is not `free`."""

    def __init__(
        self, residents: Residents, first: Resident, bounds: Floats, spread: Floats
    ) -> None:
        self._residents, self._bounds, self._spread = residents, bounds, spread
        self._all = Selection(residents, residents.traits)
        self.times, self.visited, self._step = [0.0], [first], math.inf
        self._jumps: list[int] = []  # among those visited
        self.free: Flags = np.ones(len(spread), dtype=bool)

    def _supply(self, resident: Resident) -> float:
        return resident.birth_rate / self.visited[0].birth_rate

    def _place(self, resident: Resident) -> Floats:
        return np.array(list(self._all.own_values(resident).values()))

    def advance(self) -> Outcome | None:
        """Take one step, or say why there is none."""
        here = self.visited[-1]
        x, gradient, scales = self._place(here), self._all.gradient(here), self._all.scales(here)
        if not np.isfinite(gradient).all():
            return "unfinished"
        if self._supply(here) < PATH.rare:
            return "extinct"
        push, (low, high) = self._spread @ gradient, self._bounds
        self.free = free = ~((push < 0) & (x <= low) | (push > 0) & (x >= high))
        if not free.any():
            return "range"
        own = Selection(self._residents, np.compress(free, self._all.names).tolist())
        spread = self._spread[np.ix_(free, free)]
        if np.abs(gradient * scales)[free].max() < PATH.arrived:
            return own.judged(here, spread)[0]
        return self._stepped(own, spread, gradient[free], scales[free])

    def _stepped(
        self, own: Selection, spread: Floats, gradient: Floats, scales: Floats
    ) -> Outcome | None:
        """Halve a step until it stays in bounds, has a resident at its end, and is accurate."""
        here, rates = self.visited[-1], spread @ gradient
        jacobian = spread @ np.nan_to_num(own.jacobian(here))
        step = min(self._step, PATH.growth * PATH.longest / np.abs(rates / scales).max())
        for _ in range(PATH.halvings):
            phi, end = _phi(jacobian, step), self._place(here)
            end[self.free] += (move := phi @ rates)
            length, cut = np.abs(move / scales).max(), end.clip(*self._bounds)
            beyond = np.abs(end - cut)[self.free] / scales
            if length <= PATH.longest and beyond.max() <= PATH.tolerance:
                values = dict(zip(self._all.names, cut.tolist(), strict=True))
                if isinstance(there := self._residents.at(values, here), Resident):
                    unforeseen = spread @ own.gradient(there) - rates - jacobian @ move
                    error = np.abs(phi @ unforeseen / scales).max() / 3 / PATH.tolerance
                    if error < 1 or length < PATH.shortest:
                        return self._accepted(there, step, error)
                elif length < PATH.shortest:
                    return "unfinished" if there == "undecided" else there
            step /= 2
        return "unfinished"

    def _accepted(self, there: Resident, step: float, error: float) -> Outcome | None:
        """The step is in a time in which b is constant; the true time follows by quadrature."""
        here = self.visited[-1]
        self.times.append(
            self.times[-1] + step / math.sqrt(self._supply(here) * self._supply(there))
        )
        self.visited.append(there)
        self._step = step * min(0.8 * max(error, 1e-9) ** (-1 / 3), PATH.growth)
        apart = np.abs(self._place(there) - self._place(here)) / self._all.scales(here)
        change = abs(math.log(there.birth_rate / here.birth_rate))
        if change < PATH.jump or change < PATH.steepest * apart.max():
            return None
        # The resident has jumped. If it did so here before, and has been away, it will again.
        places, self._step = np.array([self._place(each) for each in self.visited]), math.inf
        gaps = np.abs((places - places[-1]) / self._all.scales(there)).max(axis=1)
        is_again = any(gaps[k] < PATH.same_jump < gaps[k:].max() / 2 for k in self._jumps)
        self._jumps.append(len(places) - 1)
        return "cycle" if is_again else None


def _phi(jacobian: Floats, step: float) -> Floats:
    """∫ exp(J t) dt over the step."""
    count = len(jacobian)
    block = np.zeros((2 * count, 2 * count))
    block[:count] = np.hstack([jacobian * step, np.eye(count)])
    with np.errstate(all="ignore"):
        return np.asarray(step * expm(block)[:count, count:])
