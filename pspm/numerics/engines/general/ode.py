"""Run a system without populations, by adaptive methods.

Dormand–Prince is tried first, and LSODA takes over once that meets stiffness. Positive variables
are followed as logarithms, so that a crash of any depth keeps its relative accuracy. Where that
fails, as when a variable reaches 0 in a finite time, it is followed as it is, and held at 0.
"""

import warnings
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
from scipy.integrate import odeint

from pspm.models import AccuracyError, ModelError, SystemModel, compile_kernels
from pspm.models.species import species_of, vanishing
from pspm.numerics.core import Floats
from pspm.numerics.engines.recorder import count_steps
from .ode_equations import ABSENT, LOGARITHM, POSITIVE, SIGNED, TIME_SLOT, Equations, integrate
from .ode_equations import slopes
from .runs.faults import BOUNDLESS, variable_fault
from .runs.schedule import Schedule

#: Per step. Over a few hundred cycles it leaves the period good to about 1e-7.
TOLERANCE = 1e-9
#: A variable that is no logarithm gets an absolute bound on its error below this share of its size.
_SMALL = 1e-4
#: LSODA refuses a relative tolerance of zero; for the logarithms it is in effect absolute.
_ROUNDING = 1e-14
#: Explicit steps allowed in a natural step, and at least, before the equations count as stiff.
_STEPS_PER_SCALE, _LEAST_STEPS = 8, 5000
_FIRST_STEP = 1e-3  # of a natural one
_MOST_IMPLICIT_STEPS = 50_000  # for each sample
_SEGMENT = 4096  # natural steps between reports of progress
_FINEST, _COARSEST = 1 / 32, 3  # samples spaced beyond these natural steps take their place
_LEAST = 1e-300  # a variable that has crashed further is reported as this, and so can recover


