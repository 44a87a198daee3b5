"""The region map's share of a link: its axes, their ranges and scales, and the plasticity."""

from contextlib import suppress

from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures.text import meaning, plain_symbol
from pspm.models import Model, ModelError, SizeModel
from pspm.numerics.maps import RegionMap
from pspm.ui import controls, settings
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError, write_number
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
# Closer ends than this leave too few floating-point numbers for a map's columns.
LEAST_RELATIVE_WIDTH = 1e-9


def has_map(model: Model) -> bool:
    return bool(model.view.x and model.view.y)


def _axis_settings(axis: str) -> list[Setting]:
    name, (start, end), scale = f"map-{axis}", RANGE_KEYS[axis], f"{axis}-scale"

    def options(view: View) -> list[str]:
        taken = view["map-x"] if axis == "y" else None
        return [each for each in view.model.parameters if each != taken]

    def usual(view: View) -> str:
        first = view.model.view
        return first.x if axis == "x" or view["map-x"] == first.y else first.y

    def usual_range(view: View) -> tuple[float, float]:
        first, parameter = view.model.view, view.model.parameters.get(view[name])
        ranges = {first.x: first.x_range, first.y: first.y_range}
        return ranges.get(view[name]) or ((parameter.low, parameter.high) if parameter else (0, 1))

    def usual_end(view: View) -> float:
        low, high = usual_range(view)
        return high if high > view[start] else view[start] + max(high - low, abs(view[start]))

    def check_start(value: float, view: View) -> None:
        if value < 0 and view[name] and not view.model.parameters[view[name]].signed:
            raise EntryError(f"{view[name]} cannot be negative.")

    def check_end(value: float, view: View) -> None:
        if value - view[start] <= LEAST_RELATIVE_WIDTH * abs(value):
            raise EntryError(f"The axis must end above its start, {write_number(view[start])}.")

    def usual_scale(view: View) -> str:
        return (
            "log"
            if view[name] and view.model.parameters[view[name]].log and view[start] > 0
            else "linear"
        )

    def read_scale(text: str, view: View) -> str:
        if text == "log" and view[start] <= 0:
            raise EntryError("A log axis must start above zero.")
        return str(settings.choice(scale, ("linear", "log")).read(text, view))

    follows = ("model", name)
    return [
        settings.choice(name, options, usual),
        settings.number(start, lambda view: usual_range(view)[0], check_start, follows),
        settings.number(end, usual_end, check_end, follows),
        Setting(scale, usual_scale, read_scale, follows=follows),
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
    """The model with its place on the map forgotten, so that moving about reuses one map."""
    with suppress(ModelError):
        return model.replace(**{name: model.parameters[name].default for name in axis_names(view)})
    return model


def shares_axes(model: Model, view: View) -> bool:
    """Whether another model can be drawn on this view's map."""
    return all(
        name in model.parameters and model.parameters[name].unit == view.model.parameters[name].unit
        for name in axis_names(view)
    )


def plane_of(shown: View, view: View, work: Work) -> RegionMap:
    """The map of `shown`, which is `view` itself or one of its pins, on the axes of `view`."""
    model, effects = off_the_axes(shown.model, view), shown[PLASTICITY.key]
    return work.slow(
        pspm.region_map, model, x=axis(view, "x"), y=axis(view, "y"), plasticity=effects
    )


def axis_tools(view: View) -> list[Component]:
    """The line under the map: each axis's parameter and scale."""
    tools = []
    for letter in "xy" if has_map(view.model) else "":
        options = {
            name: f"{plain_symbol(parameter)}   {meaning(parameter)}".strip()
            for name, parameter in view.model.parameters.items()
            if letter == "x" or name != view["map-x"]
        }
        scales = {"linear": "Lin", "log": "Log"}
        tools.append(controls.select(f"map-{letter}", f"{letter} axis", options))
        tools.append(controls.segments(f"{letter}-scale", f"Scale of the {letter} axis", scales))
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
    if not isinstance(view.model, SizeModel):
        return None
    return controls.fold(
        "Growth curve plasticity",
        html.P("Food changes how fast animals grow, and so their:", className="hint"),
        controls.switches(PLASTICITY.key, "Effects of growth curve plasticity", EFFECTS),
        html.P(PLASTICITY_NOTE, className="hint"),
        opened=PLASTICITY.key in view.query,
    )
