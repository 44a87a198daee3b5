"""The scripts of what several pages show: a run, a map, and a verdict."""

from collections.abc import Sequence
from typing import Any

import pspm
from pspm.figures.diagram.layers import with_measure
from pspm.figures.diagram.orbit import multipliers
from pspm.figures.region_map import region_map
from pspm.ui import map_view, run_view
from pspm.ui.community import equilibria
from pspm.ui.diagram import map_layers
from pspm.ui.link import View
from pspm.ui.script import Code, Script
from pspm.ui.seasons import orbits
from pspm.ui.work import Work


def chained(
    script: Script, chain: Sequence[run_view.Stint], name: str = "result"
) -> dict[str, Any]:
    """Writes the runs that the last one continues, and gives the arguments of that."""
    for k, (model, arguments, end) in enumerate(chain[:-1], 1):
        own = script.let(f"before_{name}_{k}", script.call(pspm.simulate, model, **arguments))
        script.alias(end, f"{own}.state")
    return chain[-1].arguments


def run(script: Script, view: View, work: Work, name: str = "result", **more: Any) -> Code:
    arguments = chained(script, run_view.chain_of(view, work), name)
    return script.let(name, script.call(pspm.simulate, view.model, **arguments, **more))


def plane(script: Script, shown: View, view: View, name: str = "result") -> Code:
    """The map of `shown` on the axes of `view`."""
    axes: dict[str, Any] = {letter: map_view.axis(view, letter) for letter in "xy"}
    key = map_view.PLASTICITY.key
    axes |= {"plasticity": shown[key]} if key in shown.query and not shown.model.is_seasonal else {}
    model = map_view.off_the_axes(shown.model, view)
    return script.let(name, script.call(pspm.region_map, model, **axes))


def layer(script: Script, view: View) -> None:
    """The map with the view's layer."""
    name, model = map_layers.shown_layer(view), map_view.off_the_axes(view.model, view)
    function = {"lyapunov": pspm.lyapunov_map, "coexistence": pspm.coexistence}.get(
        name, pspm.cycle_map
    )
    result = script.result(function, model, *(map_view.axis(view, letter) for letter in "xy"))  # type: ignore[arg-type]
    if name in map_layers.MEASURES:
        regions = script.call(region_map, Code("result.plane"))
        script.draw(with_measure, regions, result, map_layers.MEASURES[name])


def verdict(script: Script, view: View, work: Work) -> None:
    """The roots, or with seasons the multipliers."""
    if view.model.is_seasonal:
        present = sorted(orbits.orbit_of(view, work).present)
        named = {"present": present} if view.settings.get(equilibria.AT) else {}
        script.result(pspm.seasonal_orbit, view.model, **named)
        script.draw(multipliers, Code("result.multipliers"), is_forced=True)
        return
    key, at = map_view.PLASTICITY.key, equilibria.equilibrium_of(view, work)
    more = ({"plasticity": view[key]} if key in view.query else {}) | ({"at": at} if at else {})
    script.result(pspm.stability, view.model, **more)
