"""The region map's keys in a link: its axes, their ranges and scales, and the plasticity."""

from collections.abc import Iterable
from contextlib import suppress

from dash import html
from dash.development.base_component import Component

import pspm
from pspm.compute import WouldWait
from pspm.figures.theme import Figure
from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import checked_axis
from pspm.numerics.analyses.maps.communities import rough_map
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.core import Capability
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for
from pspm.ui import controls, settings
from pspm.ui.link import Setting, View
from pspm.ui.ranges import range_settings
from pspm.ui.work import Work

EFFECTS = {
    "maturation": "Age at maturation",
    "fecundity": "Fecundity",
    "feeding": "Feeding",
}
PLASTICITY = settings.flags("plasticity-on", tuple(EFFECTS), default=tuple(EFFECTS))
PLASTICITY_NOTE = (
    "These switches alter the linear analysis only: the map, the roots and the verdict. "
    "The run always has all three effects."
)
RANGE_KEYS = {axis: (f"{axis}-from", f"{axis}-to") for axis in "xy"}
LEAST_RELATIVE_WIDTH = 1e-9


def has_map(model: Model) -> bool:
    return bool(model.view.x and model.view.y)


def has_regions(model: Model) -> bool:
    """Whether its map is of Regions I to III, with the cycles of one consumer to draw over it."""
    return has_one_consumer(model) and not model.is_seasonal


def _axis_settings(axis: str) -> list[Setting]:
    def options(view: View) -> list[str]:
        taken = view["map-x"] if axis == "y" else None
        return [each for each in view.model.parameters if each != taken]

    def usual(view: View) -> str:
        first = view.model.view
        return first.x if axis == "x" or view["map-x"] == first.y else first.y

    return [
        settings.choice(f"map-{axis}", options, usual),
        *range_settings(f"map-{axis}", *RANGE_KEYS[axis], f"{axis}-scale", LEAST_RELATIVE_WIDTH),
    ]


AXIS_SETTINGS = (*_axis_settings("x"), *_axis_settings("y"))


def axis(view: View, letter: str) -> tuple[str, float, float, str]:
    """An axis as `pspm.region_map` takes it."""
    start, end = RANGE_KEYS[letter]
    return view[f"map-{letter}"], view[start], view[end], view[f"{letter}-scale"]


def axis_names(view: View) -> tuple[str, ...]:
    return (view["map-x"], view["map-y"]) if has_map(view.model) else ()


def is_zoomed(view: View) -> bool:
    return any(key in view.query for keys in RANGE_KEYS.values() for key in keys)


def off_the_axes(model: Model, view: View) -> Model:
    """The model with both axis parameters at their defaults, so that all points share one map."""
    return at_defaults(model, axis_names(view))


def at_defaults(model: Model, names: Iterable[str]) -> Model:
    """With these parameters at their defaults, if the others allow that."""
    with suppress(ModelError):
        return model.replace(**{name: model.parameters[name].default for name in names})
    return model


def shares_axes(model: Model, view: View) -> bool:
    """Whether another model can be drawn on this view's map."""
    return all(
        name in model.parameters and model.parameters[name].unit == view.model.parameters[name].unit
        for name in axis_names(view)
    )


def is_on_map(model: Model, view: View) -> bool:
    return all(
        low <= model[name] <= high for name, low, high, _ in (axis(view, each) for each in "xy")
    )


def plane_of(shown: View, view: View, work: Work) -> RegionMap:
    """The map of `shown`, which is `view` itself or one of its pins, on the axes of `view`."""
    model, effects = off_the_axes(shown.model, view), shown[PLASTICITY.key]
    effects = tuple(EFFECTS) if model.is_seasonal else effects
    return work(
        pspm.region_map, model, "slow", x=axis(view, "x"), y=axis(view, "y"), plasticity=effects
    )


def rough_plane(view: View, work: Work) -> RegionMap | None:
    """A first look at a community's map, for a job to show while it computes the whole."""
    if not (work.job and work.load.drafts_maps() and has_map(view.model)) or has_regions(
        view.model
    ):
        return None
    with suppress(WouldWait):
        plane_of(view, view, Work(work.load))
        return None
    model = off_the_axes(view.model, view)
    x, y = (checked_axis(model, axis(view, letter), letter) for letter in "xy")
    return work(rough_map, model, x=x, y=y)


def clickable(figure: Figure, view: View) -> Figure:
    """A map on which a click moves the point, and a drag zooms."""
    figure["layout"]["clickanywhere"] = True
    figure["layout"]["meta"] |= {
        "click": dict(zip("xy", axis_names(view), strict=True)),
        "zoom": RANGE_KEYS,
        "integers": [name for name in axis_names(view) if view.model.parameters[name].integer],
    }
    return figure


def axis_tools(view: View) -> list[Component]:
    """The line under the map: each axis's parameter and scale."""
    tools = []
    for letter in "xy" if has_map(view.model) else "":
        offered = [
            each
            for name, each in view.model.parameters.items()
            if letter == "x" or name != view["map-x"]
        ]
        tools.append(
            controls.parameter_menu(f"map-{letter}", f"{letter} axis", offered, brief=True)
        )
        tools.append(controls.scale_switch(f"{letter}-scale", f"Scale of the {letter} axis"))
    return [*tools, reset_zoom("quiet")] if is_zoomed(view) else tools


def range_fold(view: View) -> Component:
    """Zooming for the keyboard and for touch screens."""
    fields = [
        controls.number_field(
            key, f"{letter} axis {word}", view.model.parameters[view[f"map-{letter}"]].unit
        )
        for letter, keys in RANGE_KEYS.items()
        for key, word in zip(keys, ("from", "to"), strict=True)
    ]
    return controls.fold("Map range", *fields, reset_zoom())


def reset_zoom(kind: str = "") -> Component:
    keys = [key for keys in RANGE_KEYS.values() for key in keys]
    return controls.button("Reset zoom", dict.fromkeys(keys), kind=kind)


def plasticity_fold(view: View) -> Component | None:
    if view.model.is_seasonal or not engine_for(view.model).can(Capability.PLASTICITY):
        return None
    return controls.fold(
        "Growth curve plasticity",
        html.P("Food changes how fast animals grow, and so their:", className="hint"),
        controls.switches(PLASTICITY.key, "Effects of growth curve plasticity", EFFECTS),
        html.P(PLASTICITY_NOTE, className="hint"),
        opened=PLASTICITY.key in view.query,
    )
