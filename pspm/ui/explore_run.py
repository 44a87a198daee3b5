"""The run on the Explore page: its plots and words, and the draft that may come first."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from pspm.compute import WouldWait
from pspm.figures import community_series, demography, series
from pspm.figures.theme import Figure
from pspm.models import ModelError
from pspm.numerics.analyses.stability import Stability
from pspm.numerics.core import Capability, CommunityRun, Run
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for
from pspm.ui import explore_verdict, pins, readouts, run_view, settings
from pspm.ui.community import plots, starts
from pspm.ui.link import View
from pspm.ui.map_view import PLASTICITY
from pspm.ui.numbers import sentence
from pspm.ui.work import Updates, Work

SERIES_SPAN = settings.choice("series-span", ("whole", "end"), follows=())
DETAIL_SPAN = settings.choice("detail-span", ("end", "whole"), follows=())
SPANS = {"whole": "Whole run", "end": "Last cycles"}
SIZE_PANELS = {
    "explore-reproduction": demography.reproduction,
    "explore-surface": demography.surface,
    "explore-sizes": demography.size_distribution,
}
PANELS = {"explore-food": demography.environment, "explore-stages": demography.stages}
RUN_PLOTS = ("explore-series", "explore-phase")
RUN_WORDS = ("explore-outcome", "explore-cycle", "explore-draft", "explore-invitations")
PLACES = (*RUN_PLOTS, *PANELS, *SIZE_PANELS, *RUN_WORDS)
UNCHECKED = "That is from a draft run, not yet checked with a shorter step."


def key(view: View) -> object:
    shown = [view.texts[setting.key] for setting in (pins.PINS, SERIES_SPAN, DETAIL_SPAN)]
    shown += [view.texts.get(key, "") for key in (plots.OUTPUTS, *plots.PLANE, plots.POPULATION)]
    return (
        run_view.run_key(view),
        explore_verdict.key(view),
        shown,
        view.dragging,
        list(_panels(view)),
    )


def _panels(view: View) -> dict[str, Callable[[Run, bool, str], Figure]]:
    """The lower panels. They cost as much as the run, so they wait until they are in sight."""
    panels = PANELS | SIZE_PANELS if engine_for(view.model).can(Capability.SIZES) else PANELS
    has_any = has_one_consumer(view.model) or plots.population_of(view)
    return dict(panels) if has_any and not view.hidden.issuperset(panels) else {}


def drawn(view: View, work: Work) -> Updates:
    detail = bool(_panels(view))
    if view.dragging:
        run = run_view.run_of(view, work, detail, draft=True)
        return _drawn(view, work, run, "A draft, until you let go.")
    try:
        run = run_view.run_of(view, work, detail, kind="draftable")
    except WouldWait:
        raise WouldWait(_meanwhile(view, work)) from None
    checked = _drawn(view, work, run)
    if not explore_verdict.may_be_chaotic(view, work, run):
        return checked
    work.show(checked)
    try:
        said = explore_verdict.chaos(view, work, run)
    except WouldWait:
        raise WouldWait(checked) from None
    first, *notes = checked["explore-outcome"]["children"]
    return checked | {"explore-outcome": {"children": [first, *said, *notes]}}


def _meanwhile(view: View, work: Work) -> Updates | None:
    """The first screen's plots while the job runs: checked if that is quick, or else a draft."""
    first_screen = replace(view, hidden=frozenset(PANELS | SIZE_PANELS))
    if _panels(view):
        with suppress(WouldWait):  # only the panels may be missing
            run = run_view.run_of(view, work, detail=False, kind="draftable")
            return _drawn(first_screen, work, run)
    try:
        draft = run_view.run_of(view, work, detail=False, draft=True)
    except ModelError:  # a shorter step may yet succeed
        return None
    return _drawn(first_screen, work, draft, "A draft, for now.", UNCHECKED)


def _drawn(view: View, work: Work, run: Run, caveat: str = "", note: str = "") -> Updates:
    panels = _panels(view)
    try:  # a draft need not wait for an orbit, of which it draws nothing
        found = None if caveat and view.model.is_seasonal else explore_verdict.found_for(view, work)
    except ModelError:  # the verdict says why
        found = None
    stability = found if isinstance(found, Stability) else None
    pinned, failures = pinned_runs(view, work)
    whole = view[SERIES_SPAN.key] == "whole"
    label, outputs = pins.run_labels(view)[0], view.settings.get(plots.OUTPUTS)
    failures += [
        f"The pin “{pin.label}” has none of these outputs, in these units."
        for pin in pinned
        if community_series.is_left_out(run, pin.run, outputs)
    ]
    figures = {
        "explore-series": community_series.time_series(run, pinned, whole, label, outputs),
        "explore-phase": plots.with_clicks(plots.plane(view, work, run, stability), view),
    }
    detail = view[DETAIL_SPAN.key] == "whole", plots.population_of(view)
    figures |= {name: draw(run.delayed(run.began), *detail) for name, draw in panels.items()}
    outcome = readouts.outcome(run, found, PLASTICITY.key not in view.query, [note, *failures])
    invitations = []
    if isinstance(run, CommunityRun):
        outcome[1:1] = starts.origin(view, view[run_view.START])
        invitations = starts.invitations(view, run, view[run_view.START])
    return {name: {"figure": figure} for name, figure in figures.items()} | {
        "explore-invitations": {"children": invitations},
        "explore-outcome": {"children": outcome},
        "explore-cycle": {"children": readouts.cycle(run, stability)},
        "explore-draft": {"children": caveat},
    }


def pinned_runs(view: View, work: Work) -> tuple[list[series.Pinned], list[str]]:
    runs, failures = [], []
    for number, (pin, label) in enumerate(
        zip(view[pins.PINS.key], pins.run_labels(view)[1:], strict=True)
    ):
        try:
            runs.append(series.Pinned(number, label, run_view.run_of(pin, work, detail=False)))
        except ModelError as error:
            failures.append(f"The pin “{label}” has no run. {sentence(error)}")
    return runs, failures
