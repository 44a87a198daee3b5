"""A preset: link values, the sliders that may change them, and the plots that show them."""

import time
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from pspm.figures import theme
from pspm.figures.theme import Figure
from pspm.models import Model
from pspm.models.document import Section
from pspm.models.errors import suggest
from pspm.ui.diagram.point import ON
from pspm.ui.link import Changes, View, settings_of
from pspm.ui.model_link import MODEL_KEYS, Query
from pspm.ui.teaching import sliders as slider_list
from pspm.ui.teaching.kinds import KINDS
from pspm.ui.teaching.kinds.base import Drawing, Kind, Shown
from pspm.ui.teaching.sliders import Slider
from pspm.ui.teaching.students import Varied, read_varied
from pspm.ui.teaching.views import accepted, checked_view, keys_of, read_values, with_values
from pspm.ui.work import Work

KEYS = ("set", "sliders", "plots")
# Each is a part of the page with a background job of its own.
MAX_PLOTS = 4
SECONDS_BETWEEN_DRAFTS = 0.5
_PLOT_KEYS = ("kind", "show", "title", "set", "x_range", "y_range", "x_scale", "y_scale")

Ranges = Mapping[str, tuple[float, float, str]]
"""For each fixed axis, its ends and its scale; no scale keeps the picture's own."""


@dataclass(frozen=True)
class Plot:
    """One `[[plots]]` table. A `result` stays covered until the student has predicted it."""

    kind: Kind
    titles: tuple[str, ...]
    variants: tuple[tuple[str, Changes], ...]
    """The label and the values of its own view, and then of those that it is compared with."""
    ranges: Ranges
    result: bool = False

    def shown(self, query: Query) -> list[Shown]:
        """Its views, given the preset's values. One that only repeats another is left out."""
        shown: list[Shown] = []
        for label, values in self.variants:
            view = accepted({**query, **values}, self.kind.settings)
            if all(self.kind.depends(view) != self.kind.depends(each.view) for each in shown):
                shown.append(Shown(label, view))
        return shown

    def draw(self, query: Query, work: Work) -> Drawing:
        return self._framed(self.kind.draw(self.shown(query), work))

    def drafts(self, query: Query, work: Work) -> Iterator[Drawing]:
        """The drawing so far, a few times a second, while long work is done."""
        due = 0.0
        for draw in self.kind.drafts(self.shown(query), work):
            if time.monotonic() > due:
                yield self._framed(draw())
                due = time.monotonic() + SECONDS_BETWEEN_DRAFTS

    def _framed(self, drawing: Drawing) -> Drawing:
        for figure in drawing.figures:
            _fix_ranges(figure, self.ranges)
        return drawing


@dataclass(frozen=True)
class Preset:
    """`then` holds the values that the sliders move to once a prediction is made.

    The parameters in `varied` have a value of their own for each student's number.
    """

    values: Query = field(default_factory=dict)
    sliders: tuple[Slider, ...] = ()
    plots: tuple[Plot, ...] = ()
    then: Query = field(default_factory=dict)
    varied: Varied = field(default_factory=dict)

    @property
    def keys(self) -> list[str]:
        """What a visitor may change."""
        return [slider.key for slider in self.sliders]

    def query(self, view: View) -> Query:
        """The preset's values, with the sliders and the student's values as `view` has them."""
        texts = view.all_texts
        return self.values | {key: texts[key] for key in (*self.keys, *self.varied) if key in texts}


def _fix_ranges(figure: Figure, ranges: Ranges) -> None:
    """Fix the axes' ranges, so that rescaling does not hide a slider's effect."""
    for name, (low, high, scale) in ranges.items():
        if figure["data"]:
            axis = figure["layout"][name]
            log = (scale or axis["type"]) == "log" and low > 0
            fixed = theme.fixed_axis("", low, high, log)
            axis |= {key: fixed.get(key) for key in ("type", "range", "tickvals", "ticktext")}


