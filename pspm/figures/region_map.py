"""The region map: where consumers persist, and where their equilibrium is stable."""

import math
from collections.abc import Sequence
from itertools import cycle
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from pspm.figures import text, theme
from pspm.figures.theme import Figure, Trace
from pspm.models import Model
from pspm.models.species import species_of
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.maps.painter import CommunityMap
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.analyses.maps.results import Curve, RegionMap
from pspm.numerics.core.communities import Community, has_consumers, in_words, stable_in_words

Star = tuple[float, float, str]
"""A point that a paper simulates, and its name."""


class Region(NamedTuple):
    numeral: str
    words: str
    fill: str


REGIONS = {
    Cell.NO_CONSUMERS: Region("I", "no consumers", theme.NO_CONSUMERS_FILL),
    Cell.UNSTABLE: Region("II", "unstable equilibrium", theme.UNSTABLE_FILL),
    Cell.STABLE: Region("III", "stable equilibrium", theme.STABLE_FILL),
    Cell.STABLE_ESCAPE: Region("IIIa", "stable despite prey escape", theme.STABLE_ESCAPE_FILL),
    Cell.UNDECIDED: Region("", "undecided", theme.UNDECIDED_FILL),
    Cell.IMPOSSIBLE: Region("", "impossible values", theme.IMPOSSIBLE_FILL),
    Cell.NEUTRAL: Region("", "neutral equilibrium", theme.NEUTRAL_FILL),
}


def _regions(plane: RegionMap) -> tuple[list[Region], NDArray[np.integer[Any]]]:
    """Every region that such a map can have, and each cell's index among them."""
    if not isinstance(plane, CommunityMap):
        return [REGIONS[cell] for cell in sorted(Cell)], plane.cells
    several, regions = cycle(theme.ALTERNATIVES_FILLS), list[Region]()
    for stable in plane.stable_sets:
        if stable is None:
            fill = theme.UNDECIDED_FILL
        elif len(stable) == 1:
            fill = _fill(plane.model, stable[0], [each.fill for each in regions])
        else:
            fill = next(several) if stable else theme.UNSTABLE_FILL
        regions.append(Region("", text.escape(stable_in_words(plane.model, stable)), fill))
    return [*regions, REGIONS[Cell.IMPOSSIBLE]], plane.regions % (len(regions) + 1)


def _fill(model: Model, present: Community, taken: Sequence[str]) -> str:
    """By who is absent, so that a community keeps its colour from one map to the next."""
    if not has_consumers(model, present):
        return theme.NO_CONSUMERS_FILL
    fills, species = theme.COMMUNITY_FILLS, list(species_of(model))
    if not model.system.populations:  # a file lists a food chain from the bottom up
        species.reverse()
    own = sum(2**k for k, each in enumerate(species) if each.name not in present) % len(fills)
    return next((x for x in (*fills[own:], *fills[:own]) if x not in taken), fills[own])


class Stroke(NamedTuple):
    name: str
    colour: str
    dash: str
    width: float


STROKES = {
    "existence": Stroke("Existence", theme.MUTED, "2px,3px", 2.0),
    "fold": Stroke("Fold", theme.INK, "7px,3px", 1.6),
    "prey-escape": Stroke("Prey escape", theme.RESOURCE, "8px,3px,2px,3px", 1.4),
    "secondary-hopf": Stroke("Further Hopf", theme.UNSTABLE, "solid", 0.6),
    "hopf": Stroke("Hopf", theme.INK, "solid", 1.8),
    "period-doubling": Stroke("Period doubling", theme.INK, "solid", 1.8),
    "torus": Stroke("Torus", theme.INK, "8px,3px,2px,3px", 1.8),
}
# A pin shows the boundaries between its regions; its other curves would only crowd the map.
PINNED_KINDS = ("existence", "fold", "hopf", "period-doubling", "torus")
DOUBLE_HOPF = "Double Hopf"
# Heights and widths in pixels: of a label's letters, and of about the smallest map that is drawn.
LETTER, SMALL_MAP = (15, 6.2), (250, 290)
NARROW = 16  # letters, in a line of a label that fits in no other way
# The letters that fit along each axis of that map, besides a symbol and a unit.
TITLE_ROOM = {"x": 56, "y": 36}
# The radius of a star in pixels, and the sides on which its name may stand: (up, right).
STAR = 6
SIDES = {
    "middle left": (0, -1),
    "middle right": (0, 1),
    "top left": (1, -1),
    "bottom right": (-1, 1),
    "top right": (1, 1),
    "bottom left": (-1, -1),
}


