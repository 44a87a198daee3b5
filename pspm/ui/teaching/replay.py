"""A figure's or a lesson's plots outside the dashboard, for the scripts that it gives."""

from collections.abc import Mapping

from pspm.compute.load_control import LoadControl
from pspm.figures.theme import Figure
from pspm.models import ModelError
from pspm.ui.teaching import catalogue
from pspm.ui.work import Work


def pictures(name: str, step: int | None, plot: int, values: Mapping[str, str]) -> list[Figure]:
    """Those of one `[[plots]]` table, counted from 0, at these values of a link's keys.

    `step` is that of a lesson, counted from 1, or None for a figure. A teacher's own files are
    found through PSPM_LESSONS.
    """
    preset = None
    if step is None and (figure := catalogue.figure(name)) and figure.content:
        preset = figure.content.preset
    elif step and (lesson := catalogue.lesson(name)) and lesson.content:
        preset = lesson.content.steps[step - 1].preset
    if preset is None:
        raise ModelError(f"{name} is not here; name the teacher's folder in PSPM_LESSONS")
    drawing = preset.plots[plot].draw(
        preset.values | dict(values), Work(LoadControl(), patient=True)
    )
    return [{key: each[key] for key in ("data", "layout")} for each in drawing.figures]
