"""Verdicts on made-up series, whose truth is known."""

import numpy as np
import pytest

from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.core.series import Series
from pspm.numerics.engines.classification import classify
from pspm.numerics.engines.recorder import RECORD_ROWS, with_sums

T = np.linspace(0, 3000, 15001)
PERIOD = 31.7
PHASE = 2 * np.pi * T / PERIOD
NOISE = np.random.default_rng(0).standard_normal(len(T))


def verdict_on(resource, consumers=None, generation=30.0):
    rows = [resource] + [resource if consumers is None else consumers] * (RECORD_ROWS - 1)
    series = Series(
        T[: len(resource)], with_sums(CONSUMER_OUTPUTS, np.array(rows)), tuple(CONSUMER_OUTPUTS)
    )
    return classify(series, series, generation)


def chaotic_waves():
    heights = [0.3]
    for _ in range(600):
        heights.append(3.99 * heights[-1] * (1 - heights[-1]))
    return 2 + (0.5 + np.array(heights)[(T / 5).astype(int)]) * np.sin(2 * np.pi * T / 5)


@pytest.mark.parametrize(
    ("signal", "outcome"),
    [
        pytest.param(1 + 1e-13 * NOISE, "steady", id="rounding noise"),
        pytest.param(1 + 1e-7 * np.sin(PHASE), "steady", id="ripple"),
        pytest.param(1 + 0.1 * np.exp(-T / 300) * np.sin(PHASE), "steady", id="damped"),
        pytest.param(1 + 0.1 * np.exp(-T / 3e3) * np.sin(PHASE), "unsettled", id="slow damping"),
        pytest.param(1 + 0.01 * np.exp(-T / 3e5) * np.sin(PHASE), "unsettled", id="very slow"),
        pytest.param(1 + 1e-9 * np.exp(T / 1e3) * np.sin(PHASE), "unsettled", id="tiny growth"),
        pytest.param(1 + 1e-6 * T, "unsettled", id="drift"),
        pytest.param(1 + 0.5 * np.sin(PHASE) * (T < 2700), "steady", id="stops cycling"),
        pytest.param(
            2 + np.sin(PHASE) + 0.4 * np.sin(PHASE * 0.618034 * 2.3), "irregular", id="torus"
        ),
        pytest.param(chaotic_waves(), "irregular", id="chaos"),
        pytest.param(
            2 + np.sin(PHASE) + 0.5 * np.exp(-T / 2e3) * np.sin(PHASE * 0.73),
            "unsettled",
            id="beats",
        ),
        pytest.param(
            2 + np.sin(PHASE) + 0.3 * np.exp(-T / 2e3) * np.sin(PHASE / 2),
            "unsettled",
            id="fading flip",
        ),
        pytest.param((2 + np.sin(PHASE))[:400], "unsettled", id="too short"),
    ],
)
def test_what_is_not_a_cycle(signal, outcome):
    verdict = verdict_on(signal)
    assert (verdict.outcome, verdict.period) == (outcome, None)


@pytest.mark.parametrize(
    ("signal", "period"),
    [
        pytest.param(2 + np.sin(PHASE), PERIOD, id="sine"),
        pytest.param(1 + 1e-3 * np.sin(PHASE), PERIOD, id="small"),
        pytest.param(2 + (1 - np.exp(-T / 250)) * np.sin(PHASE), PERIOD, id="after a transient"),
        pytest.param(3 + np.sin(PHASE) + 1.5 * np.sin(3 * PHASE + 1), PERIOD, id="three peaks"),
        pytest.param(2 + np.sin(PHASE) + 0.1 * np.sin(PHASE / 2), 2 * PERIOD, id="doubled"),
        pytest.param(np.exp(12 * np.sin(PHASE)), PERIOD, id="spikes"),
    ],
)
def test_cycles_and_their_periods(signal, period):
    verdict = verdict_on(signal)
    assert verdict.outcome == "cycle"
    assert verdict.period == pytest.approx(period, rel=1e-4)
    late = signal[T > 2500]
    assert verdict.extents["resource"] == pytest.approx((late.min(), late.max()), rel=2e-3)


def test_consumers_can_cycle_on_a_still_resource():
    verdict = verdict_on(np.ones_like(T), 2 + np.sin(PHASE))
    assert verdict.period == pytest.approx(PERIOD, rel=1e-4)
    assert verdict.lag("total") is None


def test_the_lag_is_the_consumers_delay():
    lag = verdict_on(4 + np.sin(PHASE), 2 + np.sin(PHASE - 0.6 * np.pi)).lag("total")
    assert (lag.at_minima, lag.at_maxima) == pytest.approx((0.3, 0.3), abs=0.01)
    assert (lag.resource_amplitude, lag.consumer_amplitude) == pytest.approx((0.25, 0.5), rel=2e-3)


def test_extinction_needs_a_resource_that_has_stopped_recovering():
    falling = np.exp(-T / 100)
    assert verdict_on(np.ones_like(T), falling).outcome == "extinct"
    assert verdict_on(np.exp(T / 100 - 40), falling).outcome == "unsettled"
    assert verdict_on(np.ones_like(T), np.exp(-T / 3000)).outcome == "unsettled"


def test_consumers_are_extinct_when_their_resource_collapses_by_itself():
    consumers = np.exp(-T / 100)
    assert verdict_on(np.exp(-T / 50), consumers).outcome == "extinct"
    recovering = np.exp(-T / 50 + (T / 700) ** 2)  # its fall slows as the grazing eases
    assert verdict_on(recovering, consumers).outcome == "unsettled"