def region_map(
    plane: RegionMap,
    pins: Sequence[tuple[int, str, RegionMap]] = (),
    label: str = "",
    stars: Sequence[Star] = (),
    later: Sequence[Trace] = (),
) -> Figure:
    """The map, with the boundaries of each pin (number, label, map), beside its own `label`.

    Any `stars` are its last trace. Its labels also keep off the lines that are added `later`.
    """
    lines = [
        (curve.x, curve.y) for each in (plane, *(pin[2] for pin in pins)) for curve in each.curves
    ]
    lines += [(theme.unpacked(trace["x"]), theme.unpacked(trace["y"])) for trace in later]
    clear = _clear(plane, lines)
    sides = [_make_room(plane, clear, star) for star in stars]
    labels, unlabelled = _labels(plane, clear)
    data = [_cells(plane), *curves(plane), *map(_legend_entry, unlabelled)]
    if plane.double_hopf:
        x, y = zip(*((point.x, point.y) for point in plane.double_hopf), strict=True)
        data += _whole(theme.points(x, y, DOUBLE_HOPF, theme.INK, "diamond", 7), plane)
    if pins:
        # The pins need the room in the legend. Hovering still names these traces.
        for trace in data:
            if trace.get("name") in (STROKES["secondary-hopf"].name, DOUBLE_HOPF):
                trace["showlegend"] = False
        data.append(theme.line([np.nan], [np.nan], text.escape(label), theme.INK))
    for number, name, pinned in pins:
        data += curves(pinned, (name, theme.PINS[number]))
    return theme.figure(
        data + (_whole(_stars(stars, sides), plane) if stars else []),
        xaxis=parameter_axis(plane.x, plane.model),
        yaxis=parameter_axis(plane.y, plane.model, "y"),
        annotations=labels,
        margin=theme.margin(66, 14),
        showlegend=True,
        meta={"axes": axes_name(plane.x.name, plane.y.name), "least_height": SMALL_MAP[0]},
    )


def axes_name(x: str, y: str) -> str:
    """Tells the browser whether marks belong on the map that it is still showing."""
    return f"{x} {y}"


def parameter_axis(along: Axis, model: Model, letter: str = "x") -> dict[str, Any]:
    title = text.parameter_title(model.parameters[along.name], TITLE_ROOM[letter])
    return theme.fixed_axis(title, along.low, along.high, along.log, showgrid=False, mirror=True)


def _cells(plane: RegionMap) -> Trace:
    regions, codes = _regions(plane)
    looks = [(_in_words(region), region.fill) for region in regions]
    return coded_cells(plane.x_values, plane.y_values, codes, looks)


def coded_cells(
    x: ArrayLike, y: ArrayLike, codes: ArrayLike, looks: Sequence[tuple[str, str]]
) -> Trace:
    """A heatmap in which each code has its words and its fill."""
    steps = [
        ((k + side) / len(looks), fill) for k, (_, fill) in enumerate(looks) for side in (0, 1)
    ]
    return {
        "type": "heatmap",
        "x": theme.packed(x, "f8"),
        "y": theme.packed(y, "f8"),
        "z": theme.packed(codes, "i1"),
        "zmin": -0.5,
        "zmax": len(looks) - 0.5,
        "colorscale": steps,
        "showscale": False,
        "meta": {"labels": [words for words, _ in looks]},
        "hovertemplate": "%{text}<br>%{x:.3~g}, %{y:.3~g}<extra></extra>",
    }


def _in_words(region: Region) -> str:
    return (
        f"Region {region.numeral}: {region.words}" if region.numeral else text.capital(region.words)
    )


