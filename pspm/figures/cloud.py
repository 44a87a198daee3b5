"""Draws of the parameters on the region map, each in the colour of its own verdict."""

import numpy as np

from pspm.figures import region_map as drawing
from pspm.figures import text, theme
from pspm.figures.theme import Figure
from pspm.numerics.analyses.maps.regions import region_map
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.analyses.stability import Region
from pspm.numerics.analyses.uncertainty import IMPOSSIBLE, UNDECIDED, Uncertainty
from pspm.numerics.core import Floats
from pspm.numerics.core.result import draw

MOST_DRAWN = 3000
#: A range that is fitted to the cloud takes in this many standard deviations on either side.
_REACH = 4.0
_STYLES = {
    "I": (theme.MUTED, "x"),
    "II": (theme.UNSTABLE, "diamond"),
    "III": (theme.STABLE, "circle"),
    UNDECIDED: (theme.SPECIES[3], "square"),
    IMPOSSIBLE: (theme.FAINT, "x"),
}
_OTHERS = tuple(
    zip(
        (theme.STABLE, theme.UNSTABLE, *theme.SPECIES[:3]),
        ("circle", "diamond", "square", "triangle-up", "x"),
        strict=True,
    )
)


def verdict_words(verdict: str) -> str:
    """A region's numeral with its meaning."""
    is_region = verdict in ("I", "II", "III")
    return f"Region {verdict}: {Region(verdict).words}" if is_region else text.capital(verdict)


def styles(found: Uncertainty) -> dict[str, tuple[str, str]]:
    """The colour and the symbol of each verdict."""
    others = [each for each in found.shares if each not in _STYLES]
    own = {name: _OTHERS[k % len(_OTHERS)] for k, name in enumerate(others)}
    return {name: (_STYLES | own)[name] for name in found.shares}


def _values(found: Uncertainty, name: str) -> Floats:
    own = dict(zip(found.spreads, found.values.T, strict=True))
    return np.asarray(own.get(name, np.full(len(found.values), found.model[name])))


def around(found: Uncertainty, name: str) -> tuple[float, float]:
    """A range of one parameter that holds the whole cloud."""
    value, reach = found.model[name], _REACH * (found.spreads.get(name) or 0.1)
    is_signed = found.model.parameters[name].signed
    ends = value * np.array([1 - reach, 1 + reach] if is_signed else np.exp([-reach, reach]))
    return float(f"{ends.min():.6g}"), float(f"{ends.max():.6g}")


def cloud(found: Uncertainty, plane: RegionMap | None) -> Figure:
    """Without a map, each draw stands at its value of the first parameter."""
    first = next(iter(found.spreads))
    x = _values(found, plane.x.name if plane else first)[:MOST_DRAWN]
    y = _values(found, plane.y.name)[:MOST_DRAWN] if plane else np.arange(1.0, len(x) + 1)
    verdicts, traces = np.array(found.verdicts[:MOST_DRAWN]), []
    for verdict, (colour, symbol) in styles(found).items():
        if (rows := verdicts == verdict).any():
            words = verdict_words(verdict).partition(":")[0] if len(verdict) < 4 else verdict
            name = text.escape(f"{text.capital(words)}, {found.shares[verdict]:.0%}")
            traces.append(theme.points(x[rows], y[rows], name, colour, symbol, 4.5, opacity=0.75))
    if plane is None:
        across = theme.axis(text.parameter_title(found.model.parameters[first]))
        return theme.figure(traces, xaxis=across, yaxis=theme.axis("Draw"), showlegend=True)
    figure = drawing.region_map(plane, later=traces)
    return figure | {"data": figure["data"] + traces}


@draw.register
def _uncertainty(found: Uncertainty) -> Figure:
    """On the model's own axes as far as they have a spread, and zoomed to the cloud."""
    model = found.model
    usual = [name for name in (model.view.x, model.view.y) if name]
    names = [*(x for x in usual if x in found.spreads), *found.spreads, *usual]
    if len(names := [name for name in dict.fromkeys(names) if model[name]][:2]) < 2:
        return cloud(found, None)
    x, y = ((name, *around(found, name)) for name in names)
    return theme.with_hover_text(cloud(found, region_map(model, x, y)))
