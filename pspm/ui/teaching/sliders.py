"""The controls that a preset can offer: any parameter, and a few of the settings."""

from dataclasses import dataclass, replace

from dash.development.base_component import Component

from pspm.figures.text import capital
from pspm.models import Model
from pspm.models.document import Section
from pspm.models.errors import suggest
from pspm.models.presentation import LOG_SLIDER_RATIO
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import controls, run_view
from pspm.ui.community import starts
from pspm.ui.community.starts import POINT
from pspm.ui.link import View
from pspm.ui.map_view import EFFECTS, PLASTICITY
from pspm.ui.run_view import KICK, LENGTH, START
from pspm.ui.teaching.views import FOOD, RUN, WIDTH

SETTINGS = (PLASTICITY, *RUN, FOOD, WIDTH)
CHOICES = ("resource", PLASTICITY.key, START)


def _numbers(model: Model) -> dict[str, tuple[str, str]]:
    """The label and the unit of each setting that is a number."""
    labels = model.labels
    found = {
        KICK: (run_view.kick_label(model), "relative"),
        LENGTH: ("Run length", labels.time_unit),
    }
    if has_one_consumer(model):
        food = f"Constant level of {labels.resource}", labels.resource_unit
        return found | {FOOD.key: food, WIDTH.key: ("Cohort width", labels.time_unit)}
    outputs = (model.outputs[each.name] for each in model.system.variables)
    return found | {starts.level_key(x.name): (f"{x.label} at the start", x.unit) for x in outputs}


@dataclass(frozen=True)
class Slider:
    key: str
    label: str = ""
    ends: tuple[float, float] | None = None
    log: bool | None = None

    def control(self, usual: View) -> Component:
        """The control, whose reset goes back to the value in `usual`."""
        model, key = usual.model, self.key
        if key == "resource":
            supplies = {name: capital(name) for name in model.supplies}
            return controls.segments(key, self.label or capital(model.labels.resource), supplies)
        if key == PLASTICITY.key:
            return controls.switches(key, self.label or "Plasticity acts on", EFFECTS)
        if key == START:
            starts = run_view.fresh_starts(model)
            if has_one_consumer(model):  # an inoculum needs its boxes
                del starts[POINT]
            return controls.select(key, self.label or "Start", starts)
        if key in (numbers := _numbers(model)):
            label, unit = numbers[key]
            label = self.label or label
            return controls.number_field(key, label, unit, usual[key], self.ends, bool(self.log))
        parameter = model.parameters[key]
        low, high = self.ends or (parameter.low, parameter.high)
        log = parameter.log if self.log is None else self.log
        about = self.label or parameter.about
        return controls.parameter_field(
            replace(parameter, low=low, high=high, log=log, about=about), model[key]
        )


def read_sliders(section: Section, view: View) -> tuple[Slider, ...]:
    """A preset's `sliders`: each is a name, or a table with the name and a range or a label."""
    sliders: dict[str, Slider] = {}
    for item in section.get("sliders", list, "a list of names", []):
        given = item if isinstance(item, dict) else {"name": item}
        slider = _slider(Section(given, (*section.path, "sliders"), section.lines), view)
        if sliders.setdefault(slider.key, slider) is not slider:
            raise section.error("sliders", f"{slider.key} is given twice")
    return tuple(sliders.values())


def _slider(section: Section, view: View) -> Slider:
    section.allow("name", "label", "range", "scale")
    key, ends = section.get("name", str, "a name in quotes"), section.interval("range")
    numbers = _numbers(view.model)
    offered = [*view.model.parameters, *CHOICES, *numbers]
    if key not in offered:
        raise section.error("", f"there is no slider for {key[:40]!r}; {suggest(key, offered)}")
    if key in numbers and ends is None:
        raise section.error("", f'{key} needs a range: {{ name = "{key}", range = [low, high] }}')
    if key in numbers and (view[key] is None or (key in (FOOD.key, WIDTH.key) and not view[key])):
        raise section.error("", f"{key} needs a value to start from, in set")
    wide = ends and 0 < LOG_SLIDER_RATIO * ends[0] <= ends[1]
    scale = section.choice("scale", ("linear", "log"), "log" if wide else "linear" if ends else "")
    low = ends[0] if ends else view.model.parameters[key].low if key not in CHOICES else 1.0
    if scale == "log" and low <= 0:
        raise section.error("scale", "a log scale must begin above 0")
    return Slider(key, section.text("label"), ends, scale == "log" if scale else None)
