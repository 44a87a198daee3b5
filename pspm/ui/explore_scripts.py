"""Explore's plots as Python."""

from collections.abc import Callable

import pspm
from pspm.figures.community_series import time_series
from pspm.figures.phase_plane import phase_plane, portrait
from pspm.figures.region_map import region_map
from pspm.figures.series import Pinned
from pspm.figures.theme import Figure
from pspm.numerics.analyses.alternatives import alternatives
from pspm.ui import explore_map, pins, scripts
from pspm.ui.community import plots
from pspm.ui.diagram import map_layers
from pspm.ui.link import View
from pspm.ui.script import Code, Script
from pspm.ui.work import Work


def of_map(script: Script, view: View, work: Work, plot: str) -> None:
    if map_layers.shown_layer(view) != "none":
        scripts.layer(script, view)
        return
    result = scripts.plane(script, view, view)
    pinned = [
        (k, label, scripts.plane(script, view[pins.PINS.key][k], view, f"pin_{k + 1}"))
        for k, label, plane in explore_map.pinned_planes(view, work)
        if plane
    ]
    if pinned:
        script.draw(region_map, result, pinned, explore_map.map_labels(view)[0])
    else:
        script.let("figure", Code("result.figure()"))


def of_series(script: Script, view: View, work: Work, plot: str) -> None:
    result, (label, *labels) = scripts.run(script, view, work), pins.run_labels(view)
    pinned = [
        script.call(Pinned, k, labels[k], scripts.run(script, pin, work, f"pin_{k + 1}"))
        for k, pin in enumerate(view[pins.PINS.key])
    ]
    if pinned or {"series-span", plots.OUTPUTS} & view.query.keys():
        shown = view["series-span"] == "whole", label, view.settings.get(plots.OUTPUTS)
        script.draw(time_series, result, pinned, *shown)
    else:
        script.let("figure", Code("result.figure()"))


def of_phase_plane(script: Script, view: View, work: Work, plot: str) -> None:
    result, names = scripts.run(script, view, work), plots.plane_of(view)
    if plots.is_portrait(view):
        script.draw(
            portrait, result, Code(f"{script.call(alternatives, view.model)}.listed"), names
        )
    else:
        steady = None if view.model.period else script.call(pspm.equilibrium, view.model)
        script.draw(phase_plane, result, steady, names)


def of_panel(script: Script, view: View, work: Work, draw: Callable[..., Figure]) -> None:
    scripts.run(script, view, work, detail=True)
    shown = view["detail-span"] == "whole", plots.population_of(view)
    script.draw(draw, Code("result.delayed(result.began)"), *shown)
