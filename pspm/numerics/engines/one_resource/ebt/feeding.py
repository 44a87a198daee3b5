"""The resource: what the population eats, and one stiff, positive step of what is left."""

import math

from pspm.numerics.core.jit import call
from .averaging import average_rates
from .layout import FEEDING, INGESTION, INGESTION_SLOPE, PRESENT, PROBE, PROBE_AGE, RESOURCE
from .layout import SCRATCH, SUPPLY, Rules, Train, has_knots, jit_in_place, jit_inline, stage_range

SERIES_BELOW = 1e-2  # below this, the closed form of phi_2 loses more digits than its series does
MAX_EXPONENT = 30.0  # a step that feeds back this strongly is divided anyway; avoids overflow
TRACE = 1e-250  # a crashed resource keeps this much, so that it can recover as it does in theory


@jit_in_place
def net_supply(train: Train, rules: Rules, resource: float) -> tuple[float, float]:
    """Supply less grazing by those present, and its derivative with respect to the resource."""
    train.env[RESOURCE] = resource
    work = train.work[0]
    call(rules.formulas[0, SUPPLY], 1, work[PROBE], work[PROBE_AGE], train.env, work[SCRATCH:], 0)
    net, slope = work[SCRATCH, 0], work[SCRATCH + 1, 0]
    for stage in range(len(train.work)):
        first, end = stage_range(train, stage)
        work = train.work[stage]
        address = rules.formulas[stage, FEEDING]
        call(address, end - first, work[PROBE], work[PROBE_AGE], train.env, work[INGESTION:], first)
        if has_knots(rules):
            average_rates(train, rules, stage, address, INGESTION, 2)
        present = work[PRESENT, first:end]
        intake, intake_slope = work[INGESTION, first:end], work[INGESTION_SLOPE, first:end]
        for i in range(len(present)):
            net -= present[i] * intake[i]
            slope -= present[i] * intake_slope[i]
    return net, slope


@jit_in_place
def _phi(z: float) -> tuple[float, float]:
    """(e^z - 1) / z and (e^z - 1 - z) / z^2: the end and the mean of a linear relaxation."""
    if abs(z) < SERIES_BELOW:
        mean = 1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720)))
        return 1.0 + z * mean, mean
    z = min(z, MAX_EXPONENT)
    end = (math.exp(z) - 1.0) / z
    return end, (end - 1.0) / z


@jit_inline
def relax_resource(train: Train, rules: Rules, step: float) -> tuple[float, float]:
    """The resource at the end of a step, and its mean over the step.

    This is the exponential Rosenbrock-Euler method: second order, and stable however stiff the
    resource is. A falling resource is followed on a log scale, which keeps it positive.
    """
    resource = train.now[RESOURCE]
    net, slope = net_supply(train, rules, resource)
    if resource == 0.0 and net <= 0.0:
        return 0.0, 0.0
    if not math.isfinite(slope):  # such as a square root's, at no resource
        slope = 0.0
    if net >= 0.0:
        end, mean = _phi(step * slope)
        return resource + step * net * end, resource + step * net * mean
    rate = net / resource
    end, mean = _phi(step * (slope - rate))
    fall = step * rate * end
    if math.isnan(fall):
        return fall, fall
    # The mean of an exponential exceeds the exponential of the mean by half the variance.
    convexity = 1.0 + min(fall * fall, 1.0) / 24
    return (
        max(resource * math.exp(fall), TRACE),
        max(resource * math.exp(step * rate * mean) * convexity, TRACE),
    )
