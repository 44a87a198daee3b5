"""Plots of the linear analysis: the region map, and the roots at one point."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pspm.figures import region_map as drawing
from pspm.figures import text
from pspm.figures.diagram.orbit import multipliers
from pspm.figures.roots import roots
from pspm.figures.theme import Figure, Trace
from pspm.models.document import Section
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.ui import map_view, verdict
from pspm.ui.community import equilibria
from pspm.ui.diagram.map_layers import LAYER, layered
from pspm.ui.link import Changes, View
from pspm.ui.map_view import PLASTICITY
from pspm.ui.pins import PINS
from pspm.ui.seasons import orbits
from pspm.ui.seasons import verdict as seasons
from pspm.ui.teaching.kinds.base import Drawing, Kind, Shown, pins_of, read_words, ring
from pspm.ui.work import Work

# The characters of a parameter's meaning that fit beside a map of half the page's height.
TITLE_ROOM = 24


class Map(Kind):
    pictures = {"map": "Regions"}  # noqa: RUF012 - a ClassVar of Kind
    settings = (*map_view.AXIS_SETTINGS, PLASTICITY, LAYER, PINS)
    options = ("curves", "stars")
    compares = tall = True

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        super().__init__(section, view, sliders)
        if not map_view.has_map(view.model):
            raise section.error("kind", "a map needs a model with two parameters")
        names = map_view.axis_names(view)
        self.curves = read_words(section, "curves", drawing.STROKES, list(drawing.STROKES))
        self.movable = {
            axis: name for axis, name in zip("xy", names, strict=True) if name in sliders
        }
        self.stars = []
        for star in section.sections("stars"):
            star.allow("label", *names)
            self.stars.append((star.number(names[0]), star.number(names[1]), star.text("label")))

    def pinned(self, view: View) -> list[tuple[str, Changes]]:
        pins = pins_of(view, map_view.axis_names(view), runs=False)
        axes = {each.key: view.texts[each.key] for each in map_view.AXIS_SETTINGS}
        return [
            (label, {**values, **axes})
            for label, pin, values in pins
            if map_view.shares_axes(pin.model, view)
        ]

    def depends(self, view: View) -> object:
        return map_view.off_the_axes(view.model, view).key, view.texts

    def planes(self, shown: Sequence[Shown], work: Work) -> list[RegionMap]:
        return [map_view.plane_of(each.view, shown[0].view, work) for each in shown]

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        def with_layer(regions: Figure) -> Any:
            # No stamp, since a layer's partial drawings are addressed to a plot of Explore.
            return layered("", regions, shown[0].view, replace(work, stamp=None))[""]["figure"]

        regions = self._regions(shown, work)
        figure = with_layer(regions)
        added = [each for each in figure["data"] if "line" in each and each not in regions["data"]]
        return Drawing([with_layer(self._regions(shown, work, added)) if added else figure])

    def drafts(self, shown: Sequence[Shown], work: Work) -> Iterator[Callable[[], Drawing]]:
        if rough := map_view.rough_plane(shown[0].view, work):
            yield lambda: Drawing([drawing.region_map(rough, stars=self.stars)])
        if LAYER.key in shown[0].view.query:
            yield lambda: Drawing([self._regions(shown, work)])

    def _regions(self, shown: Sequence[Shown], work: Work, later: Sequence[Trace] = ()) -> Figure:
        own, *others = (self._chosen(plane) for plane in self.planes(shown, work))
        pins = [(k, shown[k + 1].label, _without_twins(each, own)) for k, each in enumerate(others)]
        figure = drawing.region_map(own, pins, shown[0].label, self.stars, later)
        upright = text.parameter_title(own.model.parameters[own.y.name], TITLE_ROOM)
        figure["layout"]["yaxis"]["title"]["text"] = upright
        if self.movable:
            whole = [name for name in self.movable.values() if own.model.parameters[name].integer]
            figure["layout"]["clickanywhere"] = True
            figure["layout"]["meta"] |= {"click": self.movable, "integers": whole}
        return figure

    def marks(self, view: View) -> dict[str, Any] | None:
        if not self.movable:
            return None
        x, y = map_view.axis_names(view)
        inside = map_view.is_on_map(view.model, view)
        return ring(drawing.axes_name(x, y), view.model[x], view.model[y]) if inside else None

    def _chosen(self, plane: RegionMap) -> RegionMap:
        """The map with only the chosen curves, and without the other curves' shading and points."""
        cells = plane.cells.copy()
        if "prey-escape" not in self.curves:
            cells[cells == Cell.STABLE_ESCAPE] = Cell.STABLE
        return replace(
            plane,
            cells=cells,
            curves=tuple(curve for curve in plane.curves if curve.kind in self.curves),
            double_hopf=plane.double_hopf if "secondary-hopf" in self.curves else (),
        )


def _without_twins(plane: RegionMap, own: RegionMap) -> RegionMap:
    """A boundary that both maps share is drawn once."""
    shared = np.array_equal(plane.cells == Cell.NO_CONSUMERS, own.cells == Cell.NO_CONSUMERS)
    kept = (curve for curve in plane.curves if not (shared and curve.kind == "existence"))
    return replace(plane, curves=tuple(kept))


class Roots(Kind):
    pictures = {"roots": "Characteristic roots"}  # noqa: RUF012 - a ClassVar of Kind
    settings = (PLASTICITY, equilibria.SETTINGS)

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        super().__init__(section, view, sliders)
        self.rightmost = (section.interval("x_range") or (0.0, 0.0))[1]

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        view = shown[0].view
        if view.model.is_seasonal:
            orbit = orbits.orbit_of(view, work)
            words = f"{seasons.heading(orbit)}: {seasons.stability(orbit)}"
            return Drawing([multipliers(orbit.multipliers, is_forced=True)], words)
        found = equilibria.stability_of(view, work, plasticity=view[PLASTICITY.key])
        found = replace(found, prey_escape=False)  # the roots do not tell IIIa from III
        words = " ".join([f"{verdict.region(found)}: {verdict.linear(found)}", *found.notes])
        figure = roots(found)
        for half in figure["layout"].get("shapes", ()):
            half["x1"] = max(half["x1"], self.rightmost)
        return Drawing([figure], words)
