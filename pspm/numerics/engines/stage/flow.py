"""Carry a stage model's state forward in time."""

import math

import numpy as np
from scipy.integrate import odeint

from pspm.models import AccuracyError, StageModel, compile_kernels, tree
from pspm.numerics.core import Floats
from pspm.numerics.engines.recorder import RECORD_ROWS
from . import equations
from .equations import LEAST_RESOURCE, LOG_BIOMASS, RESOURCE, SHARES

#: Per step. Over a few hundred cycles it leaves the period good to about 1e-7.
TOLERANCE = 1e-9
#: Shares smaller than this get an absolute error bound in place of a relative one.
_SMALL_SHARE = 1e-4
#: The same for a resource that flows in, as a part of its start or its inflow.
_SMALL_RESOURCE = 1e-9
#: LSODA refuses a relative tolerance of zero; for the logarithms it is in effect absolute.
_ROUNDING = 1e-14
#: Explicit steps allowed for each sample, and at least, before the equations count as stiff.
_STEPS_PER_SAMPLE, _LEAST_STEPS = 4, 5000
_MOST_IMPLICIT_STEPS = 100_000  # for each sample
#: The logarithm of no biomass at all: finite, yet no growth can bring it back.
_LOG_OF_NOTHING = -1e100


class Flow:
    """A stage model's dynamics. Each holds scratch arrays, so a thread needs one of its own.

    `advance` works on plain states: the resource, then each stage's biomass. A run of many
    segments uses `begin` and `follow`, which lose nothing to underflow in between.
    """

    def __init__(self, model: StageModel, tolerance: float = TOLERANCE) -> None:
        groups = model.description.groups
        rates = [(g.loss, g.maturation, g.reproduction, g.intake) for g in groups]
        outputs = (*(rate for group in rates for rate in group), model.supply)
        self._kernels = compile_kernels((outputs,))
        self._tolerance = tolerance
        #: The supply when there is no resource.
        self.inflow = float(tree.evaluate(model.supply, model.environment(0.0)))
        self._stiff = False
        self._resource_scale = 1.0
        self._system = equations.System(
            kernel=int(self._kernels.addresses[0]),
            env=model.environment(),
            rates=np.empty((len(outputs), 1)),
            rows=np.repeat(equations.ROWS * np.arange(len(groups), dtype=np.int64), model.counts),
            log_resource=False,
        )

    def advance(self, state: Floats, duration: float) -> Floats:
        """The plain state so much later."""
        return self.plain(self.follow(self.begin(state), np.array([0.0, duration]))[-1])

    def begin(self, state: Floats) -> Floats:
        """The solver's unknowns for a plain state."""
        resource, biomass, total = float(state[0]), state[1:], float(state[1:].sum())
        self._system = self._system._replace(log_resource=self.inflow == 0 and resource > 0)
        self._resource_scale = max(resource, self.inflow, LEAST_RESOURCE)
        unknowns = np.empty(len(state) + 1)
        unknowns[RESOURCE] = math.log(resource) if self._system.log_resource else resource
        unknowns[LOG_BIOMASS] = math.log(total) if total > 0 else _LOG_OF_NOTHING
        unknowns[SHARES:] = biomass / total if total > 0 else 1 / len(biomass)
        return unknowns

    def follow(self, unknowns: Floats, times: Floats) -> Floats:
        """The unknowns at each of the rising `times`, one row each; they are given at the first."""
        relative = np.full(len(unknowns), self._tolerance)
        absolute = relative * _SMALL_SHARE
        absolute[RESOURCE] = self._tolerance * _SMALL_RESOURCE * self._resource_scale
        logarithms = [RESOURCE, LOG_BIOMASS] if self._system.log_resource else [LOG_BIOMASS]
        relative[logarithms], absolute[logarithms] = _ROUNDING, self._tolerance
        if not self._stiff:
            path = np.tile(unknowns, (len(times), 1))
            budget = _LEAST_STEPS + _STEPS_PER_SAMPLE * len(times)
            if times[-1] == times[0] or equations.integrate(
                self._system, times, path, relative, absolute, budget
            ):
                return path
            self._stiff = True
        return self._follow_stiff(unknowns, times, relative, absolute)

    def plain(self, unknowns: Floats) -> Floats:
        """The reverse of `begin`."""
        biomass = np.maximum(unknowns[SHARES:], 0.0) * np.exp(unknowns[LOG_BIOMASS])
        return np.append(equations.resource_of(self._system, unknowns), biomass)

    def record(self, path: Floats, weights: Floats, adult_stage: int) -> Floats:
        """The recorded outputs along a result of `follow`; see `equations.record`."""
        values = np.empty((RECORD_ROWS, len(path)))
        equations.record(self._system, path, weights, adult_stage, values)
        return values

    def _follow_stiff(
        self, unknowns: Floats, times: Floats, relative: Floats, absolute: Floats
    ) -> Floats:
        """Dense grazers turn a chemostat's resource over thousands of times a generation."""
        out = np.empty(len(unknowns))
        # The stubs for Python 3.11 know no array tolerances.
        path, report = odeint(  # type: ignore[call-overload, unused-ignore]
            lambda y, _: equations.slopes(self._system, y, out),
            unknowns,
            times,
            rtol=relative,
            atol=absolute,
            mxstep=_MOST_IMPLICIT_STEPS,
            full_output=True,
        )
        if report["message"] != "Integration successful." or not np.isfinite(path).all():
            raise AccuracyError(f"the run cannot be followed accurately beyond t = {times[0]:g}")
        return np.ascontiguousarray(path)