def curves(plane: RegionMap, pin: tuple[str, str] | None = None) -> list[Trace]:
    """One trace for each kind of curve; in one colour and under one name for a `pin`."""
    traces: list[Trace] = []
    for kind in reversed(PINNED_KINDS) if pin else STROKES:
        pieces = [curve for curve in plane.curves if curve.kind == kind]
        if not pieces:
            continue
        stroke = STROKES[kind]
        name, colour = (text.escape(pin[0]), pin[1]) if pin else (stroke.name, stroke.colour)
        x, y = _joined([piece.x for piece in pieces]), _joined([piece.y for piece in pieces])
        trace = theme.line(x, y, name, colour, stroke.dash, stroke.width)
        trace |= {"x": theme.packed(x, "f8"), "y": theme.packed(y, "f8")}
        trace["line"] |= {"shape": "spline", "simplify": False}
        hover = f"%{{fullData.name}}: {stroke.name}" if pin else stroke.name
        if "hopf" in kind:
            with np.errstate(divide="ignore"):
                periods = 2 * np.pi / _joined([piece.omega for piece in pieces])
            trace |= {
                "customdata": theme.packed(periods),
                "meta": text.escape(plane.model.labels.time_unit),
            }
            hover += ", period %{customdata:.3~g} %{meta}"
        if isinstance(plane, CommunityMap):
            words = [text.escape(_whose(plane.model, piece)) for piece in pieces]
            trace["text"] = np.repeat(words, [len(piece.x) + 1 for piece in pieces]).tolist()
            hover += "<br>%{text}"
        trace["hovertemplate"] = hover + "<br>%{x:.4~g}, %{y:.4~g}<extra></extra>"
        if pin:
            trace |= {"legendgroup": colour, "showlegend": not traces}
        traces.append(trace)
    return traces


def _whose(model: Model, curve: Curve) -> str:
    present = f"with {in_words(model, curve.present)} present"
    return (
        f"Invasion by {in_words(model, curve.invader)}, {present}"
        if curve.invader
        else text.capital(present)
    )


def _joined(pieces: Sequence[Any]) -> NDArray[np.float64]:
    return np.concatenate([np.append(piece, np.nan) for piece in pieces])


def _clear(plane: RegionMap, lines: Sequence[tuple[Any, Any]]) -> NDArray[np.bool_]:
    """The cells that none of these lines, each (x, y), passes through."""
    clear = np.ones(plane.cells.shape, dtype=bool)
    for x, y in lines:
        places = np.array([np.searchsorted(plane.y_values, y), np.searchsorted(plane.x_values, x)])
        places = places[:, np.isfinite(x + y)]
        if places.size:
            along = np.append(0, np.abs(np.diff(places)).max(axis=0).cumsum())
            steps = np.arange(along[-1] + 1)
            rows, columns = (np.interp(steps, along, each).round().astype(int) for each in places)
            clear[rows.clip(max=len(clear) - 1), columns.clip(max=len(clear[0]) - 1)] = False
    return clear


def _make_room(plane: RegionMap, clear: NDArray[np.bool_], star: Star) -> str:
    """Take a star and its name out of the `clear` cells, and give the side that the name is on."""
    x, y, name = star
    middle = np.array([np.searchsorted(plane.y_values, y), np.searchsorted(plane.x_values, x)])
    half = np.multiply(LETTER, (1, len(name) + 1)) / 2

    def box(offset: Any, reach: Any) -> tuple[tuple[slice, ...], float]:
        """The cells within `reach` pixels of a place, and the share of them that is clear."""
        low, high = (
            middle + np.round((offset + sign * reach) / SMALL_MAP * clear.shape).astype(int)
            for sign in (-1, 1)
        )
        cells = tuple(map(slice, low.clip(0), (high + 1).clip(0)))
        return cells, clear[cells].sum() / np.prod(high + 1 - low)

    boxes = {
        side: box(np.multiply(way, half + STAR / np.hypot(*way)), half)
        for side, way in SIDES.items()
    }
    side = max(boxes, key=lambda each: boxes[each][1])
    clear[boxes[side][0]] = clear[box(0, np.full(2, STAR))[0]] = False
    return side


