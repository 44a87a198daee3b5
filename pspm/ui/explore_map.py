"""The map as Explore shows it: with the examples, the pins, and clicks that move the link."""

from contextlib import suppress
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from pspm.figures import region_map as drawing
from pspm.figures import text, theme
from pspm.figures.theme import Figure
from pspm.models import Example, Model, ModelError
from pspm.numerics.analyses.axis import checked_axis
from pspm.numerics.analyses.maps.results import RegionMap, hidden_decades
from pspm.numerics.core import Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.result import stacked
from pspm.ui import controls, map_view
from pspm.ui.community.equilibria import AT
from pspm.ui.community.starts import FRESH
from pspm.ui.link import Changes, View
from pspm.ui.numbers import write_number
from pspm.ui.pins import PINS, labels
from pspm.ui.run_view import EXAMPLE_STARTS, KICK, START
from pspm.ui.work import Work


def example_changes(model: Model, example: Example) -> Changes:
    values = {name: write_number(value) for name, value in example.values.items()}
    start = {"resource": example.resource, START: EXAMPLE_STARTS[example.start], KICK: None}
    fresh = {} if has_one_consumer(model) else {AT: None, **FRESH}
    return dict.fromkeys(model.parameters) | values | start | fresh


def example_buttons(model: Model) -> list[Component]:
    return [
        controls.button(each.label, example_changes(model, each)) for each in model.view.examples
    ]


def _map_key(shown: View, view: View) -> object:
    return map_view.off_the_axes(shown.model, view).key, shown[map_view.PLASTICITY.key]


def _other_maps(view: View) -> list[tuple[int, View]]:
    """The pins whose boundaries fit these axes and are not simply the current ones."""
    return [
        (number, pin)
        for number, pin in enumerate(view[PINS.key])
        if map_view.shares_axes(pin.model, view) and _map_key(pin, view) != _map_key(view, view)
    ]


def map_labels(view: View) -> list[str]:
    return labels(view, ignored=map_view.axis_names(view), runs=False)


def pinned_planes(view: View, work: Work) -> list[tuple[int, str, RegionMap | None]]:
    """The number, label and map of each pin that is drawn; None where it has no map."""
    names, found = map_labels(view), []
    for number, pin in _other_maps(view):
        plane = None
        with suppress(ModelError):  # a pin with no map may still have a run
            plane = map_view.plane_of(pin, view, work)
        found.append((number, names[number + 1], plane))
    return found


def curves_table(view: View, work: Work, layer: Table | None) -> Table:
    """The layer's numbers or else the curves. With pins, both, and the pins' curves below them."""
    own = map_view.plane_of(view, view, work).table()
    pinned = [(name, plane.table()) for _, name, plane in pinned_planes(view, work) if plane]
    if not pinned:
        return layer or own
    tables = [(map_labels(view)[0], table) for table in (own, layer) if table] + pinned
    return stacked([table for _, table in tables], view=[name for name, _ in tables])


def map_key(view: View) -> object:
    """Everything that the map depends on. That excludes the current point."""
    if not map_view.has_map(view.model):
        return view.model.name
    names = map_labels(view)
    others = [(number, _map_key(pin, view), names[number + 1]) for number, pin in _other_maps(view)]
    return (
        _map_key(view, view),
        map_view.axis(view, "x"),
        map_view.axis(view, "y"),
        others,
        others and names[0],
    )


def map_figure(view: View, work: Work) -> Figure:
    if not map_view.has_map(view.model):
        return theme.message("A map needs two parameters.")
    return _figure(view, map_view.plane_of(view, view, work), pinned_planes(view, work))


def rough_figure(view: View, work: Work) -> Figure | None:
    """What a job shows meanwhile, where the map takes seconds."""
    plane = map_view.rough_plane(view, work)
    return _figure(view, plane, []) if plane else None


def _figure(
    view: View, plane: RegionMap, others: list[tuple[int, str, RegionMap | None]]
) -> Figure:
    model = view.model
    pins = [(number, name, pinned) for number, name, pinned in others if pinned]
    missing = [
        theme.line([np.nan], [np.nan], text.escape(f"{name}: no map"), theme.PINS[number])
        for number, name, pinned in others
        if not pinned
    ]
    here = _examples(view)
    stars = [(x, y, each.label) for x, y, each in here]
    figure = drawing.region_map(plane, pins, map_labels(view)[0], stars)
    if here:
        figure["data"][-1]["meta"] = {"changes": [example_changes(model, e) for _, _, e in here]}
    figure["data"] += missing
    return map_view.clickable(figure, view)


def _examples(view: View) -> list[tuple[float, float, Example]]:
    """The examples that lie in this map's plane, and not merely in one with the same axes."""
    model, names = view.model, map_view.axis_names(view)
    here = []
    for example in model.view.examples:
        values = {
            name: example.values.get(name, each.default) for name, each in model.parameters.items()
        }
        same_values = all(
            model[name] == value for name, value in values.items() if name not in names
        )
        if same_values and (example.resource or next(iter(model.supplies), None)) == model.resource:
            here.append((values[names[0]], values[names[1]], example))
    return here


def marks(view: View) -> dict[str, Any] | None:
    """Rings on the current point and on the pins'."""
    if not map_view.has_map(view.model):
        return None
    x, y = map_view.axis_names(view)
    pins = [(pin.model, theme.PINS[number], 6) for number, pin in enumerate(view[PINS.key])]
    rings = [
        theme.ring(model[x], model[y], colour, radius)
        for model, colour, radius in (*pins, (view.model, theme.STABLE, 9))
        if map_view.shares_axes(model, view) and map_view.is_on_map(model, view)
    ]
    return {"axes": drawing.axes_name(x, y), "rings": rings}


def map_hint(view: View) -> str | list[Component | str]:
    if not map_view.has_map(view.model):
        return ""
    if not map_view.is_on_map(view.model, view):
        return "The current point lies outside this range."
    for letter in "xy":
        if hidden_decades(
            view.model, checked_axis(view.model, map_view.axis(view, letter), letter)
        ):
            return f"Small {letter} values are not resolved: try Log."
    if not all(map_view.shares_axes(pin.model, view) for pin in view[PINS.key]):
        return "Pins without these two parameters are not drawn."
    return ["Click to move the ring.", html.Span(" Drag to zoom.", className="mouse-only")]
