"""Plots of curves that are given by formulas, such as the closed-form stability boundaries."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pspm.figures import overlay, theme
from pspm.figures.region_map import SMALL_MAP, axes_name
from pspm.figures.theme import Trace
from pspm.models import ModelError, tree
from pspm.models.document import Section
from pspm.models.scope import Scope
from pspm.models.tree import Node
from pspm.numerics.core import Floats
from pspm.ui.link import View
from pspm.ui.teaching.kinds.base import Destination, Drawing, Kind, Shown, parameter_scope, ring
from pspm.ui.teaching.kinds.life import individual_links
from pspm.ui.teaching.views import FOOD
from pspm.ui.work import Work

# A formula tree has two free variables, which here are the curve's u and the root v.
ALONG, ROOT = tree.SIZE, tree.AGE
POINTS = 600
HALVINGS = 52  # the bits of a float
# Curves run off to infinity at the ends of their ranges, which are therefore left out.
INSET = 1e-6
# How far beyond the axes a curve is kept, in their lengths: far enough for its shading to be right.
OVERHANG = 20.0
LINES = {
    "boundary": (theme.INK, "solid", 2.0),
    "dotted": (theme.MUTED, "2px,3px", 2.0),
    "thin": (theme.UNSTABLE, "solid", 1.0),
    "green": (theme.RESOURCE, "solid", 2.2),
    "orange": (theme.ADULTS, "solid", 2.2),
    "blue": (theme.JUVENILES, "solid", 2.2),
    "dashed": (theme.CONSUMERS, "6px,3px", 1.8),
}
SHADES = {
    "stable": theme.STABLE_FILL,
    "unstable": theme.UNSTABLE_FILL,
    "empty": theme.NO_CONSUMERS_FILL,
}
AXES = axes_name("x", "y")


class Curve(NamedTuple):
    label: str
    x: Node
    y: Node
    ends: tuple[Node, ...]
    zero: Node | None
    bracket: tuple[Node, ...]
    line: str
    shade: str
    corners: list[tuple[float, float]]

    def points(self, env: Floats) -> tuple[Floats, Floats]:
        """The curve, with NaN wherever its formulas have no value or `zero` no root."""
        u = np.linspace(*_inside(env, self.ends), POINTS)
        v = np.full(POINTS, np.nan)
        if self.zero is not None:
            low, high = (np.full(POINTS, end) for end in _inside(env, self.bracket))
            sign = np.sign(tree.evaluate(self.zero, env, u, low))
            crosses = sign * tree.evaluate(self.zero, env, u, high) < 0
            for _ in range(HALVINGS):
                v = (low + high) / 2
                above = sign * tree.evaluate(self.zero, env, u, v) > 0
                low, high = np.where(above, v, low), np.where(above, high, v)
            v = np.where(crosses, v, np.nan)
        x, y = (tree.evaluate(each, env, u, v) + 0 * u for each in (self.x, self.y))
        return x, y


def _environment(view: View) -> Floats:
    return view.model.environment(view[FOOD.key])


def _inside(env: Floats, ends: Sequence[Node]) -> tuple[float, float]:
    low, high = (float(tree.evaluate(end, env)) for end in ends)
    return low + INSET * (high - low), high - INSET * (high - low)


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    log: bool

    def layout(self) -> dict[str, Any]:
        return theme.fixed_axis(overlay.marked(self.title), self.low, self.high, self.log)

    def near(self, values: Floats) -> Floats:
        if self.log:
            reach = min(self.high / self.low, 10.0) ** 2
            return values.clip(self.low / reach, self.high * reach)
        reach = OVERHANG * (self.high - self.low)
        return values.clip(self.low - reach, self.high + reach)

    def share(self, value: float) -> float:
        scale = np.log if self.log else np.asarray
        return float((scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low)))


class Formulas(Kind):
    pictures = {"curves": "Curves"}  # noqa: RUF012 - a ClassVar of Kind
    settings = (FOOD,)
    options = ("x", "y", "define", "curves", "notes", "ring", "background")

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        super().__init__(section, view, sliders)
        scope, define = parameter_scope(section, view.model), section.section("define")
        scope.declare(section, "curves", "u", ALONG)
        scope.declare(section, "curves", "v", ROOT)
        if view[FOOD.key]:
            scope.declare(section, "curves", "food", tree.RESOURCE)
        for name in define.content:
            scope.declare(define, name, name, None)
        self.x, self.y = (_axis(section.section(name, required=True)) for name in "xy")
        self.curves = [_curve(each, scope) for each in section.sections("curves")]
        self.background = section.choice("background", list(SHADES), "")
        self.ring = _two(section, "ring", scope) if "ring" in section else ()
        self.notes = []
        for note in section.sections("notes"):
            note.allow("text", "x", "y")
            for name, axis in zip("xy", (self.x, self.y), strict=True):
                if not axis.low <= note.number(name) <= axis.high:
                    raise note.error(name, f"must be from {axis.low:g} to {axis.high:g}")
            self.notes.append((note.text("text"), note.number("x"), note.number("y")))

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        shades: list[Trace] = []
        lines: list[Trace] = []
        for curve in self.curves:
            x, y = curve.points(_environment(shown[0].view))
            if not np.any(np.isfinite(x + y)):
                raise ModelError(f"the formulas of “{curve.label}” have no value in their range")
            x, y = self.x.near(x), self.y.near(y)
            named = {"", *(each["legendgroup"] for each in lines)}
            more: Trace = {"showlegend": curve.label not in named, "legendgroup": curve.label}
            lines.append(theme.line(x, y, overlay.marked(curve.label), *LINES[curve.line], **more))
            shades += [_shading(curve, x, y)] if curve.shade else []
        notes = [
            theme.note(overlay.marked(words), self.x.share(x), self.y.share(y), font={"size": 12})
            | {"xanchor": "center", "yanchor": "middle"}
            for words, x, y in self.notes
        ]
        grid = {"showgrid": not self.background, "mirror": bool(self.background)}
        figure = theme.figure(
            shades + lines,
            xaxis=self.x.layout() | grid,
            yaxis=self.y.layout() | grid,
            annotations=notes,
            plot_bgcolor=SHADES.get(self.background, theme.PAPER),
            meta={"axes": AXES} | ({"least_height": SMALL_MAP[0]} if notes else {}),
        )
        return Drawing([figure])

    def destinations(self, shown: Sequence[Shown]) -> list[Destination]:
        is_fed = shown[0].view[FOOD.key]
        return individual_links(shown, {}) if is_fed else super().destinations(shown)

    def marks(self, view: View) -> dict[str, Any] | None:
        if not self.ring:
            return None
        x, y = (float(tree.evaluate(each, _environment(view))) for each in self.ring)
        inside = self.x.low <= x <= self.x.high and self.y.low <= y <= self.y.high
        return ring(AXES, x, y) if inside else None


def _shading(curve: Curve, x: Floats, y: Floats) -> Trace:
    outline = np.column_stack([x, y])[np.isfinite(x + y)]
    outline = np.vstack([outline, *curve.corners])
    area = theme.line(outline[:, 0], outline[:, 1], "", theme.CLEAR, width=0, showlegend=False)
    area |= {"fill": "toself", "fillcolor": SHADES[curve.shade], "meta": {"decoration": True}}
    return area | {"hoverinfo": "skip", "hovertemplate": None}


def _axis(section: Section) -> Axis:
    section.allow("title", "range", "scale")
    ends = section.interval("range")
    if ends is None:
        raise section.error("range", "is missing; give [low, high]")
    log = section.choice("scale", ("linear", "log"), "linear") == "log"
    if log and ends[0] <= 0:
        raise section.error("range", "must begin above 0 on a log scale")
    return Axis(section.text("title"), *ends, log)


def _two(section: Section, key: str, scope: Scope) -> tuple[Node, ...]:
    wanted = "a list of two numbers or formulas"
    pair = section.get(key, list, wanted)
    if len(pair) != 2:
        raise section.error(key, f"must be {wanted}")
    return tuple(
        scope.read(replace(section, content={key: each}), key, [tree.RESOURCE]) for each in pair
    )


def _curve(section: Section, scope: Scope) -> Curve:
    section.allow("label", "x", "y", "u", "v", "zero", "line", "shade", "corners")
    solved = "zero" in section or "v" in section
    free = [ALONG, tree.RESOURCE] + [ROOT] * solved
    try:
        corners = [(float(x), float(y)) for x, y in section.get("corners", list, "a list", [])]
    except (TypeError, ValueError):
        raise section.error("corners", "must be a list of points, [[x, y], [x, y]]") from None
    return Curve(
        section.text("label"),
        scope.read(section, "x", free),
        scope.read(section, "y", free),
        _two(section, "u", scope),
        scope.read(section, "zero", free) if solved else None,
        _two(section, "v", scope) if solved else (),
        section.choice("line", list(LINES), "boundary"),
        section.choice("shade", list(SHADES), ""),
        corners,
    )