def read_preset(
    section: Section, predicts: bool = False, model: Query | None = None, needs_plots: bool = True
) -> Preset:
    """Check everything that can be checked without computing; errors carry their line."""
    values, then = with_values(section.section("set"), model or {}), section.section("then")
    view = checked_view([values], slider_list.SETTINGS)
    sliders = slider_list.read_sliders(section, view)
    keys = [slider.key for slider in sliders]
    if "then" in section and not predicts:
        raise section.error("then", "applies after a prediction, and this step asks for none")
    for key in then.content:
        if key not in keys:
            raise then.error(key, "only a slider can move after the prediction; add it to sliders")
    checked_view([values, then], slider_list.SETTINGS)

    tables = section.sections("plots")
    if len(tables) > MAX_PLOTS or (not tables and (needs_plots or keys)):
        raise section.error("plots", f"a preset needs from 1 to {MAX_PLOTS} [[plots]] tables")
    plots = tuple(_plot(table, values, keys, predicts) for table in tables)
    varied = read_varied(section.section("vary"), view.model, keys)
    preset = Preset(read_values(values), sliders, plots, read_values(then), varied)
    used = {k for plot in plots for each in plot.shown(preset.values) for k in keys_of(each.view)}
    refuse_unused(values, {*used, *MODEL_KEYS, *view.model.parameters}, view.model)
    for key in keys:
        if key not in used and key not in view.model.parameters:
            raise section.error("sliders", f"none of these plots depends on {key}")
    return preset


def _plot(section: Section, values: Section, sliders: Collection[str], predicts: bool) -> Plot:
    section.get("kind", str, f"one of {', '.join(KINDS)}, in quotes")
    kind_class = KINDS[section.choice("kind", list(KINDS), "")]
    comparing = ("label", "compare") if kind_class.compares else ()
    own = section.section("set")
    view = checked_view([values, own], kind_class.settings)
    _refuse_loose(section, keys_of(view))
    section.allow(*_PLOT_KEYS, *kind_class.options, *comparing, "result")
    refuse_unused(own, keys_of(view), view.model)
    kind = kind_class(section, view, [key for key in sliders if key not in own])

    variants: list[tuple[str, Changes]] = [(section.text("label", "Now"), read_values(own))]
    for other in section.sections("compare"):
        label = other.get("label", str, "a name for the legend, in quotes")
        compared = checked_view([values, own, other], kind.settings)
        refuse_unused(other, {"label", *keys_of(compared)}, compared.model)
        variants.append((label, read_values(own) | read_values(other, ["label"])))
    variants += [(label, {**read_values(own), **pin}) for label, pin in kind.pinned(view)]
    if len(variants) > len(theme.PINS) + 1:
        raise section.error("compare", f"there is room for {len(theme.PINS)} comparisons")

    usual = [kind.titles[name] for name in kind.show]
    given = section.get("title", (str, list), "text in quotes, or a list of them", usual)
    titles = (given,) if isinstance(given, str) else tuple(map(str, given))
    if len(titles) != len(kind.show):
        raise section.error("title", f"needs {len(kind.show)}: one for each picture in show")
    result = section.get("result", bool, "true or false", False)
    if result and not predicts:
        raise section.error("result", "covers the plot until a prediction, and none is asked for")
    return Plot(kind, titles, tuple(variants), _ranges(section), result)


def _refuse_loose(section: Section, link_keys: Collection[str]) -> None:
    for key in section.content:
        if key in link_keys:
            raise section.error(key, f"is a key of a link, and belongs in set = {{ {key} = … }}")


def refuse_unused(section: Section, used: Collection[str], model: Model) -> None:
    """A misspelt key would otherwise leave its value silently unused."""
    for key in section.content:
        if key in used:
            continue
        kinds = [
            name
            for name, kind in KINDS.items()
            if key in (s.key for s in settings_of(model, kind.settings))
        ]
        if kinds:
            wanted = " or ".join(f'"{name}"' for name in kinds)
            reason = f"only a plot of kind = {wanted} uses this; add one, or leave this key out"
        elif key == ON:
            reason = "a preset's diagram has no chosen point; leave this key out"
        else:
            reason = f"nothing here has this name; {suggest(key, sorted(used))}"
        raise section.error(key, reason)


def _ranges(section: Section) -> Ranges:
    ranges = {}
    for axis in "xy":
        ends = section.interval(f"{axis}_range")
        scale = section.choice(f"{axis}_scale", ("linear", "log"), "")
        if scale and (ends is None or (scale == "log" and ends[0] <= 0)):
            reason = f"needs an {axis}_range, which on a log scale must begin above 0"
            raise section.error(f"{axis}_scale", reason)
        if ends:
            ranges[f"{axis}axis"] = (*ends, scale)
    return ranges
