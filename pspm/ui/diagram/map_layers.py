"""What the region map has from the bifurcation analysis: its layers, and slices through it."""

from collections.abc import Iterator

from dash import get_relative_path, html
from dash.development.base_component import Component

from pspm.figures import text
from pspm.figures.diagram import exponents, layers
from pspm.figures.theme import Figure
from pspm.numerics.analyses.chaos.surveys import LyapunovMap, lyapunov_map_in_pieces
from pspm.numerics.analyses.cycles.coexistence import Coexistence, coexistence_in_pieces
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.analyses.sweeps.layers import CycleMap, cycle_map_in_pieces
from pspm.numerics.core import Table
from pspm.numerics.core.pieces import finished
from pspm.ui import controls, settings
from pspm.ui.diagram.request import FROM, OVER, SCALE, TO, caller
from pspm.ui.link import View
from pspm.ui.map_view import PLASTICITY, axis_names, has_map, has_regions, plane_of
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

Layer = Coexistence | CycleMap | LyapunovMap
LAYERS = {
    "none": "Regions only",
    "coexistence": "Cycle beside stable state",
    "period": "Period",
    "amplitude": "Amplitude",
    "delay": "Period / juvenile delay",
    "lyapunov": "Lyapunov exponent",
}
#: The others follow the one equilibrium of one consumer.
GENERAL = ("none", "lyapunov")
LAYER = settings.choice("map-layer", LAYERS, follows=())
MEASURES = {"period": "period", "amplitude": "amplitude", "delay": "period_over_delay"}
EXPLANATIONS = {
    "coexistence": "Hatched: a stable cycle coexists with the stable equilibrium, up to its fold.",
    "period": "The period of the cycle that a run from near the equilibrium settles on.",
    "amplitude": "The consumers’ swing about their mean, in a run from near the equilibrium.",
    "delay": "About 1 or less in cohort cycles (2 once doubled); several in prey-escape cycles.",
    "lyapunov": "Where a run from the usual start is chaotic, and how fast nearby runs then part.",
}
OF_EQUILIBRIA = (
    "This map is of equilibria. A cycle can resist an invader that the unstable equilibrium "
    "inside it would admit."
)
OF_ORBITS = "This map is of yearly orbits. A longer cycle may be stable too."
NEEDS_PLASTICITY = "Cycles need all three effects of plasticity, so no layer is drawn."


def shown_layer(view: View) -> str:
    """No layer while plasticity is switched off, since that map is not the simulated model's."""
    is_off = PLASTICITY.key in view.query or view[LAYER.key] not in _offered(view)
    return "none" if is_off else str(view[LAYER.key])


def _offered(view: View) -> dict[str, str]:
    return LAYERS if has_regions(view.model) else {name: LAYERS[name] for name in GENERAL}


def tools_key(view: View) -> object:
    return view.identity, axis_names(view), view[LAYER.key], shown_layer(view)


def tools(view: View, plot_id: str) -> list[Component]:
    """The line under the map: its layer, the slicing tool, and what the layer means."""
    if not has_map(view.model):
        return []
    slicer = Widget(
        "Slicer",
        plot=plot_id,
        href=get_relative_path("/bifurcation"),
        keys=[OVER, FROM, TO, SCALE],
        axes=[
            {"name": name, "symbol": text.plain_symbol(each), "integer": each.integer}
            for name, each in ((name, view.model.parameters[name]) for name in axis_names(view))
        ],
    )
    words = EXPLANATIONS.get(shown_layer(view))
    if not words and not has_regions(view.model):
        words = OF_ORBITS if view.model.is_seasonal else OF_EQUILIBRIA
    elif not words and view[LAYER.key] != "none":
        words = NEEDS_PLASTICITY
    note = [html.P(words, className="hint layer-note")] if words else []
    return [controls.select(LAYER.key, "Layer", _offered(view)), slicer, *note]


def _results(view: View, plane: RegionMap, work: Work) -> Iterator[Layer]:
    progress, call = caller(work)
    if shown_layer(view) == "lyapunov":
        return lyapunov_map_in_pieces(plane, progress=progress, call=call)
    if shown_layer(view) == "coexistence":
        return coexistence_in_pieces(plane.model, plane.x, plane.y, progress=progress, call=call)
    return cycle_map_in_pieces(plane, progress=progress, call=call)


def layered(plot_id: str, figure: Figure, view: View, work: Work) -> Updates:
    """The map's figure with the view's layer, which a background job draws as it grows."""

    def drawn(found: Layer | None = None) -> Updates:
        if isinstance(found, LyapunovMap):
            layer = exponents.with_layer(figure, found)
        elif isinstance(found, CycleMap):
            layer = layers.with_measure(figure, found, MEASURES[shown_layer(view)])
        else:
            layer = figure if found is None else layers.with_coexistence(figure, found)
        return {plot_id: {"figure": layer}}

    if not has_map(view.model) or shown_layer(view) == "none":
        return drawn()
    work.show(drawn())
    for found in _results(view, plane_of(view, view, work), work):
        if work.job:
            work.show(drawn(found))
    return drawn(found)


def table(view: View, work: Work) -> Table | None:
    """The numbers of the layer, if one is shown."""
    if shown_layer(view) == "none":
        return None
    return finished(_results(view, plane_of(view, view, work), work)).table()
