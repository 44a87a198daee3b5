"""What Explore draws of a community's run: which outputs, in which plane, of which population."""

from collections.abc import Sequence
from contextlib import suppress

from dash import html
from dash.development.base_component import Component

from pspm import Model, ModelError, Run, Stability
from pspm.figures import quantities
from pspm.figures.phase_plane import has_nullclines, phase_plane, portrait
from pspm.figures.text import capital
from pspm.figures.theme import Figure
from pspm.numerics.analyses.alternatives import Alternative
from pspm.numerics.core.communities import has_one_consumer, in_words
from pspm.ui import controls, run_view, settings
from pspm.ui.community import equilibria, starts
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError
from pspm.ui.work import Work

OUTPUTS, POPULATION = "series-outputs", "shown-population"
PLANE = ("phase-x", "phase-y")


def _names(view: View) -> list[str]:
    """The usual panels first, so that they keep their places when another is added."""
    return list(dict.fromkeys([*quantities.usual_panels(view.model), *view.model.outputs]))


def _read_outputs(text: str, view: View) -> tuple[str, ...]:
    chosen: tuple[str, ...] = settings.flags(OUTPUTS, _names).read(text, view)
    if len(chosen) > quantities.MOST_PANELS:
        raise EntryError(f"There is room for {quantities.MOST_PANELS} panels.")
    return chosen


OUTPUTS_SETTING = Setting(
    OUTPUTS,
    lambda view: tuple(quantities.usual_panels(view.model)),
    _read_outputs,
    lambda names: ",".join(names) or settings.NO_FLAGS,
)
OUTPUT_SETTINGS = settings.for_communities(
    OUTPUTS_SETTING,
    settings.choice(PLANE[0], _names, lambda view: quantities.usual_plane(view.model)[0]),
    settings.choice(PLANE[1], _names, lambda view: quantities.usual_plane(view.model)[1]),
)
_POPULATION = settings.choice(POPULATION, lambda view: population_names(view.model))


def population_names(model: Model) -> dict[str, str]:
    names = () if has_one_consumer(model) else (each.name for each in model.system.populations)
    return {name: capital(in_words(model, frozenset([name]))) for name in names}


def population_setting(model: Model) -> Sequence[Setting]:
    return (_POPULATION,) if population_names(model) else ()


def population_of(view: View) -> str:
    """Empty for one consumer on one resource, and where there is no population."""
    return str(view.settings.get(POPULATION, ""))


def population_menu(model: Model) -> list[Component]:
    names = population_names(model)
    return [controls.select(POPULATION, "Population", names)] if len(names) > 1 else []


def _labels(view: View) -> dict[str, str]:
    return {name: view.model.outputs[name].label for name in _names(view)}


def output_switches(view: View) -> Component:
    return controls.fold(
        "Outputs through time", controls.switches(OUTPUTS, "Outputs to show", _labels(view))
    )


def plane_menus(view: View) -> list[Component]:
    labels = _labels(view)
    return [controls.select(key, f"{key[-1]} axis", labels) for key in PLANE]


def plane_of(view: View) -> tuple[str, str] | None:
    return None if has_one_consumer(view.model) else (view[PLANE[0]], view[PLANE[1]])


def is_portrait(view: View) -> bool:
    names = plane_of(view)
    return names is not None and has_nullclines(view.model, names)


def plane(view: View, work: Work, run: Run, stability: Stability | None) -> Figure:
    """The phase plane of any model, with nullclines where it has them."""
    names = plane_of(view)
    if names is None or not is_portrait(view):
        return phase_plane(run, stability.equilibrium if stability else None, names)
    listed: Sequence[Alternative] = ()
    with suppress(ModelError):  # the verdict says why
        listed = equilibria.found_for(view, work).listed
    return portrait(run, listed, names)


def with_clicks(figure: Figure, view: View) -> Figure:
    """A portrait in which a click starts the run."""
    names = plane_of(view)
    if names and is_portrait(view):
        keys = [starts.level_key(name) for name in names]
        figure["layout"]["clickanywhere"] = True
        figure["layout"]["meta"] = {
            "click": dict(zip("xy", keys, strict=True)),
            "also": {run_view.START: starts.POINT, **starts.FRESH},
            "unsigned": [starts.level_key(k) for k in names if not view.model.outputs[k].signed],
        }
    return figure


def plane_title(view: View) -> list[Component | str]:
    if has_one_consumer(view.model):
        title, hint = "Who pursues whom? ", "× marks the equilibrium."
    elif is_portrait(view):
        title, hint = "Phase plane and nullclines ", "Click to start anywhere."
    else:
        title, hint = "Phase plane ", "× marks the equilibrium."
    hint = "A dot for each year’s census." if view.model.is_seasonal else hint
    return [title, html.Span(hint, className="hint")]


def sizes_title(view: View) -> list[Component | str]:
    model, name = view.model, population_of(view)
    title, hint = "Size distribution ", "A dominant cohort shows as a band that climbs."
    if model.pulse_interval and any(
        each.pulse_interval for each in model.system.populations if name in ("", each.name)
    ):
        title, hint = "Year classes ", "A line for all who were born in one pulse."
    return [title, html.Span(hint, className="hint")]