class Flow:
    """The variables of one run. It serves one thread."""

    def __init__(
        self,
        model: SystemModel,
        time: float,
        variables: Floats,
        usual: Floats,
        scale: float,
        tolerance: float = TOLERANCE,
    ) -> None:
        """`usual` is the size of each variable, or 0 if unknown, and `scale` the natural step."""
        self.model, self.time, self._scale, system = model, time, scale, model.system
        self._kernels = compile_kernels((tuple(each.rate for each in system.variables),))
        self._usual, self._tolerance = usual, tolerance
        species = np.arange(len(variables), dtype=np.int64)
        for each in species_of(model):
            species[list(each.variables)] = each.variables[0]
        there = [each for each in species_of(model) if variables[list(each.variables)].any()]
        kinds = np.array(
            [SIGNED if each.signed else POSITIVE for each in system.variables], np.int64
        )
        absent = sorted(vanishing(model, there))
        if not variables[absent].any():
            kinds[absent] = ABSENT
        self._equations = Equations(
            kernel=int(self._kernels.addresses[0]),
            env=np.append(model.environment(), np.zeros(system.slots))[: system.slots],
            first=system.variable_slots.start,
            kinds=kinds,
            species=species,
            times=np.zeros(3),
            rates=np.empty((len(variables), 1)),
        )
        self._is_stiff = False
        self.restart(model, variables)

    def restart(self, model: SystemModel, variables: Floats) -> None:
        """Begin again, with the same species, at other values of the parameters."""
        equations = self._equations
        equations.env[: equations.first] = model.environment()[: equations.first]
        equations.kinds[equations.kinds == LOGARITHM] = POSITIVE
        self.model, self._unknowns = model, np.append(variables, 0.0)
        self._sizes = np.maximum(np.abs(variables), self._usual)

    def at(self, times: Floats) -> Floats:
        """The variables at these times since now, where nothing depends on the time."""
        trial = _FIRST_STEP * min(self._scale, times[1])
        return np.delete(self._follow(np.insert(times, 1, trial)), 1, axis=0)

    @property
    def variables(self) -> Floats:
        """Their values now."""
        return np.asarray(self._plain(self._unknowns[None])[0])

    def samples(self, t_end: float, step: float, schedule: Schedule) -> Iterator[Floats]:
        """The variables now and after every step, a column each, a segment at a time.

        The solver's own steps do not depend on `step`, so even chaos is the same at any sampling.
        """
        start, steps, done = self.time, count_steps(t_end, step), 0
        yield self.variables[:, None]
        cell = self._scale = min(max(self._scale, step / _COARSEST), step / _FINEST)
        cells = count_steps(t_end, cell)
        # The first cell stands alone, since a variable that starts at 0 has no logarithm till then.
        for first, last in pairwise(chain([0], range(1, cells, _SEGMENT), [cells])):
            edges = start + np.minimum(cell * np.arange(first, last + 1), t_end)
            edges[-1] = start + t_end if last == cells else edges[-1]
            for begin, end in pairwise(np.union1d(edges[[0, -1]], schedule.stops(edges))):
                is_last = end == start + t_end
                upto = steps if is_last else min(int((end - start) / step), steps - 1)
                times = np.clip(start + step * np.arange(done + 1, upto + 1), begin, end)
                times[-1:] = end if is_last else times[-1:]
                # The solver's first step is from the first moment to the second.
                trial = begin + _FIRST_STEP * min(cell, end - begin)
                moments = np.union1d([begin, trial, end], times)
                yield self._follow(moments)[moments.searchsorted(times)].T
                done = upto

    def _plain(self, path: Floats) -> Floats:
        kinds, values = self._equations.kinds, path[:, :-1].copy()
        with np.errstate(over="ignore"):
            values[:, kinds == LOGARITHM] = np.maximum(
                np.exp(values[:, kinds == LOGARITHM]), _LEAST
            )
        values[:, kinds == POSITIVE] = np.maximum(values[:, kinds == POSITIVE], 0.0)
        values[:, kinds == ABSENT] = 0.0
        return values

    def _follow(self, times: Floats) -> Floats:
        """The variables at these times, of which the first is now."""
        kinds, y = self._equations.kinds, self._unknowns
        margin = min(4 * np.spacing(times[-1]), 0.5 * (times[-1] - times[0]))
        self._equations.times[:] = times[0], times[0] + margin, times[-1] - margin
        y[-1] = 0.0
        positive = np.flatnonzero((kinds == POSITIVE) & (y[:-1] > 0))
        kinds[positive], y[positive] = LOGARITHM, np.log(y[positive])
        path = self._integrated(times - times[0])
        if path is None and LOGARITHM in kinds:
            y[:-1] = self.variables
            kinds[kinds == LOGARITHM] = POSITIVE
            path = self._integrated(times - times[0])
        if path is None:
            raise self._error()
        found = self._plain(path)
        if not np.abs(found).max() < BOUNDLESS:
            k = int((np.abs(found) < BOUNDLESS).all(axis=1).argmin())
            raise self._error(np.append(times[k], found[k]))
        self.time, self._unknowns = float(times[-1]), path[-1].copy()
        self._sizes = np.maximum(self._sizes, np.abs(found).max(axis=0))
        return found

    def _integrated(self, times: Floats) -> Floats | None:
        equations, y = self._equations, self._unknowns
        is_log = np.append(equations.kinds == LOGARITHM, False)
        # A variable of unknown size is held to the smallest size that is known.
        sizes = np.where(
            self._sizes > 0, self._sizes, self._sizes[self._sizes > 0].min(initial=1.0)
        )
        relative = np.where(is_log, _ROUNDING, self._tolerance)
        absolute = self._tolerance * np.where(is_log, 1.0, _SMALL * np.append(sizes, times[-1]))
        path, out = np.tile(y, (len(times), 1)), np.empty(len(y))
        budget = _LEAST_STEPS + int(_STEPS_PER_SCALE * times[-1] / self._scale)
        budget = int(budget * (TOLERANCE / self._tolerance) ** (1 / 5))
        if not self._is_stiff and integrate(equations, times, path, relative, absolute, budget):
            return path
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # its report says the same
            # The stubs for Python 3.11 know no array tolerances.
            path, report = odeint(  # type: ignore[call-overload, unused-ignore]
                lambda y, _: slopes(equations, y, out),
                y,
                times,
                rtol=relative,
                atol=absolute,
                mxstep=_MOST_IMPLICIT_STEPS,
                full_output=True,
            )
        is_done = report["message"] == "Integration successful." and np.isfinite(path).all()
        self._is_stiff |= bool(is_done)
        return np.ascontiguousarray(path) if is_done else None

    def _error(self, moment: Floats | None = None) -> ModelError:
        """About the time and variables given, or else those at which the rates were last taken."""
        env = self._equations.env
        if moment is not None:
            env[TIME_SLOT], env[self._equations.first :] = moment[0], moment[1:]
        found = variable_fault(self.model, env)
        return found or AccuracyError(f"the run cannot be followed beyond t = {env[TIME_SLOT]:.6g}")
