"""The characteristic roots in the complex plane."""

import numpy as np

from pspm.figures import text, theme
from pspm.figures.theme import Figure
from pspm.numerics.analyses.stability import Stability
from pspm.numerics.core.communities import has_one_consumer


def roots(stability: Stability) -> Figure:
    """Both roots of each pair, with the unstable half of the plane shaded."""
    if stability.equilibrium is None:
        return theme.message("No consumer equilibrium,<br>so no roots.")
    upper = np.asarray(stability.roots, dtype=complex)
    if not len(upper):
        return theme.message("No root was located.")
    both = np.concatenate([upper, upper[upper.imag != 0].conj()])
    if stability.neutral:  # or the axis would be scaled to rounding errors
        both.real[both.real == upper[0].real] = 0.0
    growing, neutral = both.real > 0, both.real == 0
    data = [
        theme.points(side.real, side.imag, name, colour, symbol, 7)
        | {"hovertemplate": "%{x:.4~g} %{y:+.4~g}i<extra></extra>"}
        for side, name, colour, symbol in (
            (both[~growing & ~neutral], "Decaying", theme.STABLE, "circle"),
            (both[neutral], "Neutral", theme.INK, "circle-open"),
            (both[growing], "Growing", theme.UNSTABLE, "diamond"),
        )
        if len(side)
    ]
    left, right = min(both.real.min(), 0.0), max(both.real.max(), 0.0)
    width = (right - left) or float(np.abs(both).max()) or 1.0
    ends = [
        min(left - 0.1 * width, -0.25 * width * stability.neutral),
        max(right + 0.1 * width, 0.25 * width),
    ]
    half = {"type": "rect", "x0": 0, "x1": 10 * width, "yref": "paper", "y0": 0, "y1": 1}
    half |= {
        "fillcolor": theme.UNSTABLE_FILL,
        "opacity": 0.5,
        "line": {"width": 0},
        "layer": "below",
    }
    unit = text.per("", stability.model.labels.time_unit)
    return theme.figure(
        data,
        xaxis=theme.axis(
            text.titled("real part", unit),
            range=ends,
            nticks=5 if has_one_consumer(stability.model) else 3,  # its plot is narrower
            zeroline=True,
            zerolinecolor=theme.MUTED,
        ),
        yaxis=theme.axis(text.titled("imaginary part", unit), nticks=6),
        shapes=[half],
        showlegend=False,
        margin=theme.margin(58, 8),
    )
