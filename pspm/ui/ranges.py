"""The range and the scale of a parameter's axis, as settings of a link."""

from dataclasses import replace

from pspm.ui import settings
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError, write_number

SCALES = ("linear", "log")
_LARGEST = 1e150  # between it and its inverse, the width and the ratio of two ends are finite


def _check_size(value: float) -> None:
    if value and not 1 / _LARGEST <= abs(value) <= _LARGEST:
        size = "large" if abs(value) > 1 else "small"
        raise EntryError(f"{write_number(value)} is too {size} to compute with.")


def range_settings(
    name: str, start: str, end: str, scale: str, least_width: float, least_log_ratio: float = 1.0
) -> tuple[Setting, ...]:
    """The settings with these keys, for the parameter that the setting `name` chooses.

    The ends must differ by the share `least_width`, to leave enough floating-point numbers between
    them. The scale is by default the slider's, but linear unless they span `least_log_ratio`.
    """

    def usual_range(view: View) -> tuple[float, float]:
        first, parameter = view.model.view, view.model.parameters.get(view[name])
        ranges = {first.x: first.x_range, first.y: first.y_range}
        return ranges.get(view[name]) or ((parameter.low, parameter.high) if parameter else (0, 1))

    def usual_end(view: View) -> float:
        (low, high), first = usual_range(view), float(view[start])
        return high if high > first else first + max(high - low, abs(first))

    def check_start(value: float, view: View) -> None:
        _check_size(value)
        if value < 0 and view[name] and not view.model.parameters[view[name]].signed:
            raise EntryError(f"{view[name]} cannot be negative.")

    def check_end(value: float, view: View) -> None:
        _check_size(value)
        if value - view[start] <= least_width * abs(value):
            last, first = write_number(value), write_number(view[start])
            raise EntryError(f"The range must end above its start: {last} is not above {first}.")

    def usual_scale(view: View) -> str:
        wide = 0 < least_log_ratio * view[start] < view[end]
        return "log" if wide and view[name] and view.model.parameters[view[name]].log else "linear"

    def read_scale(text: str, view: View) -> str:
        if text == "log" and view[start] <= 0:
            raise EntryError("A log axis must start above zero.")
        return str(settings.choice(scale, SCALES).read(text, view))

    follows = ("model", name)
    last = settings.number(end, usual_end, check_end, follows)
    return (
        settings.number(start, lambda view: usual_range(view)[0], check_start, follows),
        # A default end adapts to the start when a link is read, but not when the start is changed.
        replace(last, constrains=start, carry=lambda before, *_: before.texts[end]),
        Setting(scale, usual_scale, read_scale, follows=follows, constrains=start),
    )