def _labels(
    plane: RegionMap, clear: NDArray[np.bool_]
) -> tuple[list[dict[str, Any]], list[Region]]:
    """A label inside each region, and the regions that have no room for their words."""
    labels, unlabelled = [], []
    regions, codes = _regions(plane)
    for code, region in enumerate(regions):
        if np.any(inside := codes == code):
            label = _label(region, inside & clear)
            labels += [label] if label else []
            if not label or region.words.split()[-1] not in label["text"]:
                unlabelled.append(region)
    return labels, unlabelled


def _label(region: Region, inside: NDArray[np.bool_]) -> dict[str, Any] | None:
    """The fullest of a region's labels that fits."""
    numeral = [region.numeral] * bool(region.numeral)
    forms = [
        ([*numeral, region.words], False),
        ([*numeral, *region.words.rsplit(" ", 1)], False),
        ([" ".join([*numeral, region.words])], True),
        (wrap(region.words, NARROW) * (not numeral), False),
        (numeral, False),
    ]
    for lines, upright in forms:
        if lines and (place := _room(inside, lines, upright)):
            words = "<br>".join(lines).removeprefix(region.numeral)
            style: dict[str, Any] = {"font": {"size": 12}, "xanchor": "center", "yanchor": "middle"}
            return theme.note(
                f"<b>{region.numeral}</b>{words}", *place, textangle=-90 * upright, **style
            )
    return None


def _room(inside: NDArray[np.bool_], lines: list[str], upright: bool) -> tuple[float, float] | None:
    """The middle of the widest space in which these lines fit, as shares of the map."""
    pixels = np.multiply(LETTER, (len(lines), max(map(len, lines))))
    box = np.ceil((pixels[::-1] if upright else pixels) / SMALL_MAP * inside.shape).astype(int)
    fits = ndimage.minimum_filter(inside, size=tuple(box), mode="constant")
    if not fits.any():
        return None
    depth = np.asarray(ndimage.distance_transform_cdt(fits))
    deepest = np.argwhere(depth == depth.max())
    row, column = deepest[len(deepest) // 2]
    return float((column + 0.5) / inside.shape[1]), float((row + 0.5) / inside.shape[0])


def _legend_entry(region: Region) -> Trace:
    return swatch(text.capital(f"{region.numeral} {region.words}".strip()), region.fill)


def swatch(name: str, fill: str) -> Trace:
    """The legend's entry for an area."""
    trace = theme.points([np.nan], [np.nan], name, fill, "square", 12)
    trace["marker"]["line"] = {"color": theme.FAINT, "width": 1}
    return trace


def _whole(marks: Trace, plane: RegionMap) -> list[Trace]:
    """Marks that the frame does not cut.

    Plotly ignores `cliponaxis` in all but its lowest layer, which a map's colours may have to
    themselves. So a copy in that layer supplies the halves that lie outside the frame.
    """
    at_edge = False
    for letter, values, pixels in zip(
        "yx", (plane.y_values, plane.x_values), SMALL_MAP, strict=True
    ):
        rim, places = math.ceil(STAR / pixels * len(values)), theme.unpacked(marks[letter])
        at_edge |= bool(np.any((places < values[rim]) | (places > values[-1 - rim])))
    if not at_edge:
        return [marks]
    copy = {key: marks[key] for key in ("type", "x", "y", "marker")} | {"mode": "markers"}
    unseen = {"showlegend": False, "hoverinfo": "skip", "meta": {"decoration": True}}
    return [copy | unseen | {"zorder": -1, "cliponaxis": False}, marks]


def _stars(stars: Sequence[Star], sides: Sequence[str]) -> Trace:
    x, y, labels = zip(*stars, strict=True)
    trace = theme.points(
        x,
        y,
        "Examples",
        theme.INK,
        "star",
        9,
        mode="markers+text",
        text=[
            text.escape(label) + "\N{EN SPACE}" * (side == "middle left")
            for label, side in zip(labels, sides, strict=True)
        ],
        textposition=list(sides),
        textfont={"size": 11},
        cliponaxis=False,
        hovertemplate="%{text}<extra></extra>",
        showlegend=False,
    )
    # In single precision, a star on the frame could be rounded to beyond it, and left out.
    return trace | {"x": theme.packed(x, "f8"), "y": theme.packed(y, "f8")}
