"""The period of a noisy oscillation."""

import numpy as np

from pspm.numerics.core.arrays import Floats

_LEAST_CYCLES = 1.25  # a slower swing cannot be told from a trend


def dominant_period(signal: Floats, padding: int) -> float:
    """In samples: the peak of the periodogram, once a trend is taken out and the ends are tapered.

    The peak is found on a grid that is `padding` times finer than the signal resolves, and then by
    a parabola, so that it moves smoothly with the signal.
    """
    count, x = len(signal), np.linspace(-1, 1, len(signal))
    level = signal - signal.mean() - x * (x @ signal) / (x @ x)
    heights = np.abs(np.fft.rfft(level * np.hanning(count), padding * count))
    first = int(_LEAST_CYCLES * padding)
    peak = first + int(heights[first:-1].argmax())
    before, at, after = heights[peak - 1 : peak + 2]
    bend = before - 2 * at + after
    shift = float(np.clip((before - after) / (2 * bend), -1, 1)) if bend < 0 else 0.0
    return padding * count / (peak + shift)
